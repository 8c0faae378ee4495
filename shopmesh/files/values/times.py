"""Turns the times of one file into instants, and keeps count of what that assumed."""

from collections import Counter
from datetime import datetime, time, tzinfo

from messages.fields import to_utc
from shopmesh.files.options import DateOrder
from shopmesh.files.problems import counted
from shopmesh.files.values.time_spellings import parse
from shopmesh.files.values.zones import zone_named

_END_OF_DAY = time(23, 59, 59)
_NOTES = {
    "end of day": "A due or completion date with no time means the end of that day, 23:59:59",
    "start of day": "A date with no time means the start of that day, unless it is a due date",
    "repeated": "A local time that a clock change repeats was read as the first of the two, "
    "or as the second where it would else end before it began",
    "skipped": "A local time that a clock change skips was moved on by the length of the gap",
    "spreadsheet serial": "A number such as 46055.5 was read as a spreadsheet's date and time",
    "Unix time": "A number such as 1770042720 was read as Unix time",
}


class TimeReader:
    """`zone_origin` ends the note that names the zone, and says where it came from."""

    def __init__(self, order: DateOrder, zone: tzinfo, zone_origin: str) -> None:
        self._order = order
        self._zone = zone
        self._zone_origin = zone_origin
        self._assumed: Counter[str] = Counter()

    def read(
        self,
        cell: object,
        *,
        zone: tzinfo | None = None,
        ends_day: bool = False,
        fold: int = 0,
    ) -> datetime:
        """`zone` is the column's own. `fold` is 1 for the second of two equal local times."""
        moment, has_clock, zone_name, kind = parse(cell, self._order)
        if kind:
            self._assumed[kind] += 1
        if moment.tzinfo is not None:
            return to_utc(moment)
        if not has_clock:
            self._assumed["end of day" if ends_day else "start of day"] += 1
            moment = datetime.combine(moment, _END_OF_DAY) if ends_day else moment
        if zone_name:
            return to_utc(self._in_named_zone(moment, zone_name))
        if zone is None:
            self._assumed["local"] += 1
        zone = zone or self._zone
        first, second = moment.replace(tzinfo=zone), moment.replace(tzinfo=zone, fold=1)
        before, after = first.utcoffset(), second.utcoffset()
        if before is None or after is None or before == after:
            return to_utc(first)
        self._assumed["repeated" if before > after else "skipped"] += 1 - fold
        return to_utc(second if fold and before > after else first)

    def notes(self) -> list[str]:
        notes = [
            f"{text} ({counted(self._assumed[kind], 'time')})."
            for kind, text in _NOTES.items()
            if self._assumed[kind]
        ]
        if self._assumed["local"]:
            notes.insert(0, f"Times with no offset were read in {self._zone}{self._zone_origin}.")
        return notes

    def _in_named_zone(self, moment: datetime, name: str) -> datetime:
        """An abbreviation such as CST means several things, so it must be the file's zone's."""
        if "/" in name and (zone := zone_named(name)):
            return moment.replace(tzinfo=zone)
        for fold in (0, 1):
            local = moment.replace(tzinfo=self._zone, fold=fold)
            if (local.tzname() or "").lower() == name:
                return local
        raise ValueError(
            f"{name.upper()} is not the time of {self._zone} on that day; "
            "give the zone with --timezone, or write an offset like -05:00"
        )
