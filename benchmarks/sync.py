"""Seconds from starting `shopmesh sync` until all is applied, beside only reading the file.

python -m benchmarks.sync
"""

import argparse
import os
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from messages import ShopProfile
from shopmesh.server.launching import launch_up
from workers.access.store import issue
from workers.ledger.reads.lag import lag
from workers.ledger.reads.shops import add_shops, read_totals

_CENTRES = [f"Centre {number}" for number in range(12)]
_HEADER = "Job,Order Date,Due Date,Sequence,Work Centre,Order Qty,Qty Completed,Setup Hrs,Run Hrs"


def order_book(jobs: int, day: int) -> Iterator[str]:
    """Jobs of 4 or 5 steps. Each day a twentieth leave, as many come, and a tenth make a step."""
    yield _HEADER
    for number in range(day * jobs // 20, day * jobs // 20 + jobs):
        chance = random.Random(number)
        dates = f"2026-02-{chance.randint(1, 28):02},2026-04-{chance.randint(1, 28):02}"
        units, done = chance.randint(1, 500), chance.choice([0, 0, 1, 2]) + day * (number % 10 == 0)
        for step, centre in enumerate(chance.sample(_CENTRES, chance.randint(4, 5)), 1):
            hours = f"{chance.randint(0, 8) / 4},{chance.randint(1, 2000) / 100}"
            yield f"J{number},{dates},{10 * step},{centre},{units},{units * (step <= done)},{hours}"


def seconds_of(*words: object, env: dict[str, str]) -> float:
    began = time.perf_counter()
    command = [sys.executable, "-m", "shopmesh", *map(str, words)]
    subprocess.run(command, env=os.environ | env, check=True, capture_output=True)
    return time.perf_counter() - began


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=10_000)
    jobs = parser.parse_args().jobs
    with tempfile.TemporaryDirectory() as folder, launch_up(Path(folder) / "data") as up:
        days = [Path(folder) / f"{day}.csv" for day in range(2)]
        for day, path in enumerate(days):
            path.write_text("\n".join(order_book(jobs, day)))
        machines = [{"id": centre, "functions": {centre: {}}} for centre in _CENTRES]
        shops = [
            ShopProfile.model_validate({"id": s, "machines": machines}) for s in ("Redis", "HTTP")
        ]
        add_shops(up.db, shops)
        ways = {
            "Redis": {"SHOPMESH_DATA": str(up.db.settings.data)},
            "HTTP": {
                "SHOPMESH_URL": up.lines[0].split()[1],
                "SHOPMESH_TOKEN": issue(up.db, "shop", "HTTP")[1],
            },
        }
        reading = seconds_of("jobs", days[0], "--limit", 1, env={})
        print("| export | over | seconds | time ÷ `jobs` |\n|---|---|--:|--:|")
        print(f"| `shopmesh jobs`, which only reads it | | {reading:.1f} | 1.0 |")
        for way, env in ways.items():
            for name, day in (("The first", 0), ("The same again", 0), ("The next day's", 1)):
                now = f"2026-03-0{2 + day}T08:00Z"
                seconds = seconds_of("sync", days[day], "--shop", way, "--now", now, env=env)
                assert (lag(up.db), read_totals(up.db, [way])[0].open_jobs) == (0, jobs)
                print(f"| {name} | {way} | {seconds:.1f} | {seconds / reading:.1f} |", flush=True)


if __name__ == "__main__":
    main()
