"""Reports a played shop's work as a real shop might: late, in bunches, or not at all."""

import random
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from zoneinfo import ZoneInfo

from messages.shop import ShopProfile
from messages.shop_events import JobArrived, JobCompleted, ShopEvent, StepCompleted, StepStarted
from shopsim.calendars import calendar_of, to_minutes, to_time

_UPLOAD = time(2, 30)  # by the shop's clock
_KEYING_MINUTES = 12  # after closing time


@dataclass(frozen=True)
class ReportingHabits:
    """None of them changes what happens on the floor."""

    forgotten: float = 0  # the share of jobs whose reports stop at some step, and never end
    reports_steps: bool = True
    keys_at_closing: bool = False  # work is entered after the day's end, and dated then
    uploads_nightly: bool = False  # with the true dates
    line_down: tuple[datetime, datetime] | None = None  # what it holds up is sent afterwards


class Clerk:
    """Stands between one shop's floor and shopmesh."""

    def __init__(self, profile: ShopProfile, habits: ReportingHabits, seed: int = 0) -> None:
        self._calendar, self._zone = calendar_of(profile), ZoneInfo(profile.timezone)
        self._habits, self._seed = habits, seed
        self._last_told: dict[str, int] = {}  # the step, for each forgotten job
        self._unsent: list[tuple[datetime, ShopEvent]] = []

    def send(self, happened: Iterable[ShopEvent], now: datetime) -> list[ShopEvent]:
        """Takes the floor's new events, and gives those that shopmesh has been sent by now."""
        for event in filter(self._is_told, happened):
            dated = self._dated(event)
            self._unsent.append((self._sent_at(dated.time), dated))
        sent = [event for at, event in self._unsent if at <= now]
        self._unsent = [(at, event) for at, event in self._unsent if at > now]
        return sorted(sent, key=lambda event: event.time)

    def _is_told(self, event: ShopEvent) -> bool:
        if isinstance(event, JobArrived) and event.data:
            luck = self._luck(event)
            if luck.random() < self._habits.forgotten:
                self._last_told[event.subject] = luck.randint(0, len(event.data.steps))
        if isinstance(event, StepStarted | StepCompleted):
            last = self._last_told.get(event.subject, event.data.step)
            return self._habits.reports_steps and event.data.step <= last
        return not (isinstance(event, JobCompleted) and event.subject in self._last_told)

    def _dated(self, event: ShopEvent) -> ShopEvent:
        is_work = isinstance(event, StepStarted | StepCompleted | JobCompleted)
        if not (is_work and self._habits.keys_at_closing):
            return event
        closes = self._calendar.closes
        closing = to_time(float(closes[closes.searchsorted(to_minutes(event.time))]))
        keying = timedelta(minutes=self._luck(event).uniform(0, _KEYING_MINUTES))
        return event.model_copy(update={"time": closing + keying})

    def _sent_at(self, dated: datetime) -> datetime:
        sent, down = dated, self._habits.line_down
        if self._habits.uploads_nightly:
            sent = datetime.combine(dated.astimezone(self._zone).date(), _UPLOAD, self._zone)
            sent += timedelta(days=sent < dated)
        return down[1] if down and down[0] <= sent < down[1] else sent

    def _luck(self, event: ShopEvent) -> random.Random:
        return random.Random(f"{self._seed} {event.subject}")
