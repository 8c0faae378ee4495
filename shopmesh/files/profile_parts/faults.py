"""Words what is wrong with a profile or a product for the person who typed it."""

from collections.abc import Iterable
from typing import Any, NamedTuple, get_args, get_origin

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
_TABLES: dict[str | int, str] = {
    "destinations": "north = { hours = 4, cost = 5 }",
    "steps_by_shop": 'leeds = [{ function = "Print", quantity = 1 }]',
}


class ProfileFault(NamedTuple):
    path: KeyPath
    cause: str
    value: object = None


def explain(
    error: ValidationError, model: type[BaseModel], known: Iterable[ProfileFault] = ()
) -> list[ProfileFault]:
    """One fault for each value. Those that are `known` already are the better worded."""
    kept: dict[KeyPath, ProfileFault] = {}
    for fault in (*known, *(_explain(model, e) for e in _first_causes(model, error))):
        is_in_list = fault.path[-2:-1] in (("days",), ("holidays",))
        kept.setdefault(fault.path[:-1] if is_in_list else fault.path, fault)
    return list(kept.values())


def _first_causes(model: type[BaseModel], error: ValidationError) -> list[ErrorDetails]:
    """A misspelt key is also missing, and a list of faulty items is also too short."""
    errors = error.errors()
    meant = {
        (*e["loc"][:-1], nearest(str(e["loc"][-1]), keys_at(model, e["loc"]), cutoff=0.65))
        for e in errors
        if e["type"] == "extra_forbidden"
    }
    return [
        e
        for e in errors
        if not ((e["type"] == "missing" or e["input"] is None) and e["loc"] in meant)
        and not (e["type"] == "too_short" and e["input"])
    ]


def _explain(model: type[BaseModel], error: ErrorDetails) -> ProfileFault:
    path, kind = error["loc"], error["type"]
    if kind == "extra_forbidden":
        name, keys = str(path[-1]), keys_at(model, path)
        if model is ShopProfile and name in model.model_fields and len(path) > 1:
            return ProfileFault(path, "belongs to the shop; move it above the first [section]")
        noun = "profile" if model is ShopProfile else model.__name__.lower()
        return ProfileFault(path, f"not a key of a {noun} here; {suggestion(name, keys)}")
    if kind == "missing":
        return ProfileFault(path, "missing; add it")
    if kind == "dict_type" and path[-1] in _TABLES:
        return ProfileFault(path, f"not a table of names; write it like {_TABLES[path[-1]]}")
    cause = _CAUSES.get(kind) or error["msg"].removeprefix("Value error, ")
    cause = cause.replace("Input should", "must").replace("String should", "must")
    value = None if isinstance(error["input"], dict | list) else error["input"]
    return ProfileFault(path, cause if ";" in cause else f"{cause}; correct it", value)


def keys_at(model: type[BaseModel], path: KeyPath) -> list[str]:
    """The keys that may stand beside the last of a path into this model."""
    parts = iter(path[:-1])
    for part in parts:
        kind: Any = model.model_fields[str(part)].annotation
        while inner := get_args(kind):
            if get_origin(kind) in (tuple, dict):
                next(parts, None)
            kind = inner[1] if get_origin(kind) is dict else inner[0]
        if not (isinstance(kind, type) and issubclass(kind, BaseModel)):
            return []
        model = kind
    return list(model.model_fields)
