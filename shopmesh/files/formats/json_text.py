"""Parses JSON, with messages for people."""

import json
import re
from typing import Any

from shopmesh.files import limits
from shopmesh.files.problems import FileProblem, quoted

_STRING = re.compile(rb'"[^"]*+"?')
_ONE_KIND = bytes.maketrans(b"{}", b"[]")
_NOT_BRACKETS_OR_QUOTES = bytes(set(range(256)) - set(b'[]{}"'))
_HINTS = {
    "/": "JSON has no comments; remove it",
    "#": "JSON has no comments; remove it",
    "'": 'JSON puts text in double quotes (")',
    "\u201c": 'JSON puts text in straight quotes (")',
    "": "the text ends too soon; copy or export it again",
}

TOO_DEEP = f"nests deeper than the limit of {limits.NESTING} levels; flatten it"


class NotJsonError(ValueError):
    def __init__(self, cause: str, line: int | None = None) -> None:
        super().__init__(cause)
        self.line = line

    def problem(self) -> FileProblem:
        return FileProblem(f"line {self.line}" if self.line else "", str(self))


def parse_json(text: str) -> Any:
    """Refuses a key that stands twice, of which JSON parsers silently keep the last."""
    try:
        return _DECODER.decode(text)
    except json.JSONDecodeError as error:
        found = text[error.pos : error.pos + 1]
        hint = _HINTS.get(found, "check the quotes, commas and brackets there")
        if found in ("]", "}", ",") and (text[: error.pos].rstrip() + found).endswith((",]", ",}")):
            hint = "remove the comma after the last item"
        cause = (
            f"not valid JSON at character {error.colno} ({error.msg.removesuffix(' at')}); {hint}"
        )
        raise NotJsonError(cause, error.lineno) from None
    except RecursionError:
        raise NotJsonError(TOO_DEEP) from None
    except NotJsonError:
        raise
    except ValueError:
        raise NotJsonError("a number has thousands of digits; correct it") from None


def nests_too_deep(text: str) -> bool:
    unescaped = text.encode(errors="replace").replace(b"\\\\", b"").replace(b'\\"', b"")
    marks = unescaped.translate(_ONE_KIND, _NOT_BRACKETS_OR_QUOTES).replace(b'""', b"")
    brackets = _STRING.sub(b"", marks)
    for _ in range(limits.NESTING):
        brackets = brackets.replace(b"[]", b"")
    return b"[]" in brackets


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found = dict(pairs)
    if len(found) < len(pairs):
        seen = set()
        for name, _ in pairs:
            if name in seen:
                raise NotJsonError(f"the key {quoted(name)} stands twice in one object; remove one")
            seen.add(name)
    return found


_DECODER = json.JSONDecoder(object_pairs_hook=_without_repeats)
