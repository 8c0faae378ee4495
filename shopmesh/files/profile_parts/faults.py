"""Words what is wrong with a profile for the person who typed it."""

from collections.abc import Iterable
from typing import NamedTuple, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from messages import ShopProfile
from shopmesh.files.problems import nearest, suggestion

# Keys and list positions, from the top of a profile down to a value.
KeyPath = tuple[str | int, ...]

_CAUSES = {
    "float_type": "not a number; write it like 2.5, with no quotes or unit",
    "string_type": "not text; put it in quotes",
    "tuple_type": "not a list; in TOML write [a, b], or head each entry with [[double brackets]]",
    "dict_type": "not a table of names; write it like Print = { units_per_hour = 5000 }",
    "model_type": "not a table of keys and values; write it like { key = value }",
    "too_short": "empty; give at least one",
}


class ProfileFault(NamedTuple):
    path: KeyPath
    cause: str
    value: object = None


def explain(error: ValidationError, known: Iterable[ProfileFault]) -> list[ProfileFault]:
    """One fault for each value. Those that are `known` already are the better worded."""
    kept: dict[KeyPath, ProfileFault] = {}
    for fault in (*known, *map(_explain, _first_causes(error))):
        is_in_list = fault.path[-2:-1] in (("days",), ("holidays",))
        kept.setdefault(fault.path[:-1] if is_in_list else fault.path, fault)
    return list(kept.values())


def _first_causes(error: ValidationError) -> list[ErrorDetails]:
    """A misspelt key is also missing, and a list of faulty items is also too short."""
    errors = error.errors()
    meant = {
        (*e["loc"][:-1], nearest(str(e["loc"][-1]), keys_at(e["loc"]), cutoff=0.65))
        for e in errors
        if e["type"] == "extra_forbidden"
    }
    return [
        e
        for e in errors
        if not (e["type"] == "missing" and e["loc"] in meant)
        and not (e["type"] == "too_short" and e["input"])
    ]


def _explain(error: ErrorDetails) -> ProfileFault:
    path, kind = error["loc"], error["type"]
    if kind == "extra_forbidden":
        name, keys = str(path[-1]), keys_at(path)
        if name in ShopProfile.model_fields and len(path) > 1:
            return ProfileFault(path, "belongs to the shop; move it above the first [section]")
        return ProfileFault(path, f"not a key of a profile here; {suggestion(name, keys)}")
    if kind == "missing":
        return ProfileFault(path, "missing; add it")
    cause = _CAUSES.get(kind) or error["msg"].removeprefix("Value error, ")
    cause = cause.replace("Input should", "must").replace("String should", "must")
    value = None if isinstance(error["input"], dict | list) else error["input"]
    return ProfileFault(path, cause if ";" in cause else f"{cause}; correct it", value)


def keys_at(path: KeyPath) -> list[str]:
    """The keys that may stand beside the last of a path."""
    model: type[BaseModel] = ShopProfile
    parts = iter(path[:-1])
    for part in parts:
        annotation = model.model_fields[str(part)].annotation
        model = next(
            kind
            for kind in (annotation, *get_args(annotation))
            if isinstance(kind, type) and issubclass(kind, BaseModel)
        )
        if getattr(annotation, "__origin__", None) in (tuple, dict):
            next(parts, None)
    return list(model.model_fields)
