"""Shop profiles, and the reading of products, in TOML and JSON."""

import re
import tomllib
from typing import Any

import tomli_w
from pydantic_core import to_json

from messages import ShopProfile
from shopmesh.files.formats.json_text import TOO_DEEP, NotJsonError, nests_too_deep, parse_json
from shopmesh.files.problems import FileProblem, UnreadableError, quoted
from shopmesh.files.profile_parts.checking import check_profile
from shopmesh.files.profile_parts.faults import ProfileFault

_TOML_PLACE = re.compile(r" \(at (?:line (\d+), column \d+|end of document)\)")
_TOML_COMMENT = re.compile(r"^[ \t]*#.*", re.MULTILINE)
_BARE_KEY = re.compile(r"[A-Za-z0-9_-]+")
_ENTRY_NAMES = {
    "machines": "machine",
    "operators": "operator",
    "shifts": "shift",
    "special_days": "special day",
    "steps": "step",
}


def parse_document(text: str, plural: str, *, is_json: bool) -> list[dict[str, Any]]:
    """One entry, a list of them, or a list under the key `plural`. Empty if it is none of these."""
    if nests_too_deep(text if is_json else _TOML_COMMENT.sub("", text)):
        raise UnreadableError(TOO_DEEP)
    value = _parse_json(text) if is_json else _parse_toml(text)
    if isinstance(value, dict):
        value.pop("$schema", None)
        value = value[plural] if list(value) == [plural] else [value]
    return value if isinstance(value, list) and all(isinstance(v, dict) for v in value) else []


def check_documents(
    documents: list[dict[str, Any]], notes: list[str]
) -> tuple[list[ShopProfile], list[FileProblem]]:
    if not documents:
        raise UnreadableError("this is not a shop's profile; `shopmesh shop template` shows one")
    if "steps" in documents[0] or "jobs" in documents[0]:
        raise UnreadableError("this is a file of jobs, where a shop's profile is wanted")
    profiles, problems = [], []
    for number, raw in enumerate(documents, start=1):
        checked = check_profile(raw, notes)
        if isinstance(checked, ShopProfile):
            profiles.append(checked)
        else:
            shop = [entry_name("shop", number, raw)] if len(documents) > 1 else []
            problems += [place_fault(fault, raw, shop) for fault in checked]
    return profiles, problems


def as_json(profile: ShopProfile) -> str:
    return to_json(profile.model_dump(exclude_defaults=True), indent=2).decode() + "\n"


def as_toml(profile: ShopProfile, comment: str) -> str:
    """Laid out as a person would: a section for each machine, and a line for each function."""
    lines = [f"# {_printable(line)}".rstrip() for line in comment.splitlines()]
    return "\n".join(lines + _section(profile.model_dump(exclude_defaults=True), "")) + "\n"


def _parse_json(text: str) -> Any:
    try:
        return parse_json(text)
    except NotJsonError as error:
        raise UnreadableError(error.problem()) from None


def _parse_toml(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise UnreadableError(TOO_DEEP) from None
    except ValueError as error:
        lines = text.split("\n")
        found = _TOML_PLACE.search(str(error))
        number = int(found[1]) if found and found[1] else len(lines)
        line = lines[number - 1].strip()
        cause = f"not valid TOML ({_TOML_PLACE.sub('', str(error))[:200]}); {_toml_mend(line)}"
        raise UnreadableError(FileProblem(f"line {number}", cause, value=line)) from None


def _toml_mend(line: str) -> str:
    if "\u201c" in line or "\u201d" in line:
        return 'use straight quotes (")'
    if not line.replace("\t", " ").isprintable():
        return "the line holds an invisible character, such as a no-break space; retype it"
    if re.search(r"=\s*\d+,\d", line):
        return "write numbers with a decimal point and no thousands marks"
    return (
        'put text, times and names with spaces in quotes, like start = "06:00"; give no key twice'
    )


def place_fault(fault: ProfileFault, raw: dict[str, Any], places: list[str]) -> FileProblem:
    """Names a machine by its id, which is what a person looks for."""
    path, owner, places = list(fault.path), raw, list(places)
    while len(path) > 1 and path[0] in _ENTRY_NAMES and isinstance(index := path[1], int):
        owner = owner[str(path[0])][index]
        places.append(entry_name(_ENTRY_NAMES[str(path[0])], index + 1, owner))
        path = path[2:]
    if path:
        keys = (str(part + 1) if isinstance(part, int) else part for part in path)
        places.append(f"key {quoted('.'.join(keys))}")
    value = None if fault.value is None else str(fault.value)
    return FileProblem(", ".join(places), fault.cause, value=value)


def entry_name(kind: str, number: int, entry: object) -> str:
    name = entry.get("id") if isinstance(entry, dict) else None
    return f"{kind} {quoted(name) if name else number}"


def _section(values: dict[str, Any], path: str) -> list[str]:
    plain, nested = [], []
    for name, value in values.items():
        if isinstance(value, tuple) and value and isinstance(value[0], dict):
            for item in value:
                nested += ["", f"[[{path}{name}]]", *_section(item, f"{path}{name}.")]
        elif isinstance(value, dict):
            pairs = [f"{_key(key)} = {_inline(item)}" for key, item in value.items()]
            nested += [*([] if path else [""]), f"[{path}{name}]", *pairs]
        else:
            plain.append(f"{name} = {_inline(value)}")
    return plain + nested


def _inline(value: object) -> str:
    if isinstance(value, dict):
        pairs = ", ".join(f"{_key(key)} = {_inline(item)}" for key, item in value.items())
        return f"{{ {pairs} }}" if pairs else "{}"
    if isinstance(value, tuple):
        return f"[{', '.join(map(_inline, value))}]"
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return tomli_w.dumps({"v": value}).removeprefix("v = ").removesuffix("\n")


def _key(name: str) -> str:
    return name if _BARE_KEY.fullmatch(name) else _inline(name)


def _printable(line: str) -> str:
    return "".join(character if character.isprintable() else " " for character in line)
