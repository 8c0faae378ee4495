"""What is known of a machine: its shop's latest word, its announced stops, and its last work."""

from collections.abc import Iterable
from datetime import UTC, datetime
from typing import NamedTuple, Self

from pydantic import AwareDatetime, BaseModel, Field

from messages.envelope import any_is_text, sequence_rank
from messages.shop_events import (
    MachineDown,
    MachineEvent,
    MachineUp,
    Outage,
    ShopEvent,
    StepCompleted,
    StepStarted,
)

LONG_AGO, _NEVER = datetime(1900, 1, 1, tzinfo=UTC), datetime.max.replace(tzinfo=UTC)
_MOST_STOPS = 100


class Stop(NamedTuple):
    """A stop from `start`, as it was announced at `time`."""

    start: datetime
    until: datetime | None
    time: datetime
    sequence: str | None


class MachineReport(BaseModel):
    """`time`, `down`, `until` and `sequence` are of the latest word that had no `from`."""

    time: AwareDatetime = LONG_AGO
    down: bool = False
    until: AwareDatetime | None = None
    sequence: str | None = None
    announced: list[Stop] = Field(default_factory=list, description="One for each start.")
    last_up: AwareDatetime = Field(LONG_AGO, description="Of the latest `machine.up`.")
    last_work: AwareDatetime = Field(LONG_AGO, description="Of the latest step reported on it.")

    @classmethod
    def after(cls, known: Self | None, event: MachineEvent) -> Self:
        """The report that stands once this event has come, in whatever order."""
        report = known.model_copy() if known else cls()
        outage = (event.data or Outage()) if isinstance(event, MachineDown) else None
        if outage and outage.start and outage.start > event.time:
            report._announce(Stop(outage.start, outage.until, event.time, event.sequence))
            return report
        word = {"time": event.time, "sequence": event.sequence, "down": outage is not None}
        said = report.model_copy(update=word | {"until": outage.until if outage else None})
        as_text = any_is_text([report.sequence, event.sequence])
        report = max(report, said, key=lambda one: one._rank(as_text))
        if outage is None:
            report.last_up = max(report.last_up, event.time)
        return report

    @property
    def last_heard(self) -> datetime:
        return max(self.time, self.last_work, *(stop.time for stop in self.announced))

    def is_down(self, now: datetime) -> bool:
        return self.back_at(now, _NEVER) is not None

    def back_at(self, now: datetime, if_unknown: datetime) -> datetime | None:
        """When it works again, if it is down now."""
        ends = [until for start, until in self._stops() if start <= now < (until or _NEVER)]
        return max((until or if_unknown for until in ends), default=None)

    def stops(self, now: datetime) -> list[tuple[datetime, datetime | None]]:
        """The start and the end of each announced stop that is still ahead."""
        return [(start, until) for start, until in self._stops() if start > now]

    def _stops(self) -> Iterable[tuple[datetime, datetime | None]]:
        # Units are often reported at the very moment of a breakdown.
        if self.down and self.last_work <= self.time:
            yield LONG_AGO, self.until
        for start, until, *_ in self.announced:
            # A step that runs a little into a planned stop does not call it off.
            worked = until is None and self.last_work > start
            if self.last_up < start < (until or _NEVER) and not worked:
                yield start, until

    def _announce(self, stop: Stop) -> None:
        stops = {known.start: known for known in self.announced}
        rivals = stop, stops.get(stop.start, stop)
        as_text = any_is_text(rival.sequence for rival in rivals)
        stops[stop.start] = max(
            rivals,
            key=lambda s: (s.time, sequence_rank(s.sequence, as_text=as_text), s.until or _NEVER),
        )
        self.announced = [stops[start] for start in sorted(stops)[-_MOST_STOPS:]]

    def _rank(self, as_text: bool) -> tuple[datetime, tuple[int, str], bool, datetime]:
        """The later word counts; then the higher sequence; then "up"."""
        sequence = sequence_rank(self.sequence, as_text=as_text)
        return self.time, sequence, not self.down, self.until or _NEVER


class MachineNews:
    """What a run of a shop's events says of its machines. Work dated after `now` is no proof."""

    def __init__(self, events: Iterable[ShopEvent], now: datetime = _NEVER) -> None:
        self.words: list[MachineEvent] = []
        self._work: dict[str, datetime] = {}
        for event in events:
            if type(event) is StepCompleted or type(event) is StepStarted:
                machine = event.data.machine
                if machine and self._work.get(machine, LONG_AGO) < event.time <= now:
                    self._work[machine] = event.time
            elif type(event) is MachineDown or type(event) is MachineUp:
                self.words.append(event)

    @property
    def machines(self) -> list[str]:
        return list(self._work.keys() | {event.subject for event in self.words})

    def add_to(self, reports: dict[str, MachineReport]) -> None:
        for event in self.words:
            reports[event.subject] = MachineReport.after(reports.get(event.subject), event)
        for machine, time in self._work.items():
            known = reports.get(machine) or MachineReport()
            reports[machine] = known.model_copy(update={"last_work": max(known.last_work, time)})
