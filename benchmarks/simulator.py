"""The simulator's speed beside SimPy, its growth with the number of jobs, and its memory.

    python -m benchmarks.simulator [speed] [real_work] [growth] [memory] [--seed S]

Times are CPU times, so other work on the machine matters little.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from functools import partial
from itertools import pairwise
from pathlib import Path

from benchmarks import simulator_instances as plain
from benchmarks.simulator_peer import replicate_in_simpy
from benchmarks.simulator_real_work import Peer, real_jobs, real_profile
from shopmesh.files.profiles import write_profile
from shopmesh.files.writing import write_jobs
from shopsim.enterprise import cell_case
from shopsim.jobs import compile_jobs
from shopsim.runs.figures import replicate
from shopsim.shop import compile_shop

JOBS, LOAD, OVERLOAD = 223, 0.8, 3.0
ROUNDS = 5
REPLICATIONS, SIMPY_REPLICATIONS = 20_000, 100

# A child's peak memory starts from its parent's, so a small process stands between.
_WATCHER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(used.ru_utime + used.ru_stime, used.ru_maxrss, file=sys.stderr)
"""


def simulate(*words):
    """Runs the command. Returns its result, CPU seconds and peak megabytes."""
    command = [sys.executable, "-m", "shopmesh", "simulate", *map(str, words), "--json"]
    done = subprocess.run(
        [sys.executable, "-c", _WATCHER, *command],
        capture_output=True,
        text=True,
        check=True,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
    )
    seconds, peak = map(float, done.stderr.split()[-2:])
    return (
        json.loads(done.stdout),
        seconds,
        peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024),
    )


def write_case(folder, jobs):
    write_profile(folder / "shop.toml", plain.plain_profile())
    write_jobs(folder / "jobs.csv", plain.as_jobs(jobs))
    return folder / "shop.toml", folder / "jobs.csv"


def speed(folder, seed):
    jobs = plain.plain_jobs(JOBS, LOAD, seed)
    in_simpy = partial(replicate_in_simpy, plain.machine_counts(), jobs, plain.VARIABILITY)
    race(write_case(folder, jobs), in_simpy)


def real_work(folder, seed):
    print("with own times, families, vendors, releases, priorities, machine shifts and overtime")
    profile, jobs = real_profile(), real_jobs(JOBS, LOAD, seed)
    write_profile(folder / "real.toml", profile)
    write_jobs(folder / "real.jsonl", jobs)
    race((folder / "real.toml", folder / "real.jsonl"), Peer(profile, jobs).replicate)


def race(files, in_simpy):
    """`in_simpy` takes a seed, and returns the mean turnaround of one replication."""
    simulate(*files)  # compiles, if that is still to do
    rounds, means = [], []
    for _ in range(ROUNDS):
        began = time.process_time()
        for _ in range(SIMPY_REPLICATIONS):
            means.append(in_simpy(len(means)))
        peer = (time.process_time() - began) / SIMPY_REPLICATIONS
        result, whole, _ = simulate(*files, "--replications", REPLICATIONS)
        _, start_up, _ = simulate(*files, "--replications", 2)
        further = (whole - start_up) / (REPLICATIONS - 2)
        rounds.append((peer, further, peer / further, peer * REPLICATIONS / whole, start_up))
    peer, further, ratio, ratio_in_all, start_up = map(statistics.median, zip(*rounds, strict=True))
    spread = f"{min(one[2] for one in rounds):.0f} to {max(one[2] for one in rounds):.0f}"
    margin = 1.96 * statistics.stdev(means) / len(means) ** 0.5
    print(f"{JOBS} jobs of {plain.STEPS} steps on {plain.MACHINES} machines; median of {ROUNDS}")
    print(f"  SimPy     {1e3 * peer:7.3f} ms a replication")
    print(f"  shopmesh  {1e3 * further:7.3f} ms: {ratio:.0f} times as fast ({spread})")
    print(
        f"  with its start-up of {start_up:.1f} s, over {REPLICATIONS:,}: {ratio_in_all:.0f} times"
    )
    print(f"  mean turnaround: SimPy {statistics.mean(means):.1f} +- {margin:.1f} min, ", end="")
    print(f"shopmesh {result['turnaround_minutes']:.1f} min")


def growth_factors(cases):
    """The milliseconds of a replication of each case, and the factor from each to the next."""
    compiled = [
        (shop := compile_shop(profile), compile_jobs(shop, jobs)) for profile, jobs in cases
    ]
    best = [float("inf")] * len(cases)
    for _ in range(ROUNDS):
        for k, (shop, jobs) in enumerate(compiled):
            replications, began = max(2, 50_000 // len(jobs.ready)), time.process_time()
            replicate(shop, jobs, replications)
            best[k] = min(best[k], 1e3 * (time.process_time() - began) / replications)
    later = (f"{ms:8.2f} ms (x{ms / before:.1f})" for before, ms in pairwise(best))
    return f"{best[0]:6.2f} ms" + "".join(later)


def growth(_, seed):
    sizes = (JOBS, 10 * JOBS, 100 * JOBS)
    print(f"a replication of {sizes[0]}, {sizes[1]:,} and {sizes[2]:,} jobs")
    for load in (LOAD, OVERLOAD):
        lists = [list(plain.as_jobs(plain.plain_jobs(size, load, seed))) for size in sizes]
        for rule in ("fifo", "edd", "spt"):
            profile = plain.plain_profile().model_copy(update={"dispatch": rule})
            print(f"  load {load}, {rule:<5}", growth_factors([(profile, jobs) for jobs in lists]))
    print("a print shop with cells, setups and shifts")
    print("  more jobs      ", growth_factors([cell_case(seed, jobs=size) for size in sizes[:2]]))
    print("  and machines   ", growth_factors([cell_case(seed, scale=scale) for scale in (1, 10)]))


def memory(folder, seed):
    files = write_case(folder, plain.plain_jobs(100_000, OVERLOAD, seed))
    print("100,000 jobs, overloaded: the whole command")
    outputs = ["--trace", folder / "trace.csv", "--report", folder / "report.html"]
    for label, flags in (("figures only", []), ("with trace and report", outputs)):
        _, seconds, megabytes = simulate(*files, *flags)
        print(f"  {label:<22} {megabytes:4.0f} MB {seconds:5.1f} s")


def main():
    parts = {part.__name__: part for part in (speed, real_work, growth, memory)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; default: all")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"no such part: {', '.join(sorted(unknown))}")
    with tempfile.TemporaryDirectory() as folder:
        for name in arguments.parts or parts:
            parts[name](Path(folder), arguments.seed)


if __name__ == "__main__":
    main()
