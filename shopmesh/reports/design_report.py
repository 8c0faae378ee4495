"""The report of a cell design."""

from functools import partial
from typing import Any

from matplotlib.axes import Axes

from messages.shop import ShopProfile
from shopmesh.reports.cell_picture import cell_picture
from shopmesh.reports.outliers import chart_limit
from shopmesh.reports.page import render_page
from shopmesh.reports.plots import BLUE, GREEN, ORANGE, RED, plot_svg
from workers.cells.result.result import Design, Result
from workers.cells.result.wording import (
    CHECK_TITLES,
    GOAL_TITLES,
    MINUTES_SHOWN_AS_HOURS,
    describe_basis,
    describe_delay,
)


def design_report(profile: ShopProfile, result: Result, number: int | None = None) -> str:
    """One HTML page about a design: by default, the recommended one."""
    chosen, goal_title = result.design(number), GOAL_TITLES[result.goal]
    return render_page(
        "design.html",
        title=f"Cell design for {result.shop}",
        result=result,
        chosen=chosen,
        today=result.current,
        goal_title=goal_title,
        check_title=result.check and CHECK_TITLES[result.check],
        delay=lambda scores: describe_delay(scores.delay(result.goal), result.goal),
        plot=plot_svg(partial(_draw_trade_off, result, chosen), f"{goal_title} against moves"),
        picture=cell_picture(profile, chosen),
        todays_picture=cell_picture(profile, result.current),
        functions={machine.id: ", ".join(machine.functions) for machine in profile.machines},
        basis=describe_basis(result).split("`"),
    )


def _draw_trade_off(result: Result, chosen: Design, axes: Axes) -> None:
    unit, label = 1, GOAL_TITLES[result.goal]
    if result.goal == "turnaround":
        is_long = result.current.turnaround_minutes >= MINUTES_SHOWN_AS_HOURS
        unit, label = (60, f"{label} (hours)") if is_long else (1, f"{label} (minutes)")

    far = (result.current, *result.published)
    most_moves = chart_limit([d.moves for d in result.designs], [d.moves for d in far])
    delays, far_delays = ([d.delay(result.goal) for d in part] for part in (result.designs, far))
    most_delay = chart_limit(delays, far_delays)

    def place(design: Design) -> tuple[float, float]:
        return min(design.moves, most_moves), min(design.delay(result.goal), most_delay) / unit

    for design in far:
        if design.moves > most_moves or design.delay(result.goal) > most_delay:
            really = f"really {design.moves:,.0f}; {design.delay(result.goal) / unit:,.1f}"
            axes.annotate(really, place(design), (0, -14), textcoords="offset points", ha="center")

    def mark(designs: tuple[Design, ...], **style: Any) -> None:
        style.setdefault("linestyle", "none")
        axes.plot(*zip(*map(place, designs), strict=True), **style)

    if result.method == "default":
        front = {"linestyle": "-", "linewidth": 1, "drawstyle": "steps-post"}
        mark(result.designs, marker="o", markersize=4, color=BLUE, label="Designs", **front)
    if result.published:
        title = "Published method, with its number of cells"
        mark(result.published, marker="s", color=ORANGE, label=title)
    for design in result.published:
        cells = str(len(design.cells))
        axes.annotate(cells, place(design), (0, 6), textcoords="offset points", ha="center")
    mark((result.current,), marker="D", markersize=7, color=RED, label="Today")
    ring = {"markersize": 14, "markerfacecolor": "none", "markeredgewidth": 2}
    is_recommended = chosen.number == result.recommended
    title = f"Design {chosen.number}" + ", recommended" * is_recommended
    mark((chosen,), marker="o", color=GREEN, label=title, **ring)

    axes.set(xlabel="Moves between cells", ylabel=label)
    axes.margins(0.07, 0.12)
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=4)
