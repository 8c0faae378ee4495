"""The Pareto front of delay against moves."""

from collections.abc import Iterable, Sequence
from typing import TypeVar

from workers.cells.result.result import Goal, LayoutScores

_Scored = TypeVar("_Scored", bound=LayoutScores)


def pareto_front(scored: Iterable[_Scored], goal: Goal) -> list[_Scored]:
    """Those that no other beats, by rising moves. Of equals, the first stays."""
    front: list[_Scored] = []
    for one in sorted(scored, key=lambda one: (one.moves, one.delay(goal))):
        if not front or one.delay(goal) < front[-1].delay(goal):
            front.append(one)
    return front


def thin(front: Sequence[_Scored], goal: Goal, most: int) -> list[_Scored]:
    """Drops the points that add the least area to a front. Its ends stay."""
    kept = list(front)

    def area(k: int) -> float:
        return (kept[k + 1].moves - kept[k].moves) * (kept[k - 1].delay(goal) - kept[k].delay(goal))

    while len(kept) > max(most, 2):
        del kept[min(range(1, len(kept) - 1), key=area)]
    return kept
