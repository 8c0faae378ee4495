"""A backtest as one page: its scores, predicted against actual, and how both held up over time."""

from pathlib import Path

import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes

from shopmesh.reports import backtest_wording as words
from shopmesh.reports.page import write_page
from shopmesh.reports.plots import BLUE, GREY, RED, plot_svg
from shopmesh.studies.backtest.scores import BacktestResult, spans
from shopsim.calendars import DAY_MINUTES

_MOST_POINTS = 3_000
_PERIODS = 12


def write_backtest_report(path: Path, result: BacktestResult, source: str) -> None:
    summary = result.summary
    errors = {name: score.error_hours for name, score in summary.baselines.items()}
    best = min((error for error in errors.values() if error is not None), default=None)
    write_page(
        path,
        "backtest.html",
        title=f"Turnaround backtest: {source}",
        summary=summary,
        best_baseline=best,
        words=words,
        plots=_Plots(result) if summary.jobs else None,
    )


class _Plots:
    """Draws the charts of the jobs that finished, in hours from their arrival."""

    def __init__(self, result: BacktestResult) -> None:
        backtest, (expected, promised) = result.backtest, result.forecasts
        jobs, tested = backtest.history.jobs, backtest.tested
        done = jobs.finished[tested]
        self._unit = f"{result.summary.hours} hours"
        self._days = jobs.arrival[tested][done] / DAY_MINUTES  # matplotlib's dates count so too
        self._actual = spans(backtest, jobs.left[tested])[done] / 60
        self._expected = spans(backtest, expected)[done] / 60
        self._kept = (jobs.left[tested] <= promised)[done]
        self._periods = np.array_split(
            np.arange(len(self._days)), min(_PERIODS, len(self._days) // 20 + 1)
        )

    def scatter(self) -> Markup:
        def draw(axes: Axes) -> None:
            count = len(self._days)
            shown = np.zeros(count, np.bool_)
            shown[np.random.default_rng(0).permutation(count)[:_MOST_POINTS]] = True
            for chosen, colour, label in (
                (self._kept, BLUE, "promise kept"),
                (~self._kept, RED, "promise broken"),
            ):
                x, y = self._expected[chosen & shown], self._actual[chosen & shown]
                axes.plot(x, y, ".", color=colour, alpha=0.5, markersize=4, label=label)
            axes.axline((0, 0), slope=1, color=GREY, linewidth=1)
            axes.set(xlabel=f"predicted, {self._unit}", ylabel=f"actual, {self._unit}")
            axes.legend(markerscale=3)

        return plot_svg(draw, "Predicted against actual turnaround", height=5.5)

    def errors(self) -> Markup:
        def draw(axes: Axes) -> None:
            self._over_time(axes, np.abs(self._actual - self._expected))
            axes.set(ylabel=f"mean error, {self._unit}", ylim=(0, None))

        return plot_svg(draw, "Mean error by time of arrival", height=2.6)

    def promises(self) -> Markup:
        def draw(axes: Axes) -> None:
            self._over_time(axes, 100.0 * self._kept)
            axes.axhline(90, color=GREY, linewidth=1, linestyle="--")
            axes.set(ylabel="promises kept, %", ylim=(0, 103))

        return plot_svg(draw, "Promises kept by time of arrival", height=2.6)

    def _over_time(self, axes: Axes, values: np.ndarray) -> None:
        days = [self._days[period].mean() for period in self._periods]
        axes.plot(days, [values[period].mean() for period in self._periods], "o-", color=BLUE)
        axes.set_xlim(self._days[0] - 0.5, self._days[-1] + 0.5)
        axes.xaxis_date()
        axes.tick_params("x", labelsize=8)
