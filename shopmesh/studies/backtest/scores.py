"""Runs a backtest on a history file, and scores it beside the baselines."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import groupby
from operator import attrgetter

import numpy as np
from pydantic import BaseModel, Field

from messages.shop import ShopProfile
from shopmesh.files.records import JobFile
from shopmesh.studies.backtest.forecasts import Backtest, Forecasts, Method
from shopmesh.studies.history import history_records
from shopsim.arrays import Floats
from shopsim.calendars import to_time
from workers.turnaround.floor.history import History
from workers.turnaround.floor.rows import rows_of
from workers.turnaround.learning.cards import Card
from workers.turnaround.learning.scoring import pinball
from workers.turnaround.model.calibration import PROMISE
from workers.turnaround.model.speeds import planned_shop

_BASELINES: tuple[Method, ...] = ("forecast", "paper", "boosting", "median")


class ForecastScore(BaseModel):
    """Errors over the jobs that finished, in working hours where the shop's shifts are known."""

    jobs: int
    error_hours: float | None = Field(description="The mean absolute error.")
    median_error_hours: float | None
    bias_hours: float | None = Field(description="Above 0: jobs took longer than expected.")
    within_bins: list[float] = Field(description="The shares within 0, 1 and 2 bins.")
    promises_kept: float | None = None
    pinball_hours: float | None = Field(
        None, description="A promise's mean loss: 0.9 for each hour late, 0.1 for each hour early."
    )
    median_hours: float | None = Field(None, description="The median job's real turnaround.")
    median_promise_hours: float | None = None
    longest_promise_hours: float | None = None


class BacktestSummary(ForecastScore):
    """The chosen model's score, forward in time, and what to hold it against."""

    model: Method
    shop: str | None = Field(description="The profile's id, if there was one.")
    unfinished: int = Field(description="Jobs that were predicted, and are open as the file ends.")
    hours: str = Field(description="working or clock.")
    bin_hours: float
    baselines: dict[str, ForecastScore]
    shuffled: ForecastScore | None = Field(description="10-fold cross-validation, which flatters.")
    cleaning: dict[str, int] = Field(description="What the baselines kept of the first history.")
    trainings: list[Card]


@dataclass(frozen=True)
class BacktestResult:
    backtest: Backtest
    forecasts: Forecasts
    summary: BacktestSummary

    def rows(self) -> list[tuple[str, datetime, datetime]]:
        """Each job's id, and its expected and promised completion, to the second."""
        history, (expected, promised) = self.backtest.history, self.forecasts
        ids = (history.ids[row] for row in history.jobs.row[self.backtest.tested].tolist())
        seconds = np.ceil(np.round(np.array([expected, promised]) * 60, 3))
        times = (map(to_time, clock) for clock in (seconds / 60).tolist())
        return list(zip(ids, *times, strict=True))


def read_history(file: JobFile, profile: ShopProfile | None) -> History:
    """A job file as a history, in which a step runs from its first start to its last report.

    The ledger keeps only a step's latest start and report. Whether an earlier one is still there
    depends on what came later, so a backtest must not see those.
    """
    reports = []
    for _, found in groupby(file.reports, attrgetter("job", "step")):
        parts = list(found)
        reports.append(replace(parts[-1], start=min(part.start for part in parts)))
    jobs = [job.at_shop(profile.id) for job in file.jobs] if profile else file.jobs
    records = history_records(replace(file, jobs=jobs, reports=reports))
    # The file's order settles which of the jobs that came at one instant was first.
    place = {job.id: k for k, job in enumerate(file.jobs)}
    rows = [row for record in sorted(records, key=lambda r: place[r.id]) for row in rows_of(record)]
    return History.of(rows, planned_shop(profile) if profile else None)


def run_backtest(
    backtest: Backtest,
    model: Method,
    *,
    baselines: bool = True,
    tell: Callable[[str], None] = lambda _: None,
) -> BacktestResult:
    """Scores a model, and the baselines beside it. `tell` gets each method's name as it begins."""
    tell(model)
    forecasts = backtest.forecasts(model)
    others, shuffled = {}, None
    for name in _BASELINES if baselines else ():
        if name != model and (backtest.profile if name == "forecast" else backtest.can_learn):
            tell(name)
            others[name] = score(backtest, *backtest.forecasts(name))
    if baselines:
        tell("shuffled folds")
        if (expected := backtest.shuffled(model)) is not None:
            shuffled = score(backtest, expected)
    summary = BacktestSummary(
        **dict(score(backtest, *forecasts)),
        model=model,
        shop=backtest.profile.id if backtest.profile else None,
        unfinished=int(backtest.history.is_open[backtest.tested].sum()),
        hours="working" if backtest.profile and backtest.recipe.shift_adjusted else "clock",
        bin_hours=backtest.recipe.bin_hours,
        baselines=others,
        shuffled=shuffled,
        cleaning=backtest.cleaning()._asdict(),
        trainings=backtest.cards,
    )
    return BacktestResult(backtest, forecasts, summary)


def spans(backtest: Backtest, clock: Floats) -> Floats:
    """Minutes from each tested job's arrival, in the time that is scored."""
    calendar = backtest.recipe.calendar(backtest.profile)
    arrival = backtest.history.jobs.arrival[backtest.tested]
    return calendar.working(clock) - calendar.working(arrival)


def score(backtest: Backtest, expected: Floats, promised: Floats | None = None) -> ForecastScore:
    jobs, recipe = backtest.history.jobs, backtest.recipe
    left = jobs.left[backtest.tested]
    scored = jobs.finished[backtest.tested] & ~np.isnan(expected)
    actual, predicted = spans(backtest, left)[scored], spans(backtest, expected)[scored]
    errors, apart = (actual - predicted) / 60, np.abs(recipe.bins(actual) - recipe.bins(predicted))
    found = ForecastScore(
        jobs=len(errors),
        error_hours=_rounded(np.mean, np.abs(errors)),
        median_error_hours=_rounded(np.median, np.abs(errors)),
        bias_hours=_rounded(np.mean, errors),
        within_bins=[_rounded(np.mean, apart <= bins) or 0 for bins in range(3)],
        median_hours=_rounded(np.median, actual / 60),
    )
    if promised is not None:
        # A job that is still open past its promise has broken it.
        ends = max(jobs.left[jobs.finished].max(initial=0), jobs.since[-1])
        is_judged = scored | (np.isinf(left) & (promised < ends))
        took, given = (spans(backtest, clock) / 60 for clock in (np.minimum(left, ends), promised))
        found.promises_kept = _rounded(np.mean, (left <= promised)[is_judged])
        found.pinball_hours = _rounded(np.mean, pinball(took - given, PROMISE)[is_judged])
        found.median_promise_hours = _rounded(np.median, given)
        found.longest_promise_hours = _rounded(np.max, given)
    return found


def _rounded(summary: Callable[[Floats], float | np.floating], values: np.ndarray) -> float | None:
    return round(float(summary(values)), 4) if len(values) else None
