"""What cell design returns, and the front of delay against moves. `--json` prints a `Result`."""

from collections.abc import Iterable, Sequence
from typing import Literal, TypeVar

from pydantic import BaseModel, ConfigDict

from messages.errors import InputError
from messages.shop import ShopProfile
from workers.cells.request.request import Method

# What is traded against moves: late jobs or, where no job has a due time, mean turnaround.
Goal = Literal["late", "turnaround"]
Origin = Literal["today", "published", "search"]
CheckKind = Literal["later_jobs", "varied_times"]


class _Frozen(BaseModel):
    model_config = ConfigDict(frozen=True)


class LayoutScores(_Frozen):
    """A layout's simulated figures, as means over replications."""

    late: float
    moves: float
    turnaround_minutes: float

    def delay(self, goal: Goal) -> float:
        return self.late if goal == "late" else self.turnaround_minutes

    def point(self, goal: Goal) -> tuple[float, float]:
        return self.delay(goal), self.moves


class Relocation(_Frozen):
    machine: str
    from_cell: str
    to_cell: str


class Flow(_Frozen):
    from_cell: str
    to_cell: str
    moves: float


class Design(LayoutScores):
    """A layout, with the figures that `simulate` gives at the result's replications and seed."""

    number: int | None  # 0: today's layout. None: shown only for comparison
    origin: Origin
    cells: tuple[tuple[str, ...], ...]
    cell_names: tuple[str, ...]
    margin: float  # of its difference from today in the goal: half of the 95 % interval
    check: LayoutScores | None  # on the result's `check`
    moved: tuple[Relocation, ...]
    utilisation: dict[str, float]
    flows: tuple[Flow, ...]

    def lay_out(self, profile: ShopProfile) -> ShopProfile:
        """The profile with each machine in its cell of this design."""
        names = zip(self.cell_names, self.cells, strict=True)
        cell_of = {machine: name for name, machines in names for machine in machines}
        for machine in sorted(cell_of.keys() ^ {m.id for m in profile.machines}):
            change = "no longer has" if machine in cell_of else "has gained"
            raise InputError(
                f"shop {profile.id!r} {change} machine {machine!r} since this design was made; "
                "submit a new design job"
            )
        placed = tuple(m.model_copy(update={"cell": cell_of[m.id]}) for m in profile.machines)
        return profile.model_copy(update={"machines": placed})


class Result(_Frozen):
    shop: str
    method: Method
    goal: Goal
    designs: tuple[Design, ...]  # numbered from 1, by rising moves
    current: Design
    published: tuple[Design, ...]
    recommended: int  # a design's number
    reason: str
    exhaustive: bool  # every layout within the rules was simulated
    jobs: int
    held_out: int  # how many of the latest jobs the search did not see
    move_minutes: float
    lead_hours: float | None
    check: CheckKind | None
    replications: int
    seed: int
    simulations: int
    seconds: float

    def design(self, number: int | None = None) -> Design:
        """None: the recommended one. 0: the layout that the shop had."""
        number = self.recommended if number is None else number
        if not 0 <= number <= len(self.designs):
            raise InputError(
                f"there is no design {number}; choose one from 1 to {len(self.designs)}, "
                "or 0 for the layout that the shop had"
            )
        return (self.current, *self.designs)[number]


_Scored = TypeVar("_Scored", bound=LayoutScores)


def pareto_front(scored: Iterable[_Scored], goal: Goal) -> list[_Scored]:
    """The layouts that no other beats in both figures, by rising moves. Of equals, the first."""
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
