"""One shop with a batch's orders compiled in, ready for trials."""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta

import numpy as np

from messages import limits
from messages.job import Job
from shopsim.arrays import INSTANT, NO_LUCK, NONE, Flags, Floats, Ints
from shopsim.calendars import DAY_MINUTES, to_minutes
from shopsim.engine import run
from workers.routing.policy import Policy
from workers.routing.problem.kernel import Futures, Stakes, Trials, run_trials
from workers.routing.problem.profits import delivery_minutes, worth_of
from workers.routing.shop_view import HeldJob, ShopView
from workers.turnaround.forecast import Prediction
from workers.turnaround.model.calibration import CHANCES

# The last time that an event can carry.
END_OF_TIME = datetime(limits.LAST_YEAR, 12, 31, tzinfo=UTC)

# With nothing learned and no variability stated, the profile is largely taken at its word: to
# make a job late costs nearly all its profit. The rest of the weight prefers time to spare.
_TRUST_FOR_HELD_JOBS = 0.97
_TRUST_FOR_ORDERS = 0.7
# The orders of later batches are not simulated, yet will lengthen the queues that walk-ins meet.
_WALK_IN_WEIGHT = 3.0
_EFFORT_OF_ABSENT_STEP = 0.05
_FOUR_WEEKS_MINUTES = 28 * DAY_MINUTES


class ShopTrials:
    """Its rows are the jobs that the shop holds, the candidate orders, and the expected walk-ins.

    `orders` are positions in the batch, and `row_of` gives each one's row, or NONE. `worth` is
    each order's here, and `best_worth` at its best shop.
    """

    def __init__(
        self,
        view: ShopView,
        batch: Sequence[Job],
        orders: Ints,
        worth: Floats,
        best_worth: Floats,
        policy: Policy,
        futures: int,
    ) -> None:
        self.view, self.orders = view, orders
        self.shop = view.outlook.shop
        self.held = view.held_jobs()
        profile = view.live.profile
        samples = view.walk_ins[:futures]
        candidates = [
            HeldJob(batch[order], float(worth[order]), delivery_minutes(profile, batch[order]))
            for order in orders.tolist()
        ]
        expected = [view.walk_in(job) for sample in samples for job in sample]
        self.rows = [*self.held, *candidates, *expected]
        self.order_rows = slice(len(self.held), len(self.held) + len(orders))
        self.row_of = np.full(len(batch), NONE)
        self.row_of[orders] = np.arange(len(self.rows))[self.order_rows]

        new_jobs = [row.job for row in self.rows[len(self.held) :]]
        self.jobs, self.start = view.outlook.compile(new_jobs)
        self.spread = view.outlook.spread(new_jobs)
        sizes = [self.order_rows.stop, *map(len, samples)]
        self.futures = Futures(len(samples) or 1, np.repeat([NONE, *range(len(samples))], sizes))
        self.stakes = self._stakes(policy, best_worth[orders])
        self._predicted: dict[tuple[int, ...], list[Prediction]] = {}
        self.steps = np.diff(self.jobs.first_step)

    def mask(self, placed: Flags) -> Flags:
        """The rows that are present, from a flag for each order of the batch."""
        included = np.ones(len(self.rows), np.bool_)
        included[self.order_rows] = placed[self.orders]
        return included

    def trials(self, included: Flags, toggles: Ints) -> Trials:
        return run_trials(
            self.shop.arrays, self.jobs, self.start, self.futures, self.stakes, included, toggles
        )

    def as_it_is(self, included: Flags) -> Trials:
        """The one trial with no change; its arrays are by row."""
        return Trials(*(array[0] for array in self.trials(included, np.full((1, 1), NONE))))

    def late(self, placed: Flags) -> Flags:
        """By row: what is late in the plain forecast, with these orders and no later arrival."""
        included = self.mask(placed)
        included[self.order_rows.stop :] = False
        done = run(self.shop.arrays, self.jobs, self.start, NO_LUCK, included).done
        return done > self.stakes.deadline + INSTANT

    def trial_effort(self, included: Flags) -> float:
        """About the steps that one trial simulates."""
        runs = np.where(self.futures.only_in == NONE, self.futures.number, 1)
        left_out = self.futures.number * self.steps.sum() * _EFFORT_OF_ABSENT_STEP
        return float(runs @ (self.steps * included) + left_out)

    def predict(self, orders: Sequence[int]) -> list[Prediction]:
        """The full model's delivery times for these orders, if they and no others come."""
        if tuple(orders) not in self._predicted:
            rows = [*self.held, *(self.rows[row] for row in self.row_of[list(orders)])]
            found = predict_deliveries(self.view, rows, len(self.held))
            self._predicted = {tuple(orders): found[len(self.held) :]}
        return self._predicted[tuple(orders)]

    def delivered(self, row: int, working: float) -> datetime:
        """When the job is delivered, if it is done at this working minute."""
        done = max(self.view.now, self.shop.calendar.time_at(working))
        return min(END_OF_TIME, done + timedelta(minutes=self.rows[row].delivery_minutes))

    def _stakes(self, policy: Policy, best_worth: Floats) -> Stakes:
        calendar, now, rows = self.shop.calendar, to_minutes(self.view.now), self.rows
        due = np.array([_deadline(row) for row in rows])
        # Working time stands still while the shop is closed, which would hide a deadline gone by.
        deadline = calendar.working(due) - (due < now)
        worth = np.array([worth_of(row.profit) for row in rows])
        share = np.ones(len(rows))
        share[self.order_rows.stop :] = _WALK_IN_WEIGHT / self.futures.number
        required = np.array([row.job.required for row in rows[self.order_rows]], np.bool_)
        least_chance = np.zeros(len(rows))
        least_chance[self.order_rows] = np.where(required, 0, policy.min_chance)
        # What an order must bear at any shop is priced alike at all, or the dearest would gain.
        borne = worth.copy()
        borne[self.order_rows] = best_worth
        worth[self.order_rows] = np.where(required, best_worth, worth[self.order_rows])
        trust = np.full(len(rows), _TRUST_FOR_ORDERS)
        trust[: len(self.held)] = _TRUST_FOR_HELD_JOBS
        open_minutes = calendar.working(now + _FOUR_WEEKS_MINUTES) - calendar.working(now)
        days_per_minute = 28 / max(open_minutes, 60.0)
        per_minute = policy.waiting_cost * days_per_minute * borne * share
        return Stakes(
            deadline,
            np.ascontiguousarray(self.spread.latest(deadline)),
            CHANCES,
            least_chance,
            (worth + policy.late_penalty) * share,
            np.where(np.isinf(deadline), self.start.now, deadline),
            per_minute,
            trust * self.view.is_taken_at_its_word,
        )


def predict_deliveries(view: ShopView, rows: Sequence[HeldJob], held: int) -> list[Prediction]:
    """For the first `held` rows, which are the shop's own, and the orders that follow them."""
    trips = [timedelta(minutes=row.delivery_minutes) for row in rows]
    deadlines = [row.job.due and row.job.due - trip for row, trip in zip(rows, trips, strict=True)]
    found = view.outlook.predict([row.job for row in rows[held:]], deadlines)
    return [
        Prediction(
            min(END_OF_TIME, p.expected + trip),
            min(END_OF_TIME, p.promised + trip),
            0.0 if due and due < view.now else p.on_time_chance,
        )
        for p, trip, due in zip(found, trips, deadlines, strict=True)
    ]


def _deadline(row: HeldJob) -> float:
    """The clock minute by which the job must leave the shop."""
    return np.inf if row.job.due is None else to_minutes(row.job.due) - row.delivery_minutes
