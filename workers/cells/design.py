"""Designs cells in this process, with no server."""

import time
from collections.abc import Callable
from datetime import UTC, datetime

from messages.job import Job, Step
from messages.shop import Capability, Machine, ShopProfile
from workers.cells.chunks import do_chunk
from workers.cells.request.request import Options, Request
from workers.cells.result.result import Result
from workers.cells.result.validate import conclude
from workers.cells.search.problem import Study
from workers.cells.search.progress import Checkpoint, DesignProgress
from workers.cells.search.search import search
from workers.cells.search.starts import own_openings, published_opening

# Called after each chunk. Returning True stops the search, and the result is what it has found.
Watcher = Callable[[DesignProgress, Checkpoint], bool | None]


def warm_up() -> None:
    """Compiles or loads every kernel, so that this is not taken from the search's seconds."""
    functions = {"cut": Capability(units_per_hour=1)}
    machines = tuple(Machine(id=name, functions=functions) for name in "AB")
    step = Step(function="cut", quantity=1)
    jobs = (Job(id="1", arrival=datetime(2026, 1, 1, tzinfo=UTC), steps=(step, step)),)
    profile = ShopProfile(id="warm-up", machines=machines)
    study = Study(Request(profile=profile, jobs=jobs, options=Options(cells=(2, 2))))
    found = own_openings(study).merge(published_opening(study, 2))
    conclude(study, DesignProgress(open=[]), found.merge(search(study, found.front, 0, 1)))


def work_through(request: Request, watch: Watcher | None = None) -> Result:
    study, found, progress = Study(request), Checkpoint(), DesignProgress.at_start(request.options)
    while progress.stage != "checking":
        chunk, began = progress.chunks()[0], time.monotonic()
        found = found.merge(do_chunk(study, chunk, progress, found))
        progress.close(chunk, began, time.monotonic())
        progress.open_more(request.options, found, workers=1)
        if watch and watch(progress, found) and found.front:
            progress.stop()
    return conclude(study, progress, found)
