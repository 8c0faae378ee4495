"""Plays an enterprise twice, once under `kill -9`, and compares the final states.

python -m benchmarks.faults --kills 200
"""

import argparse
import random
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from typing import Any

import psutil
from redis import RedisError

from messages.client import DeskClient, ShopClient
from messages.decision_events import BatchRouted, JobDeclined, JobRouted
from messages.desk_events import BatchClosed, OrderPlaced
from messages.envelope import Event
from shopmesh.server.launching import launch_up
from shopsim.enterprise import Batch, EnterprisePlayer, print_enterprise
from workers.ledger.reads.decisions import all_decisions, cursor_before_last
from workers.ledger.reads.lag import lag
from workers.ledger.reads.shops import add_shops, read_jobs, read_live_shops, read_workload
from workers.runtime.database import Database

VICTIMS = ("ledger", "route", "redis", "up", "ledger", "route", "redis", "train", "design", "web")
KILLS_PER_BATCH = 2
# With training on, the moment at which a model takes over would change the decisions.
_SETTINGS = {"batch_size": 0, "batch_seconds": 0, "retrain_jobs": 0, "retrain_hours": 0}
_GIVE_UP_SECONDS = 240
_EVENTS_PER_SEND = 10


@dataclass
class Outcome:
    state: dict[str, Any] = field(default_factory=dict)
    decisions_per_order: Counter[str] = field(default_factory=Counter)
    kills: Counter[str] = field(default_factory=Counter)
    recovery_seconds: list[float] = field(default_factory=list)


class Target:
    """A running `up`, which is started again when it is itself the victim."""

    def __init__(self, folder: Path, stack: ExitStack) -> None:
        self._folder, self._stack = folder, stack
        self._up = stack.enter_context(launch_up(folder, **_SETTINGS))
        self.db = self._up.db
        self.last_kill = time.monotonic()

    def kill(self, victim: str) -> None:
        if victim == "up":
            self._up.process.kill()
            self._up.process.wait()
            self.last_kill = time.monotonic()
            self._up = self._stack.enter_context(launch_up(self._folder, **_SETTINGS))
        else:
            _patiently(lambda: self._kill_child("valkey" if victim == "redis" else victim))
            self.last_kill = time.monotonic()

    def _kill_child(self, name: str) -> bool:
        for child in psutil.Process(self._up.process.pid).children():
            with suppress(psutil.Error):
                if name in child.cmdline() or name in child.name():
                    child.kill()
                    return True
        return False


def play(folder: Path, batches: int, seed: int, *, with_kills: bool) -> Outcome:
    enterprise = print_enterprise(seed, days=(batches + 1) // 2)
    player, outcome = EnterprisePlayer(enterprise.sites, seed=seed), Outcome()
    chance = random.Random(seed)
    victims = _shuffled_for_ever(chance)
    with ExitStack() as stack:
        target = Target(folder, stack)
        add_shops(target.db, [site.profile for site in enterprise.sites])
        for batch in enterprise.batches[:batches]:
            # The work runs beside the kills, so that they fall at any moment of it.
            work = threading.Thread(
                target=_play_batch, args=(target.db, player, batch), daemon=True
            )
            work.start()
            for _ in range(KILLS_PER_BATCH * with_kills):
                time.sleep(chance.uniform(0, 0.25))
                target.kill(victim := next(victims))
                outcome.kills[victim] += 1
            work.join()
            outcome.recovery_seconds.append(time.monotonic() - target.last_kill)
        _patiently(lambda: not lag(target.db))
        _patiently(lambda: _read_outcome(target.db, outcome))
    return outcome


def _play_batch(db: Database, player: EnterprisePlayer, batch: Batch) -> None:
    player.advance(batch.closes)
    events = player.events()
    for shop_id in player.shops:
        client = ShopClient(db.redis, shop_id, prefix=db.keys.prefix)
        _send(client.publish, [event for shop, event in events if shop == shop_id])
    cursor, closing = _patiently(lambda: cursor_before_last(db)), BatchClosed.new(batch.closes)
    placed = [OrderPlaced.new(o.arrival, subject=o.id, data=o.as_data()) for o in batch.orders]
    _send(DeskClient(db.redis, prefix=db.keys.prefix).publish, [*placed, closing])

    def decisions() -> list[Event]:
        events = [delivery.event for delivery in all_decisions(db, cursor)]
        return events if any(isinstance(event, BatchRouted) for event in events) else []

    for event in _patiently(decisions):
        if isinstance(event, JobRouted):
            player.place(event.data.job, event.data.shop)


def _send(publish: Callable[[Sequence[Event]], None], events: Sequence[Event]) -> None:
    """Only what Redis did not acknowledge is sent again."""
    for start in range(0, len(events), _EVENTS_PER_SEND):
        part = events[start : start + _EVENTS_PER_SEND]
        _patiently(lambda part=part: publish(part) is None)


def _patiently(attempt: Callable[[], Any]) -> Any:
    deadline = time.monotonic() + _GIVE_UP_SECONDS
    while time.monotonic() < deadline:
        with suppress(RedisError):
            if result := attempt():
                return result
        time.sleep(0.02)
    raise TimeoutError("the system did not resume")


def _read_outcome(db: Database, outcome: Outcome) -> bool:
    events = [delivery.event for delivery in all_decisions(db)]
    decided = [event for event in events if isinstance(event, JobRouted | JobDeclined)]
    shops = {shop.profile.id: shop for shop in read_live_shops(db)}
    outcome.decisions_per_order = Counter(event.subject for event in decided)
    outcome.state = {
        "decisions": [(event.subject, event.data) for event in decided],
        "batches": [event.data.batch for event in events if isinstance(event, BatchRouted)],
        "live shops": shops,
        "workloads": {shop: read_workload(db, shop) for shop in shops},
        "histories": {shop: read_jobs(db, shop) for shop in shops},
        "rejected": db.redis.xlen(db.keys.rejected),
    }
    return True


def _shuffled_for_ever(chance: random.Random) -> Iterator[str]:
    for _ in count():
        yield from chance.sample(VICTIMS, len(VICTIMS))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    batches = arguments.kills // KILLS_PER_BATCH
    with tempfile.TemporaryDirectory() as folder:
        calm = play(Path(folder, "calm"), batches, arguments.seed, with_kills=False)
        stormy = play(Path(folder, "stormy"), batches, arguments.seed, with_kills=True)
    waits = sorted(stormy.recovery_seconds)
    print(f"{stormy.kills.total()} kills: {dict(stormy.kills)}")
    print(f"orders by number of decisions: {dict(Counter(stormy.decisions_per_order.values()))}")
    print(f"last kill to decisions: median {waits[len(waits) // 2]:.1f} s, most {waits[-1]:.1f} s")
    differing = [part for part in calm.state if calm.state[part] != stormy.state[part]]
    print(f"differs from the fault-free run in: {', '.join(differing) or 'nothing'}")
    raise SystemExit(bool(differing))


if __name__ == "__main__":
    main()
