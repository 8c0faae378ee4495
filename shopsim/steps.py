"""Jobs as columns: what the customer asks for in each step, and in each job as a whole.

Whatever holds many jobs as arrays embeds these two tables. A new field of a step is a column of
`StepTable`, and a new field of a job is a column of `JobTerms`. Both then travel everywhere.
"""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from messages.job import JobData, Step

if TYPE_CHECKING:  # the simulator's arrays embed these tables
    from shopsim.arrays import Flags, Floats, Ints

NO_FAMILY = 0
_NONE = -1  # as in `shopsim.arrays`


@lru_cache(maxsize=4096)
def family_number(family: str | None) -> int:
    """A digest of the name, so that all tables and processes number a family alike."""
    if family is None:
        return NO_FAMILY
    digest = hashlib.blake2b(family.encode(errors="surrogatepass"), digest_size=8).digest()
    return int.from_bytes(digest, signed=True)


class StepWork(NamedTuple):
    """What decides one step's time on a machine. The fields are as in `StepTable`."""

    quantity: float
    run_minutes: float
    setup_minutes: float
    part_done: bool = False

    @classmethod
    def of(cls, step: Step) -> StepWork:
        run, setup = step.run_minutes, step.setup_minutes
        if step.lead_hours:  # it spends only its own times on a machine, whatever its quantity
            run = run or 0.0
        return cls(step.quantity, _NONE if run is None else run, _NONE if setup is None else setup)


class StepTable(NamedTuple):
    """The steps of many jobs, job after job. All but `first_step` have a value for each step."""

    first_step: Ints  # job j has the steps from [j] up to [j + 1]
    function: Ints  # by number; NONE: it needs no machine, or the shop has none for it
    quantity: Floats
    run_minutes: Floats  # its own; NONE: its quantity at the machine's speed
    setup_minutes: Floats  # its own; NONE: the machine's
    part_done: Flags  # so it has had its own setup, or its makeready
    lead_minutes: Floats  # clock minutes, after any time on a machine
    family: Ints  # by `family_number`
    cost: Floats  # its own

    @classmethod
    def of(cls, jobs: Sequence[Sequence[Step]], number_of: Callable[[str], int]) -> StepTable:
        """From each job's steps. `number_of` gives the number of a function."""
        steps = [step for job in jobs for step in job]
        count = len(steps)
        functions = [
            _NONE if step.lead_hours and not step.needs_machine else number_of(step.function)
            for step in steps
        ]
        table = cls(
            np.cumsum([0, *map(len, jobs)]),
            np.array(functions, np.int64),
            np.array([step.quantity for step in steps], np.float64),
            np.full(count, float(_NONE)),
            np.full(count, float(_NONE)),
            np.zeros(count, np.bool_),
            np.zeros(count),
            np.full(count, NO_FAMILY),
            np.zeros(count),
        )
        for k, step in enumerate(steps):
            if step.run_minutes is not None or step.setup_minutes is not None or step.lead_hours:
                _, table.run_minutes[k], table.setup_minutes[k], _ = StepWork.of(step)
                table.lead_minutes[k] = 60 * (step.lead_hours or 0)
            if step.family or step.cost:
                table.family[k], table.cost[k] = family_number(step.family), step.cost or 0
        return table

    def with_units_left(self, units: Floats) -> StepTable:
        """What remains of the steps, when so many units of each are still to do."""
        fewer = units < self.quantity
        share = np.divide(units, self.quantity, out=np.ones(len(units)), where=fewer)
        run_minutes = np.where(self.run_minutes > 0, self.run_minutes * share, self.run_minutes)
        part_done = self.part_done | fewer
        return self._replace(quantity=units, run_minutes=run_minutes, part_done=part_done)

    def job_of_step(self) -> Ints:
        counts = self.first_step[1:] - self.first_step[:-1]
        return np.arange(len(counts)).repeat(counts)

    def take(self, jobs: Ints) -> StepTable:
        """A copy of the steps of these jobs, in this order."""
        return self.regroup(*take_ranges(self.first_step, jobs))

    def regroup(self, first_step: Ints, steps: Ints) -> StepTable:
        """A copy of these steps, divided into jobs by `first_step`."""
        return StepTable._make([first_step, *[column[steps] for column in self[1:]]])

    def join(self, later: StepTable) -> StepTable:
        """These jobs and then the `later` ones, whose functions must be numbered alike."""
        later = later._replace(first_step=later.first_step[1:] + self.first_step[-1])
        return StepTable._make(join_columns(self, later))


class JobTerms(NamedTuple):
    """What was agreed for each job. Unlike its steps, this does not change as the job is made."""

    due_clock: Floats  # clock minutes; infinite: never late
    release_clock: Floats  # no step starts before it; minus infinity: it has none
    priority: Ints

    @classmethod
    def of(cls, jobs: Sequence[JobData]) -> JobTerms:
        return cls(
            np.array([job.due.timestamp() / 60 if job.due else np.inf for job in jobs]),
            np.array([job.release.timestamp() / 60 if job.release else -np.inf for job in jobs]),
            np.array([job.priority for job in jobs], np.int64),
        )

    def take(self, jobs: Ints) -> JobTerms:
        return JobTerms._make([column[jobs] for column in self])

    def join(self, later: JobTerms) -> JobTerms:
        return JobTerms._make(join_columns(self, later))


def join_columns(first: Sequence[Any], later: Sequence[Any]) -> list[Any]:
    """Each column of a table with the other table's after it. A column may be a table itself."""
    return [
        np.concatenate((own, more)) if isinstance(own, np.ndarray) else own.join(more)
        for own, more in zip(first, later, strict=True)
    ]


def take_ranges(edges: Ints, chosen: Ints) -> tuple[Ints, Ints]:
    """Range k runs from `edges[k]` up to `edges[k + 1]`. Puts the chosen ranges end to end, and
    returns their new edges and the positions that they hold."""
    begins = edges[chosen]
    counts = edges[1:][chosen] - begins
    firsts = np.concatenate(([0], counts.cumsum()))
    return firsts, (begins - firsts[:-1]).repeat(counts) + np.arange(firsts[-1])
