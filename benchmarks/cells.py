"""Cell design against the published method, against CP-SAT, and on one worker and two.

python -m benchmarks.cells published --seeds 0 1 2 3 4 --max-machines 40
python -m benchmarks.cells cp-sat --seeds 0 1 2
python -m benchmarks.cells workers
python -m benchmarks.cells public DATA_FOLDER
"""

import argparse
import os
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import psutil

from benchmarks.cells_peer import cp_sat_moves, thirty_machines
from messages.job import Job
from messages.shop import ShopProfile
from shopmesh.files.jobs import read_jobs
from shopmesh.files.options import ReadOptions
from shopmesh.files.profiles import read_profile
from shopmesh.server.children import start_tethered, stop
from shopmesh.server.launching import launch_up
from shopmesh.studies.inference.profile import infer_profile
from shopsim.enterprise import cell_case
from workers.cells.design import design_cells, warm_up
from workers.cells.request.intake import new_request
from workers.cells.request.request import Options
from workers.cells.result.result import Design, Result
from workers.cells.service import control
from workers.runtime.database import Database
from workers.runtime.heartbeats import living_roles, living_workers


def design(profile: ShopProfile, jobs: list[Job] | tuple[Job, ...], **flags: Any) -> Result:
    return design_cells(new_request(profile, jobs, Options.of(**flags)))


def describe(one: Design, result: Result) -> str:
    if result.goal == "late":
        return f"{one.late:.1f} late, {one.moves:.0f} moves"
    return f"{one.turnaround_minutes / 60:.1f} h, {one.moves:.0f} moves"


def against_published(arguments: argparse.Namespace) -> None:
    """The published method runs by itself, on the same request."""
    for seed in arguments.seeds:
        case = cell_case(seed, scale=arguments.scale, variability=arguments.variability)
        flags = {"cells": "2-8", "max_machines": arguments.max_machines, "seed": seed}
        published = design(*case, method="paper", **flags).designs
        result = design(*case, seconds=arguments.seconds or 60, **flags)
        beaten = sum(
            any(own.late <= other.late and own.moves <= other.moves for own in result.designs)
            for other in published
        )
        best = min(published, key=lambda one: (one.late, one.moves))
        own = min((d for d in result.designs if d.moves <= best.moves), key=lambda one: one.late)
        # One cell for the whole shop breaks the limits, and shows how much there is to gain.
        one_cell = design(*case, method="paper", cells=1, seed=seed).design()
        print(
            f"seed {seed}: one cell {one_cell.late:.1f} late; "
            f"today {describe(result.current, result)}; "
            f"published {describe(best, result)}; default {describe(own, result)}; "
            f"{1 - own.late / best.late if best.late else 0:.0%} fewer late; "
            f"{beaten} of {len(published)} beaten or equalled; "
            f"{result.simulations / result.seconds:,.0f} simulations a second",
            flush=True,
        )


def against_cp_sat(arguments: argparse.Namespace) -> None:
    for seed in arguments.seeds:
        profile, jobs = thirty_machines(seed)
        result = design(profile, jobs, cells=5, max_machines=7, seconds=arguments.seconds or 5)
        moves, bound = cp_sat_moves(jobs, cells=5, max_machines=7, seconds=30)
        print(
            f"seed {seed}: {len(jobs)} jobs; default {result.designs[0].moves:.0f} moves; "
            f"CP-SAT {moves} moves, bound {bound}",
            flush=True,
        )


@contextmanager
def running_system(workers: int) -> Iterator[Database]:
    with tempfile.TemporaryDirectory() as folder, launch_up(Path(folder)) as launched:
        db = launched.db
        environment = {**os.environ, **db.settings.as_environment()}
        more = [start_tethered(["worker", "design"], environment) for _ in range(workers - 1)]
        try:
            while living_roles(db)["design"] < workers:
                time.sleep(0.2)
            yield db
        finally:
            stop(more, grace_seconds=5)


def design_cpu_seconds(db: Database) -> float:
    """Tells a busy machine from idle workers."""
    pids = (int(name.split()[-1]) for name in living_workers(db) if name.startswith("design "))
    return sum(sum(psutil.Process(pid).cpu_times()[:2]) for pid in pids)


def on_workers(arguments: argparse.Namespace) -> None:
    options = Options.of(cells="2-8", max_machines=40, seconds=arguments.seconds or 30)
    counts = []
    for workers in (1, 2):
        with running_system(workers) as db:
            before = design_cpu_seconds(db)
            job_id = control.submit(db, *cell_case(0), options).id
            while not (job := control.read_status(db, job_id).job).has_ended:
                time.sleep(0.5)
            cpu_seconds = design_cpu_seconds(db) - before
        assert job.ended is not None
        counts.append(job.simulations)
        print(
            f"{workers} workers: {job.simulations:,} simulations; "
            f"{(job.ended - job.submitted).total_seconds():.1f} s from submission to the end; "
            f"{cpu_seconds:.1f} s of CPU",
            flush=True,
        )
    print(f"ratio {counts[1] / counts[0]:.2f}")


def on_public_data(arguments: argparse.Namespace) -> None:
    folder = arguments.data
    profile = read_profile(folder / "cells/nair-narendran-shop.json")
    jobs = read_jobs(folder / "cells/nair-narendran-jobs.csv", ReadOptions()).jobs
    fewest = design(profile, jobs, cells=2, max_machines=5).designs[0].moves
    print(f"Nair and Narendran: {fewest:.0f} moves")

    log = read_jobs(folder / "production/Production_Data.csv", ReadOptions())
    profile = infer_profile("production", log.jobs, log.reports, "UTC").profile
    # The log does not say how long a move takes.
    profile = profile.model_copy(update={"move_minutes": 30})
    for lead_hours in (None, 21 * 24):
        flags = {"cells": "3-5", "max_machines": 15, "lead_hours": lead_hours}
        result = design(profile, log.jobs, seconds=arguments.seconds or 30, **flags)
        published = min(result.published, key=lambda one: one.delay(result.goal))
        print(
            f"production log, lead hours {lead_hours}: today {describe(result.current, result)}; "
            f"published {describe(published, result)}; "
            f"recommended {describe(result.design(), result)}",
            flush=True,
        )


def main() -> None:
    parts = {
        "published": against_published,
        "cp-sat": against_cp_sat,
        "workers": on_workers,
        "public": on_public_data,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("data", nargs="?", type=Path, help="the folder of public data")
    parser.add_argument("--seeds", nargs="+", type=int, default=[0, 1, 2, 3, 4])
    parser.add_argument("--seconds", type=float)
    parser.add_argument("--max-machines", type=int, default=40)
    parser.add_argument("--variability", type=float, default=0.25)
    parser.add_argument("--scale", type=int, default=1)
    arguments = parser.parse_args()
    if arguments.part == "public" and arguments.data is None:
        parser.error("give the folder of public data")
    warm_up()
    parts[arguments.part](arguments)


if __name__ == "__main__":
    main()
