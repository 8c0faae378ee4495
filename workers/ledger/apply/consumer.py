"""One member of the ledger's consumer group. Any number may share the streams."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

from redis import ResponseError

from workers.ledger.apply.entries import GROUP, Entry
from workers.ledger.apply.gaps import streams_with_gaps, tell_of_gap
from workers.ledger.apply.order_stream import apply_order_entries
from workers.ledger.apply.shop_stream import apply_shop_entries
from workers.ledger.reads.shops import create_group, shop_ids
from workers.runtime.database import Database
from workers.runtime.heartbeats import living_workers

# Claiming from a slow consumer that is still alive only repeats some work.
ABANDONED_AFTER_SECONDS = 5.0
# Each stream gets the same share of a round, so a flooding shop cannot starve the others.
_ENTRIES_PER_ROUND = 80_000
_MOST_PER_STREAM, _LEAST_PER_STREAM = 2_000, 50
_BEHIND_AT_ENTRIES = 1_000
_STREAMS_AT_ONCE = 3
# In one step, since deleting a consumer drops whatever is pending with it.
_FORGET_IF_DONE = """
if #redis.call('XPENDING', KEYS[1], ARGV[1], '-', '+', 1, ARGV[2]) == 0 then
  redis.call('XGROUP', 'DELCONSUMER', KEYS[1], ARGV[1], ARGV[2])
end"""


class Consumer:
    def __init__(self, db: Database, name: str) -> None:
        self._db, self._name = db, name
        self._shop_by_stream: dict[str, str | None] = {}
        self.is_behind = False

    def apply_new(self, *, block_seconds: float) -> bool:
        """Applies one round of new entries. Returns whether a batch closed."""
        self._find_streams()
        share = _ENTRIES_PER_ROUND // len(self._shop_by_stream)
        try:
            reply = self._db.redis.xreadgroup(
                GROUP,
                self._name,
                dict.fromkeys(self._shop_by_stream, ">"),
                count=max(_LEAST_PER_STREAM, min(_MOST_PER_STREAM, share)),
                block=int(block_seconds * 1000),
            )
        except ResponseError:
            # If a stream was deleted, its group is made again at the next round.
            self._shop_by_stream.clear()
            raise
        read = {stream.decode(): entries for stream, entries in reply or []}
        for stream in streams_with_gaps(self._db, read):
            tell_of_gap(self._db, self._shop_by_stream[stream])
        self.is_behind = sum(map(len, read.values())) >= _BEHIND_AT_ENTRIES
        # One stream is worked out while another's commit waits for Redis and its disk.
        with ThreadPoolExecutor(_STREAMS_AT_ONCE) as threads:
            return sum(threads.map(self._apply, read, read.values())) > 0

    def apply_abandoned(self, *, idle_seconds: float = ABANDONED_AFTER_SECONDS) -> bool:
        """Applies what a dead consumer left pending. Returns whether a batch closed."""
        self._find_streams()
        redis, idle_ms, closed = self._db.redis, int(idle_seconds * 1000), False
        pipeline = redis.pipeline(transaction=False)
        for stream in self._shop_by_stream:
            pipeline.xpending_range(stream, GROUP, "-", "+", 1, idle=idle_ms)
        for stream, abandoned in zip(self._shop_by_stream, pipeline.execute(), strict=True):
            cursor = abandoned[0]["message_id"] if abandoned else b"0-0"
            while cursor != b"0-0":
                cursor, entries, deleted = redis.xautoclaim(
                    stream, GROUP, self._name, idle_ms, cursor, count=_MOST_PER_STREAM
                )
                if deleted:
                    tell_of_gap(self._db, self._shop_by_stream[stream])
                closed |= bool(entries) and self._apply(stream, entries)
        return closed

    def forget_dead_consumers(self) -> None:
        """Each restart leaves a consumer's name in each group."""
        self._find_streams()
        living = set(living_workers(self._db))
        for stream in self._shop_by_stream:
            for consumer in self._db.redis.xinfo_consumers(stream, GROUP):
                if consumer["name"].decode() not in living:
                    self._db.redis.eval(_FORGET_IF_DONE, 1, stream, GROUP, consumer["name"])

    def _apply(self, stream: str, entries: Sequence[Entry]) -> bool:
        shop_id = self._shop_by_stream[stream]
        if shop_id is None:
            return apply_order_entries(self._db, entries)
        apply_shop_entries(self._db, shop_id, entries)
        return False

    def _find_streams(self) -> None:
        keys = self._db.keys
        found: dict[str, str | None] = {keys.shop(shop): shop for shop in shop_ids(self._db)}
        found[keys.orders] = None
        for stream in found.keys() - self._shop_by_stream.keys():
            create_group(self._db, stream)
        self._shop_by_stream = found
