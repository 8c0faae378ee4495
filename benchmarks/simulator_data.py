"""Checks the simulator and `shop infer` on public data, and fails if either misses.

    python -m benchmarks.simulator_data FOLDER

FOLDER holds jobshop/ (instances in the OR-Library's form, and spt.csv with their makespans) and
production/Production_Data.csv.
"""

import argparse
import csv
import sys
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from messages import Job, ShopProfile
from shopmesh.files.jobs import read_jobs
from shopmesh.files.options import ReadOptions
from shopmesh.studies.inference.check import (
    TOLERANCE,
    check_profile,
    real_hours,
    simulate_log,
    summarise,
)
from shopmesh.studies.inference.profile import infer_profile
from shopsim.runs.simulation import simulate

START = datetime(2026, 1, 5, tzinfo=UTC)


def read_job_shop(path):
    lines = [line.split() for line in path.read_text().splitlines() if not line.startswith("#")]
    (_, machines), *routes = filter(None, lines)
    profile = ShopProfile(
        id=path.stem,
        dispatch="spt",
        machines=[
            {"id": f"M{k}", "functions": {str(k): {"units_per_hour": 60}}}
            for k in range(int(machines))
        ],
    )
    jobs = [
        Job(
            id=f"J{number}",
            arrival=START,
            steps=[
                {"function": machine, "quantity": float(minutes)}
                for machine, minutes in zip(route[::2], route[1::2], strict=True)
            ],
        )
        for number, route in enumerate(routes)
    ]
    return profile, jobs


def job_shops(folder):
    published = list(csv.DictReader((folder / "spt.csv").read_text().splitlines()))
    exact = 0
    for row in published:
        name = row["instance"]
        makespan = simulate(*read_job_shop(folder / f"{name}.txt")).summary().makespan_minutes.mean
        exact += makespan == float(row["makespan"])
        print(f"  {name}  published {row['makespan']:>5}  simulated {makespan:5g}")
    print(f"{exact} of {len(published)} makespans are exact\n")
    return exact == len(published) > 0


def show(label, turnaround):
    print(f"  {label:<32}" + "".join(f"{hours / 24:8.1f}" for hours in turnaround))


def production(path):
    log = read_jobs(path, ReadOptions())
    check = check_profile(infer_profile("plant", log.jobs, log.reports), log.jobs)
    print(f"{'turnaround in days':<34}  median    mean 9 in 10")
    show("real", check.real)
    show("simulated", check.simulated)
    show("simulated without waits", check.without_waits)
    errors = [abs(use.simulated - use.real) for use in check.utilisation.values() if use.real > 0.1]
    print(f"  the median is off by {100 * check.median_error():+.0f} %")
    print(f"  utilisation of the {len(errors)} resources above 10 %: ", end="")
    print(f"off by {100 * np.mean(errors):.0f} points on average, {100 * max(errors):.0f} at most")
    on_unseen_jobs(log)
    return abs(check.median_error()) <= TOLERANCE


def on_unseen_jobs(log):
    """Does the profile hold for jobs that it has not seen? Every other job is left out of it."""
    by_arrival = sorted(log.jobs, key=lambda job: job.arrival)
    for half in (0, 1):
        seen = by_arrival[half::2]
        ids = {job.id for job in seen}
        profile = infer_profile("plant", seen, [r for r in log.reports if r.job in ids]).profile
        functions = {function for machine in profile.machines for function in machine.functions}
        others = [
            job
            for job in by_arrival[1 - half :: 2]
            if all(step.function in functions for step in job.steps)
        ]
        show(f"{len(others)} unseen jobs, real", summarise(real_hours(others)))
        show(f"simulated, from the {len(seen)} others", summarise(simulate_log(profile, others)[0]))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    met = [job_shops(folder / "jobshop"), production(folder / "production" / "Production_Data.csv")]
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
