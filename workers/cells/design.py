"""Designs cells with no server. The workers do the same chunks."""

import time
from collections.abc import Callable
from datetime import UTC, datetime

from messages.job import Job, Step
from messages.shop import Capability, Machine, ShopProfile
from workers.cells.request.request import Options, Request
from workers.cells.result.result import Result
from workers.cells.result.validate import conclude
from workers.cells.search.anneal import score
from workers.cells.search.problem import DesignProblem
from workers.cells.search.progress import Checkpoint, Chunk, DesignProgress
from workers.cells.search.search import search, try_every_layout
from workers.cells.search.starts import own_openings, published_opening
from workers.cells.search.tuning import SEARCH

# Called after each chunk. Returning True stops the search, and the result is what it has found.
Watcher = Callable[[DesignProgress, Checkpoint], bool | None]


def warm_up() -> None:
    """Compiles or loads every kernel, so that this is not taken from the search's seconds."""
    functions = {"cut": Capability(units_per_hour=1)}
    machines = tuple(Machine(id=name, functions=functions) for name in "AB")
    step = Step(function="cut", quantity=1)
    jobs = (Job(id="1", arrival=datetime(2026, 1, 1, tzinfo=UTC), steps=(step, step)),)
    profile = ShopProfile(id="warm-up", machines=machines)
    problem = DesignProblem(Request(profile=profile, jobs=jobs, options=Options(cells=(2, 2))))
    found = own_openings(problem).merge(published_opening(problem, 2))
    conclude(problem, DesignProgress(open=[]), found.merge(search(problem, found.front, 0, 1)))


def design_cells(request: Request, watch: Watcher | None = None) -> Result:
    """Searches to the end, or until `watch` stops it, and returns the checked designs."""
    problem, found, progress = (
        DesignProblem(request),
        Checkpoint(),
        DesignProgress.at_start(request.options),
    )
    while progress.stage != "checking":
        chunk, began = progress.chunks()[0], time.monotonic()
        found = found.merge(do_chunk(problem, chunk, progress, found))
        progress.close(chunk, began, time.monotonic())
        progress.open_more(request.options, found, workers=1)
        if watch and watch(progress, found) and found.front:
            progress.stop()
    return conclude(problem, progress, found)


def do_chunk(
    problem: DesignProblem, chunk: Chunk, progress: DesignProgress, found: Checkpoint
) -> Checkpoint:
    """Does about a second of starting or searching, and returns what that adds to `found`."""
    if chunk.stage == "starting":
        return published_opening(problem, chunk.number) if chunk.number else own_openings(problem)
    if found.parts:
        return try_every_layout(problem, chunk.number)
    if problem.options.simulations:  # the clock has no say, so the seed settles the result
        left = problem.options.simulations - found.simulations
        return search(problem, found.front, chunk.number, min(problem.simulations_in_chunk, left))

    rate = problem.simulations_per_second or _first_rate(problem)
    seconds = min(SEARCH.chunk_seconds, problem.options.seconds - progress.seconds)
    began = time.perf_counter()
    gain = search(problem, found.front, chunk.number, int(rate * seconds))
    problem.simulations_per_second = (rate + gain.simulations / (time.perf_counter() - began)) / 2
    return gain


def _first_rate(problem: DesignProblem) -> float:
    """Simulations a second, by a short trial. Capped, as the trial may have had an idle core."""
    began = time.perf_counter()
    score(problem.sample, problem.rules, problem.rules.home[None])
    rate = problem.sample.replications / (time.perf_counter() - began)
    return min(rate, problem.simulations_in_chunk)
