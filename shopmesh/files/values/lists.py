"""Lists in one cell, such as `<Print, Bind>`."""

import re
from collections.abc import Iterable

from shopmesh.files.values.cells import read_name, trim

_BRACKETS = {"<": ">", "[": "]", "{": "}", "(": ")", "\u27e8": "\u27e9"}
_QUOTED = r""""(?:[^"]|"")*"|'[^']*'|\u201c[^\u201d]*\u201d"""
_SEPARATOR = r"[,;|\n]|->|\u2192|\s>\s"
_ITEM = re.compile(rf"\s*(?:({_QUOTED})\s*(?:{_SEPARATOR}|\Z)|(.*?)(?:{_SEPARATOR}|\Z))", re.DOTALL)
_NEEDS_QUOTES = re.compile(rf"""{_SEPARATOR}|["'\u201c<>]""")
_OBJECTS = re.compile(r"""\[\s*[{\[(]|\{\s*["']?[\w ]+["']?\s*:""")
_NUMBER_SEPARATOR = re.compile(r"[;|\n]|,\s|->|\u2192|\s>\s")


def is_listed(text: str) -> bool:
    """Whether a text has the separators, brackets or quotes of a list."""
    return text[:1] in _BRACKETS or bool(_NEEDS_QUOTES.search(text))


def split_names(cell: object, *, may_be_empty: bool = False) -> list[str]:
    """A name that holds a separator stands in quotes."""
    if isinstance(cell, list):
        return [read_name(trim(item) if isinstance(item, str) else item) for item in cell]
    if _OBJECTS.match(read_name(cell)):
        raise ValueError(
            "the list holds objects, and not names; write it like <Saw, Turn>, or give each step "
            "a row"
        )
    text = _inside(read_name(cell))
    items = []
    position = 0
    while position < len(text) and (found := _ITEM.match(text, position)):
        items.append(trim(found[1][1:-1].replace('""', '"') if found[1] else found[2]))
        position = found.end()
    if "" in items and not may_be_empty:
        raise ValueError("the list has an empty place; remove the extra separator")
    return items


def split_numbers(cell: object, *, at_every_comma: bool = False) -> list[object]:
    """Unless told otherwise, a comma with no space after it is part of a number."""
    if not isinstance(cell, str):
        return cell if isinstance(cell, list) else [cell]
    text = _inside(cell).rstrip(",;")
    items = _NUMBER_SEPARATOR.split(text.replace(",", ", ") if at_every_comma else text)
    return [item.strip().strip("'\"") for item in items] if text else []


def split_pairs(cell: object) -> dict[str, object]:
    """`<north: 12, south: 9.5>`, as a map from names to numbers that are still to be read."""
    if isinstance(cell, dict):
        return cell
    pairs: dict[str, object] = {}
    text = _inside(str(cell))
    pair = re.compile(rf"\s*({_QUOTED}|[^:=]+?)\s*[:=]\s*([-+]?\d[^;|\s]*?)(?:[;|]|,\s|\s*\Z)")
    position = 0
    while position < len(text):
        found = pair.match(text, position)
        if not found:
            raise ValueError("not a value for each shop; write it like <north: 12, south: 9.5>")
        is_quoted = re.fullmatch(_QUOTED, found[1])
        pairs[found[1][1:-1].replace('""', '"') if is_quoted else found[1]] = found[2]
        position = found.end()
    return pairs


def join(items: Iterable[str]) -> str:
    return f"<{', '.join(items)}>"


def quote(name: str, also: str = "") -> str:
    """A name as an item of a list. `also` are further characters that call for quotes."""
    if not name or _NEEDS_QUOTES.search(name) or any(character in name for character in also):
        return '"' + name.replace('"', '""') + '"'
    return name


def _inside(text: str) -> str:
    closing = _BRACKETS.get(text[:1])
    if closing and text.endswith(closing) and (closing in ">]}" or text.count(closing) == 1):
        return text[1:-1].strip()
    if text.startswith("<") or (text.endswith(">") and "<" not in text):
        raise ValueError("the list lacks a bracket; write it like <a, b>")
    return text
