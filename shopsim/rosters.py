"""When machines and operators cannot work although their shop is open."""

from functools import cache

import numpy as np

from messages.shop import Machine, Shift, ShopProfile
from shopsim.arrays import INSTANT, Floats, Stops
from shopsim.calendars import END_CLOCK, Calendar, make_calendar, merge_spans

Roster = tuple[Shift, ...]  # with no shifts: whenever the shop is open
_Spans = tuple[Floats, Floats]


class Rosters:
    """The shifts of a shop's machines and operators, in the shop's working minutes."""

    def __init__(self, profile: ShopProfile, calendar: Calendar) -> None:
        self._profile, self._calendar = profile, calendar
        rosters = [m.shifts for m in profile.machines] + [o.shifts for o in profile.operators]
        self._absences = {roster: self._outside(roster) for roster in dict.fromkeys([(), *rosters])}
        self.overlap = cache(self._overlap)

    def stops(self) -> Stops:
        """For the simulator. Those with the same shifts share their rows."""
        machines, operators = self._profile.machines, self._profile.operators
        blocks = [self._downtime(machine) for machine in machines]
        block_of = {roster: len(blocks) + k for k, roster in enumerate(self._absences)}
        rosters = [o.shifts for o in operators] + [m.shifts for m in machines]
        block = np.array([*range(len(blocks)), *(block_of[roster] for roster in rosters)])
        blocks += self._absences.values()
        edges = np.cumsum([0, *(len(begin) for begin, _ in blocks)])
        breakdowns = [machine.breakdowns for machine in machines]
        return Stops(
            edges[block],
            edges[block + 1],
            np.concatenate([begin for begin, _ in blocks]),
            np.concatenate([end for _, end in blocks]),
            np.array([b.mean_hours_between * 60 if b else 0 for b in breakdowns], np.float64),
            np.array([b.mean_repair_hours * 60 if b else 0 for b in breakdowns], np.float64),
        )

    def _overlap(self, one: Roster, other: Roster) -> bool:
        """Whether both are ever on shift together while the shop is open."""
        absences = zip(self._absences[one], self._absences[other], strict=True)
        begin, end = merge_spans(*map(np.concatenate, absences))
        return bool((end - begin).sum() < self._calendar.working(END_CLOCK) - INSTANT)

    def _outside(self, roster: Roster) -> _Spans:
        if not roster:
            return np.empty(0), np.empty(0)
        profile, working = self._profile, self._calendar.working
        opened = {special.date for special in profile.special_days}
        holidays = tuple(day for day in profile.holidays if day not in opened)
        own = make_calendar(profile.timezone, roster, holidays)
        return merge_spans(working(own.closes[:-1]), working(own.opens[1:]))

    def _downtime(self, machine: Machine) -> _Spans:
        working_at = self._calendar.working_at
        return merge_spans(
            np.array([working_at(stop.start) for stop in machine.downtime], np.float64),
            np.array([working_at(stop.end) for stop in machine.downtime], np.float64),
        )


def minutes_on_shift(stops: Stops, begin: float, end: float) -> Floats:
    """For each machine: how much of the time between two working minutes lies in its shifts."""
    machines = len(stops.mean_uptime)
    rows = list(zip(stops.first[-machines:].tolist(), stops.after_last[-machines:], strict=True))
    absent = {}
    for first, after_last in set(rows):
        leaves, returns = stops.begin[first:after_last], stops.end[first:after_last]
        within = slice(returns.searchsorted(begin), leaves.searchsorted(end))
        spans = np.minimum(returns[within], end) - np.maximum(leaves[within], begin)
        absent[first, after_last] = spans.sum()
    return np.asarray(end - begin - np.array([absent[own] for own in rows]))
