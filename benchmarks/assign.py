"""`shopmesh.assign` against HiGHS and CP-SAT, on public instances, and at its limits.

python -m benchmarks.assign small
python -m benchmarks.assign medium
python -m benchmarks.assign large --tightness 0.8
python -m benchmarks.assign public DATA_FOLDER
python -m benchmarks.assign limits
"""

import argparse
import itertools
import resource
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import mean, median

import numpy as np

from benchmarks.assign_instances import FAMILIES, Known, Result, generate, read_gap, read_knapsacks
from workers.routing.knapsack import assign, warm_up
from workers.routing.knapsack.batch import KnapsackBatch

# With fewer workers, CP-SAT leaves out some of its strategies.
_PORTFOLIO = 8
_LARGEST = (100_000, 20, 10), (100_000, 1, 200), (2000, 1000, 10), (20, 1, 1_000_000), (60, 3, 12)


def solve(batch: KnapsackBatch, seconds: float) -> Result:
    """Times `assign`, then checks its answer."""
    started = time.perf_counter()
    found = assign(*batch, seconds=seconds)
    spent = time.perf_counter() - started
    jobs = np.flatnonzero(found.shop >= 0)
    shops, load = found.shop[jobs], np.zeros(batch.capacity.shape)
    np.add.at(load, shops, batch.use[jobs, shops])
    assert (load <= batch.capacity * (1 + 1e-9)).all()
    assert (found.shop[batch.required] >= 0).all()
    return Result(float(batch.profit[jobs, shops].sum()), found.optimal, spent, found.bound)


# The peers are imported late, to keep them out of the memory that `limits` measures.
def small(arguments: argparse.Namespace) -> None:
    from benchmarks.assign_peers import cp_sat, highs

    print("family tightness  optimum proved  median ms: assign faster peer  median ratio")
    for family, tightness in _cases(arguments):
        ours, theirs = [], []
        for seed in range(arguments.seed, arguments.seed + arguments.batches):
            batch = generate(family, 32, 3, 12, tightness, seed)
            ours.append(solve(batch, 1))
            peers = highs(batch, 60), cp_sat(batch, 60, 1), cp_sat(batch, 60, _PORTFOLIO)
            theirs.append(min(peers, key=lambda peer: (not peer.optimal, peer.seconds)))
        pairs = list(zip(ours, theirs, strict=True))
        print(
            f"{family:7}{tightness:9}"
            f"{sum(b.optimal and abs(a.profit - b.profit) < 0.005 for a, b in pairs):9}"
            f"{sum(a.optimal for a in ours):7}"
            f"{1000 * median(a.seconds for a in ours):19.1f}"
            f"{1000 * median(b.seconds for b in theirs):12.1f}"
            f"{median(a.seconds / b.seconds for a, b in pairs):14.3f}"
        )


def larger(arguments: argparse.Namespace) -> None:
    from benchmarks.assign_peers import cp_sat, highs

    *shape, seconds = (200, 8, 25, 1) if arguments.part == "medium" else (2000, 20, 25, 3)
    print("family tightness    assign seconds     bound     HiGHS    CP-SAT   ahead")
    for family, tightness in _cases(arguments):
        batch = generate(family, *shape, tightness, arguments.seed)
        ours = solve(batch, seconds)
        peers = highs(batch, 10 * seconds), cp_sat(batch, 10 * seconds, arguments.workers)
        best = max(peer.profit for peer in peers)
        assert best <= ours.bound + 0.005
        print(
            f"{family:7}{tightness:9}{ours.profit:10.0f}{ours.seconds:8.3f}{ours.bound:10.0f}"
            f"{peers[0].profit:10.0f}{peers[1].profit:10.0f}{ours.profit / best - 1:8.1%}"
        )


def public(arguments: argparse.Namespace) -> None:
    from benchmarks.assign_peers import highs

    gap, knapsacks = list(read_gap(arguments.folder / "gap")), arguments.folder / "knapsack"
    _count_optima("small assignment", [known for known in gap if known.best > 0])
    _count_optima("mknap1", list(read_knapsacks(knapsacks, "mknap1")))
    _count_optima("mknapcb1", list(read_knapsacks(knapsacks, "mknapcb1")))
    print("instance  best known    assign     bound   above  HiGHS in 1 s")
    above = []
    for known in (known for known in gap if known.best < 0):
        ours, peer = solve(known.batch, 1), highs(known.batch, 1)
        assert ours.bound >= known.best
        above.append(ours.profit / known.best - 1)
        print(
            f"{known.name:8}{-known.best:12.0f}{-ours.profit:10.0f}{-ours.bound:10.0f}"
            f"{above[-1]:8.3%}{peer.profit / known.best - 1:14.3%}"
        )
    print(f"mean above the best known: {mean(above):.3%}")


def limits(_: argparse.Namespace) -> None:
    print("jobs x shops x resources  seconds taken with a limit of 0, 1, 10  peak MB")
    for shape in _LARGEST:
        with ProcessPoolExecutor(1) as fresh:
            seconds, megabytes = fresh.submit(_strain, shape).result()
        print(f"{shape!s:26}{', '.join(f'{each:.2f}' for each in seconds):>38}{megabytes:9.0f}")


def _strain(shape: tuple[int, int, int]) -> tuple[list[float], float]:
    """The uses are all above 0, and are whole numbers, which the solver has to copy."""
    warm_up()
    random = np.random.default_rng(0)
    use = random.integers(10, 110, shape)
    profit = use.mean(axis=2) * random.uniform(0.8, 1.2, shape[:2])
    capacity = np.maximum(use.sum(axis=0) / shape[1] / 2, 120)
    seconds = []
    for limit in 0, 1, 10:
        started = time.perf_counter()
        assign(profit, use, capacity, seconds=limit)
        seconds.append(time.perf_counter() - started)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return seconds, peak / 1e6 * (1 if sys.platform == "darwin" else 1024)


def _count_optima(name: str, instances: list[Known]) -> None:
    pairs = [(solve(known.batch, 1), known.best) for known in instances]
    assert all(ours.bound >= best - 1e-6 for ours, best in pairs)
    print(
        f"{name}: {sum(ours.profit >= best - 1e-6 for ours, best in pairs)} of {len(pairs)} at the "
        f"best known, {sum(ours.optimal for ours, _ in pairs)} proved, "
        f"median {1000 * median(ours.seconds for ours, _ in pairs):.1f} ms"
    )


def _cases(arguments: argparse.Namespace) -> Iterator[tuple[str, float]]:
    return itertools.product(arguments.family, arguments.tightness)


def main() -> None:
    parts = {"small": small, "medium": larger, "large": larger, "public": public, "limits": limits}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("part", choices=parts)
    parser.add_argument("folder", nargs="?", type=Path, help="holds gap/ and knapsack/")
    parser.add_argument("--family", nargs="+", choices=FAMILIES, default=FAMILIES)
    parser.add_argument("--tightness", nargs="+", type=float, default=[0.8, 1.1])
    parser.add_argument("--seed", type=int, default=100, help="of the first batch")
    parser.add_argument("--batches", type=int, default=10, help="of each small kind")
    parser.add_argument("--workers", type=int, default=_PORTFOLIO, help="CP-SAT's, if not small")
    arguments = parser.parse_args()
    if arguments.part == "public" and arguments.folder is None:
        parser.error("give the folder of the public instances")
    warm_up()
    parts[arguments.part](arguments)


if __name__ == "__main__":
    main()
