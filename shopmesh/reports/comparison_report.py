"""A comparison as a page of charts."""

from collections.abc import Callable, Mapping, Sequence
from itertools import accumulate
from pathlib import Path

from markupsafe import Markup
from matplotlib.axes import Axes

from shopmesh.reports.page import write_page
from shopmesh.reports.plots import plot_svg
from shopmesh.studies.comparison.results import Comparison, Score
from workers.routing.policy import METHODS_IN_WORDS

_MARKERS = "osD^v"
_MEASURES: dict[str, Callable[[Score], float]] = {
    "On-time profit": lambda score: score.on_time_profit,
    "Late jobs": lambda score: score.late,
}


def write_report(path: Path, found: Comparison) -> None:
    hours = [run.working_hours for run in found.deadlines]
    deadline_charts, loop_charts = [], []
    for name, measure in _MEASURES.items():
        by_deadline = {
            method: [measure(run.methods[method]) for run in found.deadlines]
            for method in found.closed_loop
        }
        deadline_charts.append(_chart(hours, by_deadline, "Working hours to the deadline", name))
        so_far = {
            method: [0, *accumulate(map(measure, result.weeks))]
            for method, result in found.closed_loop.items()
        }
        weeks = range(max(map(len, so_far.values())))
        loop_charts.append(_chart(weeks, so_far, "Week", f"{name} so far"))
    write_page(
        path,
        "comparison.html",
        title="Routing methods compared",
        found=found,
        in_words=METHODS_IN_WORDS,
        deadline_charts=deadline_charts,
        loop_charts=loop_charts,
    )


def _chart(
    x: Sequence[float], lines: Mapping[str, Sequence[float]], x_label: str, y_label: str
) -> Markup:
    def draw(axes: Axes) -> None:
        for (method, y), marker in zip(lines.items(), _MARKERS, strict=False):
            axes.plot(
                x[: len(y)],
                y,
                marker=marker,
                markersize=5,
                alpha=0.85,
                label=METHODS_IN_WORDS[method],
            )
        axes.set(xlabel=x_label, ylabel=y_label, xticks=x[:: 1 + len(x) // 14])
        axes.xaxis.set_inverted(x[0] > x[-1])
        axes.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
        axes.yaxis.set_major_formatter("{x:,.0f}")
        axes.update_datalim([(x[0], 0), (x[0], 1)])
        axes.autoscale_view()
        axes.legend(fontsize="small")

    return plot_svg(draw, f"{y_label} by {x_label.lower()}, for each method", width=5, height=3.4)
