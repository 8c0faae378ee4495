"""Predicts each job of a history from some moment on, knowing only its past."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np
from sklearn.model_selection import KFold

from messages.errors import InputError
from messages.fields import rfc3339
from messages.shop import ShopProfile
from shopsim.arrays import Floats, Ints
from shopsim.calendars import to_time
from workers.turnaround.baselines.fitting import Baseline, CleanedJobs, Cleaning, fit_baseline
from workers.turnaround.baselines.paper import TimeScale, paper_features
from workers.turnaround.floor.history import History
from workers.turnaround.floor.opening_hours import guess_calendar
from workers.turnaround.learning.cards import Card
from workers.turnaround.learning.fitting import Examples, fit_model
from workers.turnaround.learning.learner import Learner
from workers.turnaround.learning.schedule import LearningProgress, Schedule
from workers.turnaround.learning.training import instants_to_describe
from workers.turnaround.learning.tuning import LEARNING
from workers.turnaround.model.calibration import PROMISE, margins
from workers.turnaround.model.features import pick

Method = Literal["default", "forecast"] | Baseline

_FOLDS = 10
_CALIBRATING_SHARE = 0.15
_MOST_BASELINE_JOBS = 20_000


class Forecasts(NamedTuple):
    """The expected and promised completion of each tested job, in clock minutes."""

    expected: Floats
    promised: Floats


@dataclass
class Backtest:
    """Tests the jobs that arrive from the clock minute `start` on.

    Every method learns again whenever `retrain_jobs` more have finished; with 0, never.
    """

    history: History
    profile: ShopProfile | None
    start: float
    retrain_jobs: int
    recipe: TimeScale = field(default_factory=TimeScale)
    cards: list[Card] = field(default_factory=list, init=False)

    def __post_init__(self) -> None:
        jobs = self.history.jobs
        self.tested: Ints = np.flatnonzero(
            (jobs.arrival >= self.start) & (jobs.since == jobs.arrival)
        )
        if not len(self.tested):
            raise InputError(f"no job arrives from {self._start_text} on; give an earlier time")
        self._before = float(np.nextafter(self.start, -np.inf))
        self._completions = np.sort(jobs.left[jobs.finished])
        self._learner = Learner(self.profile, Schedule(self.retrain_jobs, 0))
        if self.profile is None:
            earlier = self._completions[: self._finished_by(self._before)]
            self._learner.opening_hours = guess_calendar(earlier)

    @property
    def can_learn(self) -> bool:
        return self._finished_by(self._before) >= LEARNING.first_jobs

    def forecasts(self, method: Method, *, promising: bool = True) -> Forecasts:
        """One method's forecasts. Without `promising` a baseline saves a fit, and has no margin."""
        if method == "forecast" and self.profile is None:
            raise InputError("the bare forecast simulates the shop, so it needs the shop's profile")
        if method == "forecast":
            return self._as_workers_would(Learner(self.profile, Schedule(0, 0)), learning=False)
        if method == "default":
            return self._as_workers_would(self._learner, learning=True)
        if not self.can_learn:
            raise self._too_early()
        return self._baseline(method, promising)

    def unknown_functions(self) -> tuple[str, ...]:
        """The history's functions that the profile, if there is one, cannot do."""
        planned, history = self._learner.planned, self.history
        if planned is None:
            return ()
        needed = np.unique(history.steps.function[history.needs_machine])
        return tuple(history.functions[f] for f in needed if f >= len(planned.function_index))

    def cleaning(self) -> Cleaning:
        return self._cleaned(self._before).cleaning

    def shuffled(self, method: Method) -> Floats | None:
        """Expected completions by 10-fold cross-validation over all jobs; NaN: not scored.

        Each job is then predicted by a model that has seen its neighbours in the queue.
        """
        if method == "forecast" or len(self._completions) < LEARNING.first_jobs:
            return None
        history, expected = self.history, np.full(len(self.history), np.nan)
        if method == "default":
            jobs, fold = self._default_folds()
        else:
            cleaned = CleanedJobs.of(history, self.profile, self.recipe)
            calendar, jobs = self.recipe.calendar(self.profile), cleaned.jobs

            def fold(learned: Ints, held_out: Ints) -> Floats:
                minutes = fit_baseline(method, cleaned.only(learned))(cleaned.features[held_out])
                arrival = calendar.working(history.jobs.arrival[jobs[held_out]])
                return calendar.clock(arrival + minutes)

        if len(jobs) < _FOLDS:
            return None
        for learned, held_out in KFold(_FOLDS, shuffle=True, random_state=0).split(jobs):
            expected[jobs[held_out]] = fold(learned, held_out)
        return expected[self.tested]

    def _default_folds(self) -> tuple[Ints, Callable[[Ints, Ints], Floats]]:
        history, learner = self.history, self._learner
        speeds = learner.model.speeds if learner.model else None
        instants = instants_to_describe(history, -np.inf, self.start, self.profile)
        instants = np.union1d(instants, history.jobs.arrival[self.tested]).tolist()
        jobs, features = learner.describer(speeds).arrivals(history, instants)
        finished = np.flatnonzero((history.jobs.finished & history.is_example)[jobs])
        jobs, calendar = jobs[finished], learner.calendar
        arrival, left = history.jobs.arrival[jobs], history.jobs.left[jobs]
        examples = Examples.of(pick(features, finished), calendar, arrival, left, np.inf)

        def fold(learned: Ints, held_out: Ints) -> Floats:
            model = fit_model(examples.only(learned), speeds, trees=True)
            estimates = model.estimate(pick(examples.features, held_out))
            return estimates.clock(estimates.minutes(0), calendar, arrival[held_out])

        return jobs, fold

    def _as_workers_would(self, learner: Learner, *, learning: bool) -> Forecasts:
        history, finished = self.history, self._finished_by(self._before)
        learner.progress = LearningProgress(reviewed_until=self.start, reviewed_jobs=finished)
        if learning and (card := learner.train(history, self._before, finished, "first")):
            self.cards.append(card)
        if learner.model is None and self.profile is None:
            raise self._too_early()
        entries = []
        for now in self._moments(LEARNING.review_jobs):
            finished = self._finished_by(now)
            entries += learner.review(history, now, finished, most=len(history))
            cause = learner.schedule.cause(learner.progress, finished, now)
            if cause and (card := learner.train(history, now, finished, cause)):
                self.cards.append(card)
        arrivals = history.jobs.arrival[self.tested]
        entries += learner.forecast(history, np.unique(arrivals[len(entries) :]))
        return Forecasts(*np.array([(e.expected, e.promised) for e in entries]).T)

    def _baseline(self, method: Baseline, promising: bool) -> Forecasts:
        arrival = self.history.jobs.arrival[self.tested]
        calendar = self.recipe.calendar(self.profile)
        minutes, margin = np.zeros((2, len(arrival)))
        for now in (self._before, *self._moments(self.retrain_jobs)):
            cleaned, later = self._cleaned(now), np.flatnonzero(arrival >= now)
            features = paper_features(
                self.history, self.tested[later], cleaned.functions, self.profile, self.recipe
            )
            minutes[later] = fit_baseline(method, cleaned)(features)
            margin[later] = _margin(method, cleaned) if promising else 0
        expected, promised = (
            np.maximum(arrival, calendar.clock(calendar.working(arrival) + span))
            for span in (minutes, minutes + margin)
        )
        return Forecasts(expected, promised)

    def _cleaned(self, now: float) -> CleanedJobs:
        return CleanedJobs.of(self.history.at(now, _MOST_BASELINE_JOBS), self.profile, self.recipe)

    def _moments(self, every_jobs: int) -> Iterator[float]:
        """Each time that so many more jobs have finished, while some are yet to arrive."""
        if every_jobs:
            first = self._finished_by(self._before) + every_jobs - 1
            times = self._completions[first::every_jobs]
            last = self.history.jobs.since[self.tested[-1]]
            yield from np.unique(times[times <= last]).tolist()

    def _finished_by(self, now: float) -> int:
        return int(self._completions.searchsorted(now, "right"))

    @property
    def _start_text(self) -> str:
        return rfc3339(to_time(self.start))

    def _too_early(self) -> InputError:
        finished = self._finished_by(self._before)
        if finished < LEARNING.first_jobs:
            cause = f"{finished} had finished, and it takes {LEARNING.first_jobs}"
        else:
            cause = (
                f"{finished} had finished, but a model is tried on {LEARNING.fewest_tried} of them "
                f"that arrived after {LEARNING.fewest_learned} others had finished, and fewer did"
            )
        return InputError(
            f"too few jobs to learn from by {self._start_text}: {cause}. Give a later --from, or "
            "the shop's profile with --shop FILE, with which the default model needs no history"
        )


def _margin(method: Baseline, cleaned: CleanedJobs) -> float:
    """The minutes to add to a baseline for it to be met 9 times in 10 on unseen jobs."""
    count = len(cleaned.jobs)
    cut = count - max(9, round(_CALIBRATING_SHARE * count))
    if cut < 1:
        return float(np.ptp(cleaned.minutes))
    predict = fit_baseline(method, cleaned.only(np.arange(cut)))
    errors = cleaned.minutes[cut:] - predict(cleaned.features[cut:])
    return max(0.0, float(margins(errors, np.zeros(len(errors), np.bool_), np.array([PROMISE]))[0]))
