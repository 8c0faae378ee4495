"""A shop's jobs as arrays, and what was known of them at any moment.

Times are clock minutes; what has not happened is at infinity. Features are only ever worked out
from `History.at`, which blanks the future, so none can hold what was not yet known.
"""

import zlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from shopsim.arrays import NONE, Flags, Floats, Ints
from shopsim.calendars import Calendar
from shopsim.compiling import kernel
from shopsim.jobs import JobQueue
from shopsim.shop import Shop
from shopsim.steps import JobTerms, StepTable, join_columns, take_ranges
from workers.turnaround.floor.attributes import Attribute, attributes_of, join_attributes
from workers.turnaround.floor.news import News
from workers.turnaround.floor.rows import JobRow
from workers.turnaround.floor.tuning import FLOOR


class Jobs(NamedTuple):
    """A value for each job. The times mean what they do in `JobRow`."""

    row: Ints  # its place among the rows that the history was made of
    arrival: Floats
    since: Floats
    left: Floats
    finished: Flags
    route: Ints  # equal for jobs with the same functions in the same order
    units: Floats
    interrupted: Floats  # when it was first paused; its arrival, if it was ever reopened
    is_order: Flags
    unclosed: Flags  # it was probably made, and left unfinished only as nobody said when
    dated: Floats  # when its completion was keyed in, if `left` is an estimate; or minus infinity

    @property
    def known_gone(self) -> Floats:
        return np.maximum(self.left, self.dated)


class Pauses(NamedTuple):
    """A value for each pause, as in `PauseRow`, in order of time for each job."""

    row: Ints  # as in `Jobs`
    begin: Floats
    end: Floats
    until: Floats

    def at(self, now: float) -> "Pauses":
        begun = Pauses._make(column[self.begin <= now] for column in self)
        return begun._replace(end=np.where(begun.end > now, np.inf, begun.end))


class Reports(NamedTuple):
    """A value for each step: what the shop said of it, as in `StepRow`."""

    started: Floats
    started_on: Ints  # one of the shop's machines, or NONE
    reported: Floats
    reported_on: Ints
    units_left: Floats
    implied: Floats


@dataclass(frozen=True, eq=False)
class History:
    """Jobs in the order in which they became known. The shop's own functions come first."""

    ids: tuple[str, ...]  # by `Jobs.row`
    functions: tuple[str, ...]
    jobs: Jobs
    terms: JobTerms
    steps: StepTable  # a function, a vendor's too, is numbered by its place in `functions`
    reports: Reports
    pauses: Pauses
    # Jobs that left before this were cut away. All that were in the shop since then are here.
    cut: float = -np.inf
    news: News = field(default_factory=News)
    attributes: Mapping[str, Attribute] = field(default_factory=dict)

    @classmethod
    def of(cls, rows: Sequence[JobRow], shop: Shop | None, known: Sequence[str] = ()) -> Self:
        """`known` are the `functions` of a history that this one is to follow."""
        first = known or (shop.function_index if shop else ())
        functions = {name: number for number, name in enumerate(first)}
        machines = shop.machine_index if shop else {}
        steps = [step for row in rows for step in row.steps]
        asked = [[own.step for own in row.steps] for row in rows]
        numbers = _ints(functions.setdefault(own.step.function, len(functions)) for own in steps)
        table = StepTable.of(asked, functions.__getitem__)._replace(function=numbers)
        names = np.array(list(functions), object)[table.function].tolist()
        routes = ("\n".join(names[a:b]) for a, b in pairwise(table.first_step.tolist()))
        jobs = Jobs(
            np.arange(len(rows)),
            _floats(row.arrival for row in rows),
            _floats(row.since for row in rows),
            _floats(row.left for row in rows),
            np.array([row.finished for row in rows], np.bool_),
            _ints(zlib.crc32(route.encode()) for route in routes),
            np.bincount(table.job_of_step(), table.quantity, len(rows)).astype(np.float64),
            _floats(map(_interrupted, rows)),
            np.array([row.is_order for row in rows], np.bool_),
            np.zeros(len(rows), np.bool_),
            np.full(len(rows), -np.inf),
        )
        spans = [(k, *pause) for k, row in enumerate(rows) for pause in row.pauses]
        row_of_pause, *times = np.reshape(spans, (-1, 4)).T
        pauses = Pauses(row_of_pause.astype(np.int64), *times)
        reports = Reports(
            _floats(step.started for step in steps),
            _ints(machines.get(step.started_on or "", NONE) for step in steps),
            _floats(step.reported for step in steps),
            _ints(machines.get(step.reported_on or "", NONE) for step in steps),
            _floats(step.units_left for step in steps),
            _floats(step.implied for step in steps),
        )
        ids, terms = tuple(row.id for row in rows), JobTerms.of([row.job for row in rows])
        unsorted = cls(
            ids,
            tuple(functions),
            jobs,
            terms,
            table,
            reports,
            pauses,
            attributes=attributes_of(rows),
        )
        return unsorted.take(np.argsort(jobs.since, kind="stable"))

    def followed_by(self, rows: Sequence[JobRow], shop: Shop) -> Self:
        """A copy with these rows too, which have no pauses."""
        later, count = self.of(rows, shop, self.functions), len(self.ids)
        jobs = later.jobs._replace(row=later.jobs.row + count)
        both = replace(
            self,
            ids=self.ids + later.ids,
            functions=later.functions,
            jobs=Jobs._make(join_columns(self.jobs, jobs)),
            terms=JobTerms._make(join_columns(self.terms, later.terms)),
            steps=self.steps.join(later.steps),
            reports=Reports._make(join_columns(self.reports, later.reports)),
            attributes=join_attributes(self.attributes, count, later.attributes, len(rows)),
        )
        return both.take(np.argsort(both.jobs.since, kind="stable"))

    def __len__(self) -> int:
        return len(self.jobs.row)

    @cached_property
    def job_of_step(self) -> Ints:
        return self.steps.job_of_step()

    @cached_property
    def is_open(self) -> Flags:
        return np.isinf(self.jobs.left)

    @cached_property
    def is_example(self) -> Flags:
        """Jobs whose turnaround is learned: `is_demand`, and not paused, reopened or unclosed."""
        return np.asarray(self.is_demand & np.isinf(self.jobs.interrupted) & ~self.jobs.unclosed)

    @cached_property
    def is_demand(self) -> Flags:
        """Jobs like those that are yet to come: not cancelled and not revised."""
        return np.asarray(self.is_made & (self.jobs.since == self.jobs.arrival))

    @cached_property
    def is_made(self) -> Flags:
        """Jobs that took all their time on the machines, or will."""
        return np.asarray(self.jobs.finished | self.is_open | self.jobs.unclosed)

    @cached_property
    def needs_machine(self) -> Flags:
        """For each step, as `Step.needs_machine`."""
        steps = self.steps
        has_own_time = (steps.run_minutes > 0) | (steps.setup_minutes > 0)
        return np.asarray((steps.lead_minutes == 0) | has_own_time)

    @property
    def begins(self) -> float:
        """The clock minute from which no job of the shop is missing from this history."""
        return max(self.cut, float(self.jobs.since.min(initial=np.inf)))

    @cached_property
    def report_times(self) -> Floats:
        """The dates of all starts, step reports and completions, in no order."""
        said, jobs = self.reports, self.jobs
        times = np.concatenate((said.started, said.reported, jobs.known_gone[jobs.finished]))
        return times[np.isfinite(times)]

    @property
    def last_report(self) -> float:
        return float(self.report_times.max(initial=-np.inf))

    def complete_until(self, calendar: Calendar, now: float) -> float:
        """The time up to which the shop has told what it has done: `now`, unless it trails."""
        if not (self.news.is_late or self.news.keys_steps):
            return now
        return self.news.complete_until(calendar, self.last_report, now)

    @cached_property
    def place_of_id(self) -> dict[str, int]:
        """By job id: the position of its first revision."""
        return {self.ids[row]: k for k, row in reversed(list(enumerate(self.jobs.row.tolist())))}

    def commonest_functions(self, most: int) -> tuple[str, ...]:
        names, uses = self.functions, np.bincount(self.steps.function)
        ranked = sorted(np.flatnonzero(uses).tolist(), key=lambda f: (-uses[f], names[f]))
        return tuple(names[function] for function in ranked[:most])

    def at(self, now: float, recent: int | None = FLOOR.recent_jobs) -> Self:
        """What was known then: the open jobs, and the `recent` ones that left last (None: all)."""
        known, (order, times) = self.jobs.since.searchsorted(now, "right"), self._departures
        gone = int(times.searchsorted(now, "right"))
        if recent is None or gone <= recent:
            seen = self.take(np.arange(known))
        else:
            cut, jobs = float(times[gone - recent]), self.jobs
            stayed = (jobs.known_gone > now) | (jobs.unclosed & (jobs.since >= cut))
            chosen = np.append(order[gone - recent : gone], np.flatnonzero(stayed[:known]))
            seen = replace(self.take(np.sort(chosen)), cut=cut)
        return seen._blanked(now)

    def as_heard(self, now: float) -> Self:
        """`at`, less what the shop had done by then and sent only later."""
        silence = next((s for s in self.news.silences if s.since < now <= s.until), None)
        if silence is None:
            return self.at(now)
        jobs = self.jobs
        unheard = (jobs.known_gone > silence.since) & jobs.finished
        still_there = jobs._replace(left=np.where(unheard, np.inf, jobs.left))
        seen = replace(self, jobs=still_there._replace(finished=jobs.finished & ~unheard)).at(now)
        since = seen.jobs.since
        told = seen.jobs.is_order | (since <= silence.last_walk_in) | (since == now)
        return seen.take(np.flatnonzero(told))._blanked(silence.since)

    def _blanked(self, after: float) -> Self:
        """Without what the shop said of later times. It changes the arrays in place."""
        jobs, said = self.jobs, self.reports
        to_leave = jobs.known_gone > after
        to_start, to_report = said.started > after, said.reported > after
        jobs.left[to_leave], jobs.dated[to_leave] = np.inf, -np.inf
        jobs.finished[to_leave] = jobs.unclosed[to_leave] = False
        said.started[to_start], said.started_on[to_start] = np.inf, NONE
        said.reported[to_report], said.reported_on[to_report] = np.inf, NONE
        said.units_left[to_report] = self.steps.quantity[to_report]
        said.implied[said.implied > after] = jobs.interrupted[jobs.interrupted > after] = np.inf
        return replace(self, pauses=self.pauses.at(after)) if len(self.pauses.row) else self

    def caught_up(self, now: float) -> Self:
        """With events dated after `now` moved back to it, as a batch must see all that was sent."""

        def by_now(times: Floats) -> Floats:
            return np.where(np.isinf(times), times, np.minimum(times, now))

        jobs, said, pauses = self.jobs, self.reports, self.pauses
        return replace(
            self,
            jobs=jobs._replace(
                since=by_now(jobs.since), left=by_now(jobs.left), dated=by_now(jobs.dated)
            ),
            reports=said._replace(
                started=by_now(said.started),
                reported=by_now(said.reported),
                implied=by_now(said.implied),
            ),
            pauses=pauses._replace(begin=by_now(pauses.begin), end=by_now(pauses.end)),
        )

    def take(self, chosen: Ints) -> Self:
        """A copy of these jobs."""
        first_step, steps = take_ranges(self.steps.first_step, chosen)
        return replace(
            self,
            jobs=Jobs._make([column[chosen] for column in self.jobs]),
            terms=self.terms.take(chosen),
            steps=self.steps.regroup(first_step, steps),
            reports=Reports._make([column[steps] for column in self.reports]),
        )

    def steps_in(self, shop: Shop) -> StepTable:
        """The steps for the simulator, with NONE where none of the shop's machines is used."""
        known = (self.steps.function < len(shop.function_index)) & self.needs_machine
        return self.steps._replace(function=np.where(known, self.steps.function, NONE))

    def as_arrived(self, shop: Shop) -> JobQueue:
        """Every job for the simulator, at its arrival and with nothing done."""
        return JobQueue.arriving(self.steps_in(shop), self.terms, self.jobs.arrival)

    def reported_ends(self) -> Floats:
        """When each step was done, by its own report or by its job's completion."""
        finished = self.jobs.finished
        ends = np.where(self.reports.units_left == 0, self.reports.reported, np.inf)
        last = self.steps.first_step[1:][finished] - 1
        ends[last] = np.minimum(ends[last], self.jobs.known_gone[finished])
        return ends

    def passed_by(self) -> Floats:
        """When a later step showed each one to be over: by its end or, after a lead time, which
        shops seldom report, by any sign of work."""
        said, has_lead = self.reports, self.steps.lead_minutes > 0
        if not has_lead.any():
            return said.implied
        worked_on = _earliest_later(np.minimum(said.started, said.reported), self.job_of_step)
        return np.where(has_lead, worked_on, said.implied)

    def with_lead_paces(self, paces: Floats) -> Self:
        """With each function's lead times so many times as long."""
        lead_minutes = self.steps.lead_minutes * paces[self.steps.function]
        return replace(self, steps=self.steps._replace(lead_minutes=lead_minutes))

    @cached_property
    def _departures(self) -> tuple[Ints, Floats]:
        times = np.where(self.jobs.unclosed, np.inf, self.jobs.known_gone)
        order = np.argsort(times, kind="stable")
        return order, times[order]


def _interrupted(row: JobRow) -> float:
    return row.arrival if row.reopened else min((p.begin for p in row.pauses), default=np.inf)


@kernel
def _earliest_later(times: Floats, job: Ints) -> Floats:
    """For each step: the earliest of these times among its job's later steps."""
    earliest = np.full(len(times), np.inf)
    for step in range(len(times) - 2, -1, -1):
        if job[step] == job[step + 1]:
            earliest[step] = min(times[step + 1], earliest[step + 1])
    return earliest


def _floats(values: Iterable[float]) -> Floats:
    return np.fromiter(values, np.float64)


def _ints(values: Iterable[int]) -> Ints:
    return np.fromiter(values, np.int64)
