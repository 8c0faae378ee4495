"""The demo from start to end: some weeks of orders, a model that takes over, and a cell design."""

import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

from messages.errors import UnavailableError
from messages.ops_events import ModelPromoted
from messages.reading import read_entry
from shopmesh.demo.closed_loop import ClosedLoop
from shopmesh.demo.summary import (
    DemoSummary,
    DesignSummary,
    Takeover,
    play_cheapest_shop,
    summarise,
)
from shopmesh.server.launching import Launched, launch_up
from shopsim.enterprise import Batch, Enterprise
from shopsim.enterprise.built_in import BuiltIn
from workers.cells.request.request import Options
from workers.cells.service import control
from workers.ledger.reads.lag import wait_until_applied
from workers.ledger.reads.shops import incoming_streams
from workers.runtime.database import Database
from workers.turnaround.service.store import owed as owed_training

_SERVED_DAYS = 120
_SERVED_SECONDS_PER_BATCH = 20
_DESIGN = {"cells": "2-3", "max_machines": 6, "seconds": 2}
_PATIENCE_SECONDS = 240


@dataclass(frozen=True)
class Narrator:
    say: Callable[[str], None]
    progress: Callable[[float, str], None]  # a share from 0 to 1, and what is going on


def run_demo(kind: BuiltIn, seed: int, narrator: Narrator) -> DemoSummary:
    enterprise = kind.draw(seed, days=5 * kind.demo_weeks)
    with _own_system(narrator) as up:
        loop = ClosedLoop(up.db, enterprise, seed)
        _play_weeks(up.db, loop, enterprise.batches, narrator)
        design_id = _submit_design(up.db, enterprise, narrator)
        loop.advance(None)
        cheapest_shop = play_cheapest_shop(enterprise, seed)
        design = _await_design(up.db, design_id)
        return summarise(loop, cheapest_shop, _takeovers(up.db), design)


def serve_demo(
    kind: BuiltIn, seed: int, narrator: Narrator, web_port: int, show: Callable[[str], None]
) -> None:
    """Plays the weeks up to about today, then a batch every 20 s, until Ctrl-C."""
    today = datetime.now(UTC).replace(hour=0, minute=0, second=0, microsecond=0)
    monday = today - timedelta(days=today.weekday(), weeks=kind.demo_weeks)
    enterprise = kind.draw(seed, days=_SERVED_DAYS, start=monday)
    with _own_system(narrator, web_port) as up:
        loop = ClosedLoop(up.db, enterprise, seed)
        played = 5 * kind.demo_weeks * kind.batches_a_day
        _play_weeks(up.db, loop, enterprise.batches[:played], narrator)
        _submit_design(up.db, enterprise, narrator)
        # The last line is about `shopmesh console`, which needs to be told the demo's folder.
        commands = f"commands SHOPMESH_DATA={up.db.settings.data} shopmesh status"
        show("\n".join([*up.lines[:-1], commands, "The simulated shops work on. Ctrl-C stops."]))
        for batch in enterprise.batches[played:]:
            time.sleep(_SERVED_SECONDS_PER_BATCH)
            loop.route(batch)
        loop.advance(None)
        up.process.wait()


@contextmanager
def _own_system(narrator: Narrator, web_port: int = 0) -> Iterator[Launched]:
    narrator.say("Starting Redis, the ledger and the Celery workers.")
    narrator.progress(0, "starting; the very first start compiles the solvers")
    with (
        tempfile.TemporaryDirectory(prefix="shopmesh-demo-") as folder,
        launch_up(Path(folder), web_port=web_port) as up,
    ):
        yield up


def _play_weeks(
    db: Database, loop: ClosedLoop, batches: Sequence[Batch], narrator: Narrator
) -> None:
    shops = ", ".join(loop.player.shops)
    days = len({batch.closes.date() for batch in batches})
    narrator.say(f"Routing {days} working days of orders over simulated shops: {shops}.")
    if loop.history_ends:
        loop.advance(loop.history_ends)
        _wait(lambda: wait_until_applied(db, incoming_streams(db), seconds=1))
        _wait(lambda: not owed_training(db))
    learned = set()
    for number, batch in enumerate(batches, 1):
        loop.route(batch)
        # A day passes in a second here; in a real one, training has all the time it needs.
        _wait(lambda: not owed_training(db))
        day = f"{batch.closes:%a %d %b}"
        counts = f"{len(loop.placements):,} routed, {len(loop.declined):,} declined"
        narrator.progress(number / (len(batches) + 2), f"{day}: {counts}")
        for takeover in _takeovers(db):
            if takeover.shop not in learned:
                learned.add(takeover.shop)
                narrator.say(f"{day}: a model trained on {takeover.shop}'s jobs takes over there.")


def _submit_design(db: Database, enterprise: Enterprise, narrator: Narrator) -> str:
    shop = enterprise.sites[1].profile.id  # the crowded one
    narrator.say(f"Ops ask which of {shop}'s machines should share a room.")
    narrator.progress(0.95, "searching cell designs")
    return control.submit_shop(db, shop, Options.of(**_DESIGN)).id


def _await_design(db: Database, design_id: str) -> DesignSummary:
    _wait(lambda: control.read_status(db, design_id).job.has_ended)
    _, result = control.read_result(db, design_id)
    return DesignSummary(
        shop=result.shop,
        simulations=result.simulations,
        designs=len(result.designs),
        advice=result.reason,
    )


def _takeovers(db: Database) -> list[Takeover]:
    events = (read_entry(fields) for _, fields in db.redis.xrange(db.keys.ops))
    promotions = (event for event in events if isinstance(event, ModelPromoted))
    return [Takeover(shop=e.data.shop, model=e.data.model, time=e.time) for e in promotions]


def _wait(is_done: Callable[[], bool]) -> None:
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while not is_done():
        if time.monotonic() > deadline:
            raise UnavailableError(f"the workers did not finish within {_PATIENCE_SECONDS} s")
        time.sleep(0.05)
