"""A running system of real worker processes, and the ways a test talks to it."""

import subprocess
import sys

from messages.client import DeskClient, ShopClient
from messages.decision_events import BatchRouted, JobDeclined, JobRouted
from messages.reading import read_entry
from shopmesh.server.children import start_tethered, stop
from tests.cli import environment, shopmesh, shopmesh_json
from tests.servers import eventually
from workers.ledger.keys import keys_of
from workers.ledger.reads.lag import lag
from workers.ledger.reads.shops import add_shops
from workers.runtime.heartbeats import forget, living_workers, worker_name

# As if it had never had an entry, so that the ledger sees no gap.
_EMPTY_STREAM = """
redis.call('XTRIM', KEYS[1], 'MAXLEN', 0)
local facts = redis.call('XINFO', 'STREAM', KEYS[1])
for i = 1, #facts, 2 do
  if facts[i] == 'last-generated-id' then
    redis.call('XSETID', KEYS[1], facts[i + 1], 'ENTRIESADDED', 0)
  end
end"""


def read_stream(db, stream):
    return [read_entry(fields) for _, fields in db.redis.xrange(stream)]


class System:
    """Starting a worker takes seconds: share one System in a module, and `reset` it."""

    def __init__(self, db):
        self.db = db
        self.env = environment(**db.settings.as_environment())
        self.desk = DeskClient(db.redis, prefix=db.keys.prefix)
        self._workers = {}

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in list(self._workers):
            self.kill(process)

    def start(self, *roles, wait=True):
        """Returns the processes, once each can take work."""
        started = {
            start_tethered(["worker", r], self.env, stdout=subprocess.DEVNULL, stderr=sys.stderr): r
            for r in roles
        }
        self._workers |= started
        names = {worker_name(role, process.pid) for process, role in started.items()}

        def ready():
            assert all(process.poll() is None for process in started), "a worker stopped"
            return not wait or names <= set(living_workers(self.db))

        eventually(ready, seconds=280)
        return list(started)

    def processes(self, role):
        return [process for process, its_role in self._workers.items() if its_role == role]

    def kill(self, process):
        process.kill()
        stop([process], grace_seconds=0)
        forget(self.db, [worker_name(self._workers.pop(process), process.pid)])

    def reset(self):
        """Empties the system, and leaves its workers running."""
        self.settle()
        keys = self.db.redis.keys(f"{self.db.keys.all}*")
        kept = (self.db.keys.running.encode(), self.db.keys.meta.encode())
        pipeline = self.db.redis.pipeline()
        for key in keys:
            if self.db.redis.type(key) == b"stream":
                pipeline.eval(_EMPTY_STREAM, 1, key)
            elif not key.startswith(kept):
                pipeline.delete(key)
        pipeline.execute()

    def add_shops(self, *profiles):
        add_shops(self.db, profiles)

    def shop(self, shop_id):
        return ShopClient(self.db.redis, shop_id, prefix=self.db.keys.prefix)

    def settle(self):
        """Waits until the ledger has applied all events, and every closed batch is routed."""
        eventually(lambda: not lag(self.db))
        eventually(lambda: not self.db.redis.exists(keys_of(self.db).closed_batches))

    def route(self, orders, at):
        """Routes the orders as one batch. Returns each one's `job.routed` or `job.declined`."""
        closing = self.desk.close_batch(orders, at=at)

        def summary():
            batches = (e.data for e in self.decisions() if isinstance(e, BatchRouted))
            return next((batch for batch in batches if batch.closed_by == closing), None)

        number = eventually(summary).batch
        decided = (e for e in self.decisions() if isinstance(e, JobRouted | JobDeclined))
        return {event.subject: event for event in decided if event.data.batch == number}

    def decisions(self):
        return read_stream(self.db, self.db.keys.decisions)

    def cli(self, *words, **options):
        return shopmesh(*words, env=self.env, **options)

    def cli_json(self, *words):
        return shopmesh_json(*words, env=self.env)
