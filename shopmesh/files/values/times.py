"""Turns the times of one file into instants, and keeps a record of what that assumed."""

import re
from collections.abc import Callable
from datetime import UTC, date, datetime, time, tzinfo
from functools import lru_cache

from messages import limits
from messages.fields import to_utc
from shopmesh.files.options import DateOrder
from shopmesh.files.problems import quoted
from shopmesh.files.values.cells import has_no_value
from shopmesh.files.values.time_spellings import parse, parse_plain_utc
from shopmesh.files.values.zones import zone_named

_END_OF_DAY = time(23, 59, 59)
_EPOCH = datetime.fromtimestamp(0, UTC)
# What databases write for a date that is not set.
_NO_DATE = re.compile(
    r"(0+[-/.]?0+[-/.]?0+|(0001|1753|1900)-01-01|0?1[-/.]0?1[-/.](0001|1753|1900)|1899-12-3[01])"
    r"([ T](0?0:00|12:00(?=.* AM))[0:.]*Z?( AM)?)?"
)
_NOTES = {
    "no date": "A date such as {} was read as empty.",
    "end of day": "A due or end date with no time, such as {}, means 23:59:59 on that day.",
    "start of day": "An arrival or start with no time, such as {}, means 00:00 on that day.",
    "repeated": "A local time that a clock change repeats, such as {}, was read as the first of "
    "the two, or as the second where it would else end before it began.",
    "skipped": "A local time that a clock change skips, such as {}, was moved on by the gap.",
    "spreadsheet serial": "A number such as {} was read as a spreadsheet's date and time.",
    "Unix time": "A number such as {} was read as Unix time.",
}


class TimeReader:
    """`zone_origin` ends the note that names the zone, and says where it came from."""

    def __init__(self, zone: tzinfo, zone_origin: str) -> None:
        self._zone = zone
        self._zone_origin = zone_origin
        self._examples: dict[str, object] = {}

    def of_column(
        self,
        order: DateOrder,
        zone: tzinfo | None,
        *,
        ends_day: bool,
        may_be_unset: bool,
        fold: int = 0,
    ) -> Callable[[object], datetime | None]:
        """`zone` is the column's own. `fold` is 1 for the second of two equal local times."""

        def read(cell: object) -> datetime | None:
            if moment := parse_plain_utc(cell):
                return moment
            if has_no_value(cell):
                return None
            try:
                return self._read(cell, order, zone, ends_day, fold)
            except ValueError:
                if not (may_be_unset and _NO_DATE.fullmatch(str(cell))):
                    raise
                self._examples.setdefault("no date", cell)
                return None

        return read

    def notes(self) -> list[str]:
        notes = [
            text.format(quoted(self._examples[kind]))
            for kind, text in _NOTES.items()
            if kind in self._examples
        ]
        if "local" in self._examples:
            notes.insert(0, f"Times with no offset were read in {self._zone}{self._zone_origin}.")
        return notes

    def _read(
        self, cell: object, order: DateOrder, zone: tzinfo | None, ends_day: bool, fold: int
    ) -> datetime:
        moment, has_clock, zone_name, kind = parse(cell, order)
        if kind:
            self._examples.setdefault(kind, cell)
        if moment.tzinfo is not None:
            return to_utc(moment)
        if not has_clock:
            self._examples.setdefault("end of day" if ends_day else "start of day", cell)
            moment = datetime.combine(moment, _END_OF_DAY) if ends_day else moment
        if zone_name:
            return to_utc(self._in_named_zone(moment, zone_name))
        if zone is None:
            self._examples.setdefault("local", cell)
            zone = self._zone
        if epoch := _local_epoch(moment.date(), zone):
            return _EPOCH + (moment - epoch)
        first, second = moment.replace(tzinfo=zone), moment.replace(tzinfo=zone, fold=1)
        before, after = first.utcoffset(), second.utcoffset()
        if before is None or after is None or before == after:
            return to_utc(first)
        self._examples.setdefault("repeated" if before > after else "skipped", cell)
        return to_utc(second if fold and before > after else first)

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


@lru_cache(maxsize=20_000)
def _local_epoch(day: date, zone: tzinfo) -> datetime | None:
    """The epoch on the clocks of that day, or None if they change, or the year is in doubt."""
    first = zone.utcoffset(datetime.combine(day, time.min))
    last = zone.utcoffset(datetime.combine(day, time.max.replace(fold=1)))
    if first is None or first != last or not limits.FIRST_YEAR < day.year < limits.LAST_YEAR:
        return None
    return _EPOCH.replace(tzinfo=None) + first
