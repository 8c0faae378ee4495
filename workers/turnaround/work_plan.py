"""When, and on which machine, a shop's forecast has each step that is still to do."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from shopsim.arrays import ALL_JOBS, NO_LUCK, NONE, Ints
from shopsim.calendars import to_minutes
from shopsim.completions import step_clocks
from shopsim.engine import run
from shopsim.runs.simulation import Spans
from workers.turnaround.forecast import JobForecast, ShopForecast


@dataclass(frozen=True)
class WorkPlan:
    """The simulation behind a forecast, at the learned speeds and with no further arrival.

    `jobs` are the open jobs and then the reserved orders. `job` and `number` are for each step
    of `spans`: its place in `jobs`, and its number in that job.
    """

    jobs: list[JobForecast]
    spans: Spans
    job: Ints
    number: Ints

    @classmethod
    def of(cls, forecast: ShopForecast) -> Self:
        shop, (queue, start) = forecast.learned, forecast.floor
        found = forecast.deliveries()
        jobs = [*found.open_jobs.values(), *found.reserved.values()]
        arrays = queue.compile(shop)
        records = run(shop.arrays, arrays, start, NO_LUCK, ALL_JOBS)
        spans = Spans.of(records, *step_clocks(shop.calendar, arrays, records))
        # What began earlier is under way now, and so is a vendor that is overdue.
        now = to_minutes(forecast.now)
        spans = spans._replace(start=np.maximum(spans.start, now), end=np.maximum(spans.end, now))

        done = [record.steps_done() for record in forecast.live.open_jobs]
        done += [(False,) * len(order.job.steps) for order in found.reserved.values()]
        counts = np.diff(arrays.steps.first_step).tolist()
        numbers = [n for own in zip(done, counts, strict=True) for n in _numbers(*own)]
        return cls(jobs, spans, arrays.steps.job_of_step(), np.array(numbers, np.int64))

    def first_spans(self) -> dict[tuple[int, int], tuple[int | None, float]]:
        """By job and step number: the machine, if it needs one, and its start in clock minutes."""
        step, machine, start, _ = Spans._make(column[::-1] for column in self.spans)
        steps = zip(self.job[step].tolist(), self.number[step].tolist(), strict=True)
        machines = (None if k == NONE else k for k in machine.tolist())
        return dict(zip(steps, zip(machines, start.tolist(), strict=True), strict=True))


def _numbers(done: tuple[bool, ...], count: int) -> list[int]:
    """Of the last `count` steps to do. A forecast may take others as done with no report."""
    left = [number for number, is_done in enumerate(done, 1) if not is_done]
    if len(left) < count:
        left = list(range(1, len(done) + 1))
    return left[len(left) - count :]
