"""Trials of one shop: simulations of it with some of a batch's orders, priced in money."""

from collections.abc import Sequence
from datetime import datetime

import numpy as np

from messages.job import Job
from shopsim.arrays import INSTANT, NO_LUCK, NONE, Flags, Floats, Ints
from shopsim.calendars import DAY_MINUTES, to_minutes
from shopsim.engine import run
from workers.routing.policy import Policy
from workers.routing.problem.kernel import Futures, Stakes, Trials, run_trials
from workers.routing.problem.profits import LEAST_WORTH, walk_in_profit
from workers.routing.tuning import TUNING
from workers.turnaround.forecast import JobForecast, ShopForecast, ShopJob
from workers.turnaround.model.calibration import CHANCES

_FOUR_WEEKS_MINUTES = 28 * DAY_MINUTES


class ShopTrials:
    """Tells what one shop's jobs can expect to lose, for any choice of a batch's orders.

    Its rows are the jobs that the shop holds, the candidate orders, and the expected walk-ins.
    `orders` are positions in the batch, and `row_of` gives each one's row, or NONE. `worth` is
    what each order earns here, and `best_worth` at its best shop. `futures` is how many samples
    of walk-ins to simulate.
    """

    def __init__(
        self,
        forecast: ShopForecast,
        batch: Sequence[Job],
        orders: Ints,
        worth: Floats,
        best_worth: Floats,
        policy: Policy,
        futures: int,
    ) -> None:
        self.forecast, self.orders = forecast, orders
        self.learned, self.held = forecast.learned, forecast.held
        samples = forecast.walk_ins[:futures]
        candidates = [forecast.as_order(batch[order]) for order in orders.tolist()]
        expected = [forecast.as_walk_in(job) for sample in samples for job in sample]
        self.rows = [*self.held, *candidates, *expected]
        self.order_rows = slice(len(self.held), len(self.held) + len(orders))
        self.row_of = np.full(len(batch), NONE)
        self.row_of[orders] = np.arange(len(self.rows))[self.order_rows]

        new_jobs = [row.job for row in self.rows[len(self.held) :]]
        self.jobs, self.start = forecast.compile(new_jobs)
        self.spread = forecast.spread(new_jobs)
        sizes = [self.order_rows.stop, *map(len, samples)]
        self.futures = Futures(len(samples) or 1, np.repeat([NONE, *range(len(samples))], sizes))
        self.deadline_clock = np.array([row.deadline_clock for row in self.rows])
        self.stakes = self._stakes(policy, worth[orders], best_worth[orders])
        self._last_asked: dict[tuple[int, ...], dict[str, JobForecast]] = {}
        self.steps = np.diff(self.jobs.steps.first_step)

    def mask(self, placed: Flags) -> Flags:
        """The rows that are present, from a flag for each order of the batch."""
        included = np.ones(len(self.rows), np.bool_)
        included[self.order_rows] = placed[self.orders]
        return included

    def run(self, included: Flags, toggles: Ints) -> Trials:
        """A trial for each row of `toggles`, which lists the jobs to add or to take out."""
        return run_trials(
            self.learned.arrays, self.jobs, self.start, self.futures, self.stakes, included, toggles
        )

    def as_it_is(self, included: Flags) -> Trials:
        """The trial of just the included jobs; its arrays are by row."""
        return Trials(*(array[0] for array in self.run(included, np.full((1, 1), NONE))))

    def late(self, placed: Flags) -> Flags:
        """By row: what is late in the bare simulation, with these orders and no later arrival."""
        included = self.mask(placed)
        included[self.order_rows.stop :] = False
        done = run(self.learned.arrays, self.jobs, self.start, NO_LUCK, included).done
        return done > self.stakes.deadline + INSTANT

    def trial_effort(self, included: Flags) -> float:
        """About the steps that one trial simulates."""
        runs = np.where(self.futures.only_in == NONE, self.futures.number, 1)
        left_out = self.futures.number * self.steps.sum() * TUNING.effort_per_absent_step
        return float(runs @ (self.steps * included) + left_out)

    def deliveries(self, orders: Sequence[int]) -> dict[str, JobForecast]:
        """By order id, from the shop's full model, if these orders and no others come."""
        if tuple(orders) not in self._last_asked:
            jobs = [self.rows[row].job for row in self.row_of[list(orders)]]
            self._last_asked = {tuple(orders): self.forecast.deliveries(jobs).orders}
        return self._last_asked[tuple(orders)]

    def delivered(self, row: int, working: float) -> datetime:
        """When the job is delivered, if it is done at this working minute."""
        done = max(self.forecast.now, self.learned.calendar.time_at(working))
        return self.rows[row].delivered(done)

    def working_deadline(self, clock: Floats) -> Floats:
        """The working minute by which work must end, to be done by each of these clock minutes."""
        # Working time stands still while the shop is closed, which would hide a deadline gone by.
        return self.learned.calendar.working(clock) - (clock < to_minutes(self.forecast.now))

    def _profit(self, row: ShopJob) -> float:
        placed = row.placement
        return placed.profit if placed else walk_in_profit(self.forecast.planned, row.job)

    def _stakes(self, policy: Policy, order_worth: Floats, best_worth: Floats) -> Stakes:
        calendar, now, rows = self.learned.calendar, to_minutes(self.forecast.now), self.rows
        deadline = self.working_deadline(self.deadline_clock)
        held = map(self._profit, self.held)
        expected = map(self._profit, rows[self.order_rows.stop :])
        worth = np.maximum([*held, *order_worth, *expected], LEAST_WORTH)
        share = np.ones(len(rows))
        share[self.order_rows.stop :] = TUNING.walk_in_weight / self.futures.number
        required = np.array([row.job.required for row in rows[self.order_rows]], np.bool_)
        least_chance = np.zeros(len(rows))
        least_chance[self.order_rows] = np.where(required, 0, policy.min_chance)
        # An order's waiting, and a required one's lateness, cost the same at every shop.
        # Priced by each shop's own profit, they would seem cheapest where it earns least.
        borne = worth.copy()
        borne[self.order_rows] = best_worth
        worth[self.order_rows] = np.where(required, best_worth, worth[self.order_rows])
        trust = np.full(len(rows), TUNING.trust_for_orders)
        trust[: len(self.held)] = TUNING.trust_for_held_jobs
        open_minutes = calendar.working(now + _FOUR_WEEKS_MINUTES) - calendar.working(now)
        days_per_minute = 28 / max(open_minutes, 60.0)
        per_minute = policy.waiting_cost * days_per_minute * borne * share
        return Stakes(
            deadline,
            np.ascontiguousarray(self.spread.latest(deadline)),
            CHANCES,
            least_chance,
            (worth + [policy.penalty(row.job) for row in rows]) * share,
            np.where(np.isinf(deadline), self.start.now, deadline),
            per_minute,
            trust * self.forecast.trusts_profile,
            TUNING.declined_loss,
            TUNING.haste,
        )
