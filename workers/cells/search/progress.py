"""How far a design has got, and which chunks come next."""

from typing import Literal, NamedTuple

from pydantic import BaseModel

from workers.cells.request.request import Options
from workers.cells.result.result import Goal, LayoutScores, Origin, pareto_front, thin
from workers.cells.search.tuning import SEARCH

DesignStage = Literal["starting", "searching", "checking"]
Layout = tuple[int, ...]


class Chunk(NamedTuple):
    stage: DesignStage
    number: int


class FoundLayout(LayoutScores):
    """A layout that the search found. Its scores are on the search's own sample, and flatter it."""

    layout: Layout
    origin: Origin
    cells: int
    moved: int


class Checkpoint(BaseModel):
    """What has been found, by one chunk or by all so far."""

    goal: Goal = "late"
    front: list[FoundLayout] = []
    published: dict[int, Layout] = {}  # by the number of cells
    least_flow: Layout | None = None  # the fewest moves for all jobs, where some are held out
    parts: int | None = None  # the search chunks that try every layout; None: too many layouts
    simulations: int = 0

    def merge(self, gain: "Checkpoint") -> "Checkpoint":
        candidates = sorted(self.front + gain.front, key=lambda c: (c.moved, c.cells))
        front = pareto_front(candidates, gain.goal)
        return Checkpoint(
            goal=gain.goal,
            front=front if gain.parts else thin(front, gain.goal, SEARCH.front_size),
            published=self.published | gain.published,
            least_flow=self.least_flow or gain.least_flow,
            parts=gain.parts,
            simulations=self.simulations + gain.simulations,
        )


class DesignProgress(BaseModel):
    """A design's stage and its open chunks. A stage ends when no more chunks are needed."""

    stage: DesignStage = "starting"
    open: list[int]  # chunks of this stage that are handed out and not yet done
    opened: int = 0  # how many search chunks have been handed out
    seconds: float = 0  # for how long some chunk or other has been worked on
    busy_until: float = 0
    share: float = 0  # of the search, from 0 to 1

    @classmethod
    def at_start(cls, options: Options) -> "DesignProgress":
        """A chunk for the published method at each number of cells, and chunk 0 for the rest."""
        fewest, most = options.cells
        return cls(open=[0] * (options.method == "default") + [*range(fewest, most + 1)])

    def chunks(self) -> list[Chunk]:
        return [Chunk(self.stage, number) for number in self.open]

    def close(self, chunk: Chunk, began: float, ended: float) -> None:
        """Notes a chunk as done. Overlapping seconds count once, so more workers search more."""
        self.open.remove(chunk.number)
        self.seconds += max(0.0, ended - max(began, self.busy_until))
        self.busy_until = max(self.busy_until, ended)

    def open_more(self, options: Options, found: Checkpoint, workers: int) -> None:
        if self.stage == "starting" and not self.open:
            self.stage = "searching"
        self.share = min(1.0, self._share(options, found))
        if self.stage == "searching":
            while len(self.open) < workers and self.share < 1 and self.opened != found.parts:
                self.open.append(self.opened)
                self.opened += 1
            if not self.open:
                self.stop()

    def stop(self) -> None:
        """Goes on to the check, whatever is still open."""
        self.stage, self.open = "checking", [0]

    def _share(self, options: Options, found: Checkpoint) -> float:
        if options.method == "paper":
            return 1 - len(self.open) / (options.cells[1] - options.cells[0] + 1)
        if found.parts:
            return (self.opened - len(self.open)) / found.parts if self.opened else 0.0
        if options.simulations:
            return found.simulations / options.simulations
        return self.seconds / options.seconds
