"""Events a second from publishing to applied, beside bare XADD, and Redis's memory as they add up.

python -m benchmarks.ledger rate
python -m benchmarks.ledger shuffled
python -m benchmarks.ledger growth
python -m benchmarks.ledger memory
"""

import argparse
import json
import random
import statistics
import tempfile
import time
from collections import deque
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, timedelta
from itertools import count, islice
from pathlib import Path
from typing import Any

from messages import ShopProfile
from shopmesh.server.launching import launch_up
from workers.ledger.reads.lag import lag
from workers.ledger.reads.shops import add_shops
from workers.runtime.database import Database

_FUNCTIONS = [f"Function{number}" for number in range(12)]
_START = datetime(2026, 1, 5, tzinfo=UTC)
_PIPELINE = 500

Entry = tuple[str, str]


def shop_events(shop: str, open_jobs: int) -> Iterator[Entry]:
    """Jobs of 3 to 6 steps, each step reported. The shop first fills up to `open_jobs`."""
    chance, waiting = random.Random(shop), deque[tuple[str, int]]()
    seconds = count()

    def entry(kind: str, job: str, **data: Any) -> Entry:
        second = next(seconds)
        event = {"specversion": "1.0", "id": f"e{second}", "source": f"/shops/{shop}"}
        event |= {"type": f"shopmesh.{kind}", "subject": job}
        event["time"] = (_START + timedelta(seconds=second)).isoformat()
        return shop, json.dumps(event | ({"data": data} if data else {}))

    for number in count():
        functions = chance.sample(_FUNCTIONS, chance.randint(3, 6))
        steps = [{"function": f, "quantity": chance.randint(1, 5_000)} for f in functions]
        yield entry("job.arrived", f"J{number}", steps=steps, revenue=54.0)
        waiting.append((f"J{number}", len(steps)))
        if len(waiting) > open_jobs:
            job, length = waiting.popleft()
            for step in range(1, length + 1):
                yield entry("step.completed", job, step=step)
            yield entry("job.completed", job)


def enterprise_events(db: Database, shops: Sequence[str], open_jobs: int = 50) -> Iterator[Entry]:
    machines = [{"id": f, "functions": {f: {"units_per_hour": 1e5}}} for f in _FUNCTIONS]
    add_shops(db, [ShopProfile.model_validate({"id": s, "machines": machines}) for s in shops])
    for entries in zip(*(shop_events(shop, open_jobs) for shop in shops), strict=True):
        yield from entries


def publish_seconds(db: Database, entries: Sequence[Entry], start_of_key: str) -> float:
    began = time.perf_counter()
    for first in range(0, len(entries), _PIPELINE):
        pipeline = db.redis.pipeline(transaction=False)
        for shop, text in entries[first : first + _PIPELINE]:
            pipeline.xadd(start_of_key + shop, {"event": text})
        pipeline.execute()
    return time.perf_counter() - began


def applied_rate(db: Database, entries: Sequence[Entry]) -> float:
    began = time.perf_counter()
    publish_seconds(db, entries, db.keys.shop(""))
    while lag(db):
        time.sleep(0.05)
    return len(entries) / (time.perf_counter() - began)


def bare_rate(db: Database, entries: Sequence[Entry]) -> float:
    seconds = publish_seconds(db, entries, "bare:")
    db.redis.delete(*db.redis.keys("bare:*"))
    return len(entries) / seconds


def rate(db: Database, shops: int, *, shuffled: bool) -> None:
    """`shuffled`: 3,000 jobs are open in each shop, a tenth of the events come twice, and those of
    each round come in any order."""
    events = enterprise_events(
        db, [f"shop{number}" for number in range(shops)], 3_000 if shuffled else 50
    )
    rounds = [list(islice(events, 60_000)) for _ in range(3)]
    for entries in rounds if shuffled else ():
        entries += entries[::10]
        random.Random(0).shuffle(entries)
    # The peer first: afterwards the workers train, and would slow it.
    bare = statistics.median(bare_rate(db, entries) for entries in rounds)
    before = _redis_cpu_seconds(db)
    ours = applied_rate(db, [entry for entries in rounds for entry in entries])
    microseconds = (_redis_cpu_seconds(db) - before) / sum(map(len, rounds)) * 1e6
    print(f"Redis's processor time: {microseconds:.0f} µs an event")
    print(f"{shops} shops: {ours:,.0f} events/s, bare XADD {bare:,.0f}/s: {ours / bare:.2f}")


def _redis_cpu_seconds(db: Database) -> float:
    used = db.redis.info("cpu")
    return used["used_cpu_user"] + used["used_cpu_sys"]


def growth(db: Database) -> None:
    """Both shops are timed in turn, so that they meet the same machine."""
    small = enterprise_events(db, ["small"], open_jobs=5_000)
    large = enterprise_events(db, ["large"], open_jobs=100_000)
    applied_rate(db, list(islice(small, 5_000)))
    applied_rate(db, list(islice(large, 100_000 + 75_000)))
    pairs = [[applied_rate(db, list(islice(e, 20_000))) for e in (small, large)] for _ in range(3)]
    few, many = map(statistics.median, zip(*pairs, strict=True))
    print(f"5,000 open jobs, new history: {few:,.0f} events/s")
    print(f"100,000 open jobs, full history: {many:,.0f} events/s: {many / few:.2f}")


def memory(db: Database, millions: float) -> None:
    events = enterprise_events(db, [f"shop{number}" for number in range(200)])
    step = int(millions * 100_000)
    for number in range(1, 11):
        applied_rate(db, list(islice(events, step)))
        time.sleep(3)  # for the retention
        megabytes = db.redis.info("memory")["used_memory"] / 1e6
        print(f"{number * step:>10,} events: {megabytes:5.0f} MB", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["rate", "shuffled", "growth", "memory"])
    parser.add_argument("--shops", type=int, default=3, help="for rate")
    parser.add_argument("--millions", type=float, default=1, help="of events, for memory")
    parser.add_argument("--keep-jobs", type=int, help="in place of the default")
    arguments = parser.parse_args()
    flags = {"keep_jobs": arguments.keep_jobs} if arguments.keep_jobs else {}
    with tempfile.TemporaryDirectory() as folder, launch_up(Path(folder), **flags) as up:
        if arguments.what == "memory":
            memory(up.db, arguments.millions)
        elif arguments.what == "growth":
            growth(up.db)
        else:
            rate(up.db, arguments.shops, shuffled=arguments.what == "shuffled")


if __name__ == "__main__":
    main()
