"""Chooses one design of the front, and says why."""

from collections.abc import Sequence

import numpy as np

from workers.cells.result.result import CheckKind, Design, Goal, LayoutScores
from workers.cells.result.wording import describe_delay, describe_number

_CHECKS: dict[CheckKind, str] = {
    "later_jobs": "On the later jobs, which the search did not see,",
    "varied_times": "With step times that vary by a tenth,",
}


def recommend(
    designs: Sequence[Design], today: Design, goal: Goal, check: CheckKind | None
) -> tuple[int, str]:
    """The number of the design that saves the most, in its stated figures and in the check.

    Delay and moves count alike, each as a share of today's. Designs that are no worse than today's
    layout in any of these figures come first, and then those that are no worse in delay.
    """
    checked = [design for design in designs if design.check]

    def figures(design: Design) -> tuple[float, ...]:
        return design.point(goal) + (design.check.point(goal) if checked and design.check else ())

    contenders = checked or designs
    table, base = np.array([figures(design) for design in contenders]), np.array(figures(today))
    no_worse = table <= base
    rank = no_worse.all(axis=1).astype(int) + no_worse[:, ::2].all(axis=1)
    # Where today has none of something, the most that any design has stands in.
    scale = np.where(base > 0, base, np.maximum(table.max(axis=0), 1))
    cost = (table / scale).mean(axis=1) + [_upheaval(design) for design in contenders]
    design = contenders[np.lexsort((cost, -rank))[0]]
    sentences = [
        _why(len(designs), int(rank.max()), goal),
        f"It has {_compare(design, today, goal)}.",
        _doubt(design, today, goal),
    ]
    if not design.moved:
        sentences = [
            "It is today's layout: no design found beats that without giving up something."
        ]
    elif check and design.check and today.check:
        sentences.append(f"{_CHECKS[check]} it has {_compare(design.check, today.check, goal)}.")
    return designs.index(design) + 1, " ".join(filter(None, sentences))


def _upheaval(design: Design) -> float:
    """A cost for cells used and machines moved, small enough only to settle near ties."""
    machines = sum(map(len, design.cells))
    return 0.005 * len(design.cells) + 0.03 * len(design.moved) / machines


def _why(designs: int, rank: int, goal: Goal) -> str:
    delay = "late jobs" if goal == "late" else "turnaround"
    both = f"both {delay} and moves"
    if designs == 1:
        return f"Of the designs found within the limits, it is the best in {both}."
    return (
        f"No design found matches today's layout in {delay}. This one is the best balance.",
        f"No design found matches today's layout in {both}. "
        f"Of those that match it in {delay}, this one is the best balance.",
        f"Of the designs that match or beat today's layout in {both}, it saves the most.",
    )[rank]


def _compare(one: LayoutScores, today: LayoutScores, goal: Goal) -> str:
    own, base = (describe_delay(scores.delay(goal), goal) for scores in (one, today))
    late = f"{own} late {'job' if own == '1' else 'jobs'}"
    delay = late if goal == "late" else f"a mean turnaround of {own}"
    moves = f"{describe_number(one.moves)} moves against {describe_number(today.moves)}"
    return f"{delay} against today's {base}, and {moves}"


def _doubt(design: Design, today: Design, goal: Goal) -> str:
    if design.margin and abs(design.delay(goal) - today.delay(goal)) <= design.margin:
        what = "late jobs" if goal == "late" else "turnaround"
        return f"The difference in {what} is small enough to be chance."
    return ""
