"""What differs between two profiles of one shop."""

import json
from collections.abc import Iterator
from typing import Any, NamedTuple

from pydantic import BaseModel

from messages.shop import ShopProfile

# Their entries are known by their ids, wherever they stand in the list.
LISTED_BY_ID = {"machines": "machine", "operators": "operator"}


class OwnName(str):
    """In a place, a name that the shop chose, as against a key of the profile."""


class Difference(NamedTuple):
    """`place` leads from the top of the profile. What was added or removed is None on one side."""

    place: tuple[str, ...]
    before: Any
    after: Any

    def removed_and_added(self) -> tuple[list[Any], list[Any]]:
        """Where both sides are lists."""
        before, after = set(self.before), set(self.after)
        return [v for v in self.before if v not in after], [
            v for v in self.after if v not in before
        ]


def differences(before: ShopProfile, after: ShopProfile) -> list[str]:
    """Each line starts with the place in the profile, as in `machine Saw1: cell: a -> b`."""
    lines = [line for found in find_differences(before, after) for line in _lines(found)]
    return lines or (["the order of its entries"] if before != after else [])


def find_differences(before: Any, after: Any, place: tuple[str, ...] = ()) -> Iterator[Difference]:
    if before == after:
        return
    old, new = parts_of(before), parts_of(after)
    if old is None or new is None:
        yield Difference(place, before, after)
        return
    for name in old | new:
        yield from find_differences(old.get(name), new.get(name), (*place, name))


def parts_of(value: Any) -> dict[str, Any] | None:
    """A part of a profile as its own parts, by key or name. None for a plain value or list."""
    if isinstance(value, dict):
        return {OwnName(name): part for name, part in value.items()}
    if not isinstance(value, BaseModel):
        return None
    parts = dict(value)
    for key in LISTED_BY_ID:
        if key in parts:
            parts[key] = {entry.id: entry for entry in parts.pop(key)}
    return parts


def _lines(found: Difference) -> Iterator[str]:
    (first, *rest), before, after = found
    if first in LISTED_BY_ID:
        first = f"{LISTED_BY_ID[first]} {rest.pop(0)}"
    where = ": ".join([first, *rest])
    if isinstance(found.place[-1], OwnName):
        yield f"{where}: {'added' if before is None else 'removed'}"
    elif isinstance(before, tuple):
        for verb, values in zip(("removed", "added"), found.removed_and_added(), strict=True):
            yield from (f"{where}: {verb} {_text(value)}" for value in values)
    else:
        yield f"{where}: {_text(before)} -> {_text(after)}"


def _text(value: Any) -> str:
    if isinstance(value, BaseModel):
        return ", ".join(f"{name} {_text(part)}" for name, part in value)
    if isinstance(value, tuple):
        return " ".join(map(_text, value))
    if isinstance(value, float):
        return f"{value:.10g}"
    if isinstance(value, bool):
        return json.dumps(value)
    return "none" if value is None else str(value)
