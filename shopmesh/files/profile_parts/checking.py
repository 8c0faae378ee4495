"""Makes a profile of keys and values, taking every spelling that can mean only one thing."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import date, time
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from messages import ShopProfile
from messages.shop import DispatchRule
from shopmesh.files.job_tables.function_names import FunctionNames
from shopmesh.files.problems import quoted, suggestion
from shopmesh.files.profile_parts.accents import Accents
from shopmesh.files.profile_parts.faults import KeyPath, ProfileFault, explain, keys_at
from shopmesh.files.profile_parts.shifts import read_clock, read_days
from shopmesh.files.values.time_spellings import open_date, parse
from shopmesh.files.values.zones import zone_mend, zone_named

_NUMBER = re.compile(r"-?\d{1,15}(\.\d+)?")


def check_profile(raw: dict[str, Any], notes: list[str]) -> ShopProfile | list[ProfileFault]:
    """The profile, or all that is wrong with it. Tidies `raw` in place."""
    faults = list(_tidy(raw))
    try:
        profile = ShopProfile.model_validate(raw)
    except ValidationError as error:
        if mend_values(raw, error, ShopProfile):
            return check_profile(raw, notes)
        return explain(error, ShopProfile, faults)
    return faults or _with_skills_matched(profile, notes)


def _tidy(raw: dict[str, Any]) -> Iterator[ProfileFault]:
    yield from _respell(raw, (), "timezone", _read_zone)
    yield from _respell(raw, (), "dispatch", _read_dispatch)
    yield from _respell(raw, (), "holidays", _read_holidays)
    for place, day in _entries(raw, (), "special_days"):
        yield from _respell(day, place, "date", _read_date)
        yield from _respell(day, place, "start", read_clock)
        yield from _respell(day, place, "end", read_clock)
    accents = Accents()
    for _, machine in _entries(raw, (), "machines"):
        if isinstance(machine.get("cell"), str):
            machine["cell"] = accents.first_form(machine["cell"])
        accents.unify_keys(machine, "functions")
    accents.unify_keys(raw, "waits")
    owners = [((), raw), *_entries(raw, (), "operators")]
    for path, owner in [*owners, *_entries(raw, (), "machines")]:
        for name in ("id", "cell"):
            if type(owner.get(name)) is int:
                owner[name] = str(owner[name])
        for place, shift in _entries(owner, path, "shifts"):
            yield from _respell(shift, place, "days", _read_day_list)
            yield from _respell(shift, place, "start", read_clock)
            yield from _respell(shift, place, "end", read_clock)


def mend_values(raw: dict[str, Any], error: ValidationError, model: type[BaseModel]) -> bool:
    """Takes the quotes off numbers, and drops the nulls that stand for "not given"."""
    is_mended = False
    for fault in error.errors():
        path, value = fault["loc"], fault["input"]
        is_number = fault["type"] == "float_type" and isinstance(value, str) and _is_number(value)
        is_null = value is None and isinstance(path[-1], str) and path[-1] in keys_at(model, path)
        if is_number or is_null:
            owner: Any = raw
            for part in path[:-1]:
                owner = owner[part]
            if path[-1] not in owner:
                continue  # a default was refused
            owner.pop(path[-1])
            owner.update({path[-1]: float(value)} if is_number else {})
            is_mended = True
    return is_mended


def _is_number(text: str) -> bool:
    return bool(_NUMBER.fullmatch(text.strip()))


def _entries(owner: dict[str, Any], path: KeyPath, name: str) -> list[tuple[KeyPath, Any]]:
    items = owner.get(name)
    if not isinstance(items, list):
        return []
    return [((*path, name, i), item) for i, item in enumerate(items) if isinstance(item, dict)]


def _respell(
    owner: dict[str, Any], path: KeyPath, name: str, read: Callable[[Any], object]
) -> Iterator[ProfileFault]:
    if owner.get(name) is not None:
        try:
            owner[name] = read(owner[name])
        except ValueError as error:
            value = None if isinstance(owner[name], list) else owner[name]
            yield ProfileFault((*path, name), str(error), value)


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
    return [_read_date(day) for day in (days if isinstance(days, list) else [days])]


def _read_date(day: object) -> date:
    with suppress(ValueError):
        moment = parse(day, "day-first").time
        if moment.time() == time() and not open_date(day):
            return moment.date()
    raise ValueError(f"{quoted(day)} is not a clear date; write it like 2026-12-25")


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
