"""How far a shop's reports trail its work. With the defaults, it reports all as it happens."""

from typing import NamedTuple

import numpy as np

from shopsim.arrays import INSTANT, Floats
from shopsim.calendars import Calendar
from workers.turnaround.habits.contact import Silence


class News(NamedTuple):
    """Times are clock minutes."""

    sittings: Floats = np.empty(0)  # when it ended each round of keying in completions
    sitting_minutes: float = 0.0  # the working time that one sitting usually covers
    keys_steps: bool = False  # it reports no step between sittings either
    is_late: bool = False  # it sends its reports some time after their dates
    silences: tuple[Silence, ...] = ()  # that turned out to have hidden work
    exported: float = -np.inf  # the time of its latest export, which told all up to then
    exports_progress: bool = False  # it does so lately, with how far each job has come

    def complete_until(self, calendar: Calendar, last_report: float, now: float) -> float:
        """The time up to which the shop has told what it has done."""
        sittings = self.sittings[self.sittings <= now]
        if self.keys_steps and len(sittings):
            known = float(sittings[-1])
        elif self.is_late and np.isfinite(last_report):
            known = last_report
        else:
            return now
        if self.exported <= now:
            known = max(known, self.exported)
        if not self.is_late:
            # A sitting that was due and brought nothing says that nothing was completed.
            began = float(calendar.working(known))
            due = (calendar.working(now) - began - INSTANT) // self.sitting_minutes
            known = max(known, float(calendar.clock(began + max(due, 0) * self.sitting_minutes)))
        return min(known, now)

    def earliest(self, calendar: Calendar, dated: Floats) -> Floats:
        """The working minute after which the work that was keyed in at these times ended."""
        before = np.append(-np.inf, calendar.working(self.sittings))
        usual = calendar.working(dated) - self.sitting_minutes
        return np.asarray(np.maximum(before[self.sittings.searchsorted(dated - INSTANT)], usual))
