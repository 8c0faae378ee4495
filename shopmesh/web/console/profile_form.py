"""A profile as a form, and back. A field's name is its path, as in `machines.0.cell`.

What the editor leaves alone keeps its exact value, however the form had to round it.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import UTC, tzinfo
from itertools import count
from typing import Any
from zoneinfo import ZoneInfo

from messages.shop import ShopProfile
from shopmesh.files.profile_parts.checking import check_profile
from shopmesh.files.profile_parts.faults import KeyPath
from shopmesh.files.values.zones import zone_named
from shopmesh.web.console.profile_fields import FLAG, SHOP, Group

REMOVE = "remove"  # ends the name of a row's box


@dataclass
class Row:
    """The fields whose names begin with `prefix`, and the rows inside it, by their group's key."""

    prefix: str
    group: Group
    rows: dict[str, list["Row"]]
    is_fresh: bool = False  # added by the last click

    def names(self) -> Iterator[str]:
        yield from (self.prefix + key for key in (*(f.key for f in self.group.fields), REMOVE))
        for rows in self.rows.values():
            yield from (name for row in rows for name in row.names())

    def holds_fresh(self) -> bool:
        return self.is_fresh or any(r.holds_fresh() for rows in self.rows.values() for r in rows)


@dataclass
class ProfileForm:
    """`draft` is the profile that the form was filled from. `faults` are by the field's name."""

    draft: ShopProfile | None
    typed: Mapping[str, str]
    faults: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._kept, self._shown = _filled(self.draft)
        self._zone: tzinfo = zone_named(self.typed.get("timezone", "").strip()) or UTC
        self._names: dict[KeyPath, str] = {}

    @classmethod
    def of(cls, profile: ShopProfile) -> "ProfileForm":
        return cls(profile, _filled(profile)[1])

    def layout(self, adding: str = "") -> Row:
        """The rows that were typed, and an empty one more in the group that `adding` names."""

        def row(prefix: str, group: Group, is_fresh: bool = False) -> Row:
            inner = {own.key: list(rows(prefix + own.key, own)) for own in group.groups}
            return Row(prefix, group, inner, is_fresh)

        def rows(name: str, group: Group) -> Iterator[Row]:
            for k in count():
                if f"{name}.{k}.{group.fields[0].key}" in self.typed or k < group.fewest_rows:
                    yield row(f"{name}.{k}.", group)
                    continue
                if name == adding:
                    yield row(f"{name}.{k}.", group, is_fresh=True)
                return

        return row("", SHOP)

    def needs_a_look(self, row: Row) -> bool:
        """Whether anything in it is new, edited or faulty."""
        return row.holds_fresh() or any(
            name in self.faults or self.typed.get(name, "") != self._shown.get(name, "")
            for name in row.names()
        )

    def read(self) -> ShopProfile | None:
        """None if there are `faults`. Empty rows are passed over."""
        found = check_profile(self._entry(self.layout(), ()), self.notes)
        for fault in found if isinstance(found, list) else ():
            paths = (fault.path[:length] for length in range(len(fault.path), 0, -1))
            name = next((self._names[path] for path in paths if path in self._names), "")
            self.faults.setdefault(name, fault.cause)
        return None if isinstance(found, list) or self.faults else found

    def _entry(self, row: Row, path: KeyPath) -> dict[str, Any]:
        entry: dict[str, Any] = {}
        for own in row.group.fields:
            name = self._names[*path, own.key] = row.prefix + own.key
            text = self.typed.get(name, "")
            if name in self._kept and text == self._shown[name]:
                entry[own.key] = self._kept[name]
            elif text.strip() or own.kind is FLAG:
                try:
                    entry[own.key] = own.kind.read(text.strip(), self._zone)
                except ValueError as error:
                    self.faults[name] = str(error)
        for group in row.group.groups:
            entry[group.key] = self._entries(group, row.rows[group.key], (*path, group.key))
        return entry

    def _entries(self, group: Group, rows: list[Row], path: KeyPath) -> Any:
        first = group.fields[0].key
        if rows:
            self._names[path] = rows[0].prefix + first
        entries: dict[str | int, dict[str, Any]] = {}
        for row in filter(self._is_filled_in, rows):
            name, key = row.prefix + first, len(entries)
            own_name = self.typed.get(name, "").strip()
            if group.shape == "named" and (not own_name or own_name in entries):
                self.faults[name] = "given twice; remove one" if own_name else "missing; add it"
                continue
            place = own_name if group.shape == "named" else key
            own_path = path if group.shape == "single" else (*path, place)
            self._names[own_path] = name
            entries[place] = self._entry(row, own_path)
        match group.shape:
            case "named":
                return {entry.pop(first): entry for entry in entries.values()}
            case "plain":
                return [entry[first] for entry in entries.values() if entry]
            case "single":
                return entries.get(0)
        return list(entries.values())

    def _is_filled_in(self, row: Row) -> bool:
        is_removed = self.typed.get(row.prefix + REMOVE)
        return not is_removed and any(self.typed.get(name, "").strip() for name in row.names())


def _filled(profile: ShopProfile | None) -> tuple[dict[str, Any], dict[str, str]]:
    """By the field's name, each value and its text."""
    values: dict[str, Any] = {}
    texts: dict[str, str] = {}

    def fill(prefix: str, group: Group, entry: dict[str, Any], zone: tzinfo) -> None:
        for own in group.fields:
            value = values[prefix + own.key] = entry[own.key]
            texts[prefix + own.key] = "" if value is None else own.kind.show(value, zone)
        for inner in group.groups:
            for k, part in enumerate(_as_rows(inner, entry[inner.key])):
                fill(f"{prefix}{inner.key}.{k}.", inner, part, zone)

    if profile:
        fill("", SHOP, dict(profile), ZoneInfo(profile.timezone))
    return values, texts


def _as_rows(group: Group, held: Any) -> list[dict[str, Any]]:
    first = group.fields[0].key
    match group.shape:
        case "named":
            return [{first: name, **dict(part)} for name, part in held.items()]
        case "plain":
            return [{first: value} for value in held]
        case "single":
            return [dict(held)] if held else []
    return [dict(part) for part in held]
