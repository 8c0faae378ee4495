"""Checks a profile's keys and values, and words each fault for the person who typed it."""

from collections.abc import Callable, Iterator
from datetime import date, datetime, time
from typing import Any, NamedTuple, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from messages import ShopProfile
from messages.shop import DispatchRule
from shopmesh.files.job_tables.function_names import FunctionNames
from shopmesh.files.problems import nearest, quoted, suggestion
from shopmesh.files.profile_parts.shifts import read_clock, read_days
from shopmesh.files.values.zones import zone_mend, zone_named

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


class Fault(NamedTuple):
    path: KeyPath
    cause: str
    value: object = None


def check_profile(raw: dict[str, Any], notes: list[str]) -> ShopProfile | list[Fault]:
    """The profile, or all that is wrong with it. Tidies `raw` in place."""
    faults = list(_tidy(raw))
    try:
        profile = ShopProfile.model_validate(raw)
    except ValidationError as error:
        return _without_echoes([*faults, *map(_explain, _first_causes(error))])
    return faults or _with_skills_matched(profile, notes)


def _tidy(raw: dict[str, Any]) -> Iterator[Fault]:
    """Accepts the spellings that can mean only one thing."""
    yield from _respell(raw, (), "timezone", _read_zone)
    yield from _respell(raw, (), "dispatch", _read_dispatch)
    yield from _respell(raw, (), "holidays", _read_holidays)
    owners = [((), raw), *_entries(raw, (), "operators")]
    for path, owner in [*owners, *_entries(raw, (), "machines")]:
        for name in ("id", "cell"):
            if type(owner.get(name)) is int:
                owner[name] = str(owner[name])
        for place, shift in _entries(owner, path, "shifts"):
            yield from _respell(shift, place, "days", _read_day_list)
            yield from _respell(shift, place, "start", read_clock)
            yield from _respell(shift, place, "end", read_clock)


def _entries(owner: dict[str, Any], path: KeyPath, name: str) -> list[tuple[KeyPath, Any]]:
    items = owner.get(name)
    if not isinstance(items, list):
        return []
    return [((*path, name, i), item) for i, item in enumerate(items) if isinstance(item, dict)]


def _respell(
    owner: dict[str, Any], path: KeyPath, name: str, read: Callable[[Any], object]
) -> Iterator[Fault]:
    if name in owner:
        try:
            owner[name] = read(owner[name])
        except ValueError as error:
            yield Fault((*path, name), str(error), owner[name])


def _read_zone(name: object) -> str:
    if zone := zone_named(str(name).strip()):
        return zone.key
    raise ValueError(f"not a time zone; {zone_mend(str(name))}")


def _read_dispatch(rule: object) -> str:
    if (name := str(rule).strip().lower()) in get_args(DispatchRule):
        return name
    raise ValueError(f"not a dispatch rule; {suggestion(name, get_args(DispatchRule))}")


def _read_day_list(days: object) -> list[str]:
    items = days if isinstance(days, list) else [days]
    return [day for item in items for day in read_days(str(item))]


def _read_holidays(days: object) -> list[date]:
    return [_read_holiday(day) for day in (days if isinstance(days, list) else [days])]


def _read_holiday(day: object) -> date:
    try:
        moment = datetime.fromisoformat(str(day))
        if moment.time() == time():
            return moment.date()
    except ValueError:
        pass
    raise ValueError(f"{quoted(day)} is not a date; write it like 2026-12-25")


def _first_causes(error: ValidationError) -> list[ErrorDetails]:
    """A misspelt key is also missing, and a list of faulty items is also too short."""
    errors = error.errors()
    meant = {
        (*e["loc"][:-1], nearest(str(e["loc"][-1]), _keys_at(e["loc"]), cutoff=0.65))
        for e in errors
        if e["type"] == "extra_forbidden"
    }
    return [
        e
        for e in errors
        if not (e["type"] == "missing" and e["loc"] in meant)
        and not (e["type"] == "too_short" and e["input"])
    ]


def _explain(error: ErrorDetails) -> Fault:
    path, kind = error["loc"], error["type"]
    if kind == "extra_forbidden":
        name, keys = str(path[-1]), _keys_at(path)
        if name in ShopProfile.model_fields and len(path) > 1:
            return Fault(path, "belongs to the shop; move it above the first [section]")
        return Fault(path, f"not a key of a profile here; {suggestion(name, keys)}")
    if kind == "missing":
        return Fault(path, "missing; add it")
    cause = _CAUSES.get(kind) or error["msg"].removeprefix("Value error, ")
    cause = cause.replace("Input should", "must").replace("String should", "must")
    value = None if isinstance(error["input"], dict | list) else error["input"]
    return Fault(path, cause if ";" in cause else f"{cause}; correct it", value)


def _keys_at(path: KeyPath) -> list[str]:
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


def _without_echoes(faults: list[Fault]) -> list[Fault]:
    """One fault for each value: the first is the better worded."""
    kept: dict[KeyPath, Fault] = {}
    for fault in faults:
        is_in_list = fault.path[-2:-1] in (("days",), ("holidays",))
        kept.setdefault(fault.path[:-1] if is_in_list else fault.path, fault)
    return list(kept.values())


def _with_skills_matched(profile: ShopProfile, notes: list[str]) -> ShopProfile:
    """Spells operators' functions as the machines do, and points out those that miss."""
    done = [function for machine in profile.machines for function in machine.functions]
    names = FunctionNames(done)
    operators = tuple(
        operator.model_copy(update={"functions": tuple(map(names.match, operator.functions))})
        for operator in profile.operators
    )
    notes += FunctionNames.lookalikes(dict.fromkeys(done)) + names.notes()
    if operators:
        skills = {function for operator in operators for function in operator.functions}
        notes += [
            f"No operator has the function {quoted(name)}, so the shop cannot do it."
            for name in sorted(names.known - skills)
        ]
    return profile.model_copy(update={"operators": operators})
