"""The ledger and the router stop in the middle of their work, and the system is restored."""

from pathlib import Path
from tempfile import TemporaryDirectory

from hypothesis import strategies as st
from hypothesis.stateful import precondition, rule

from messages.desk_events import BatchClosed
from shopmesh.operations.backup import restore_backup, write_backup
from shopmesh.operations.status import read_status
from tests.ledger import apply_all
from tests.state_machine.enterprise import Enterprise
from workers.ledger.apply.consumer import Consumer
from workers.ledger.apply.entries import GROUP
from workers.ledger.reads.batches import oldest_batch
from workers.routing.planner import Plan
from workers.routing.service.batches import commit_turn, orders_to_plan, take_turn
from workers.routing.service.live import plan_live


class RestartRules(Enterprise):
    _planned = None  # the turn and plan of a router that has not committed them

    @precondition(lambda self: self.ledger_runs)
    @rule()
    def the_ledger_stops(self):
        self.ledger_runs = False

    @precondition(lambda self: not self.ledger_runs)
    @rule(pending=st.sampled_from([0, 1, 3]), newest_first=st.booleans())
    def a_new_ledger_starts(self, pending, newest_first):
        """The old one had read so many entries of each stream, and applied none of them."""
        keys, consumer = self.db.keys, Consumer(self.db, self.new_id("ledger"))
        if pending:
            streams = dict.fromkeys([keys.orders, *map(keys.shop, self.model.profiles)], ">")
            self.db.redis.xreadgroup(GROUP, "dead", streams, count=pending)
        if newest_first:
            consumer.apply_new(block_seconds=0.001)
        consumer.apply_abandoned(idle_seconds=0)
        consumer.forget_dead_consumers()
        self.ledger_runs = True

    @precondition(lambda self: self.ledger_runs and not self._planned)
    @rule()
    def the_router_stalls_before_its_commit(self):
        self.router_runs = False
        self.send(BatchClosed)
        apply_all(self.db)
        turn = take_turn(self.db, oldest_batch(self.db))
        orders = orders_to_plan(self.db, turn)
        plan = plan_live(self.db, orders, turn.batch) if orders else Plan({}, bound=0, optimal=True)
        self._planned = turn, plan

    @precondition(lambda self: not self.router_runs)
    @rule()
    def a_new_router_starts(self):
        self.router_runs = True

    @precondition(lambda self: self.ledger_runs and self._planned)
    @rule()
    def the_stalled_router_commits(self):
        commit_turn(self.db, *self._planned, seconds=0)
        self._planned, self.router_runs = None, True

    @rule()
    def restore_from_a_backup(self):
        before = read_status(self.db)
        with TemporaryDirectory() as folder:
            write_backup(self.db, Path(folder, "backup"))
            self.wipe()
            restore_backup(self.db, Path(folder, "backup"))
        assert read_status(self.db) == before
