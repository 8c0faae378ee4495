"""The Redis keys of the ledger's records. No other package may import this module."""

from workers.runtime.database import Database
from workers.runtime.keys import Keys


class LedgerKeys(Keys):
    @property
    def profiles(self) -> str:
        """Hash. Shop id to its `ShopProfile`."""
        return self._state("profiles")

    def shop_facts(self, shop_id: str) -> str:
        """Hash. `facts`: the `ShopFacts`, which every change to the shop's jobs rewrites."""
        return self._state(f"facts:{shop_id}")

    def open_jobs(self, shop_id: str) -> str:
        """Hash. Job id to the `JobRecord` of each job that is in the shop."""
        return self._state(f"open:{shop_id}")

    def history(self, shop_id: str) -> str:
        """Hash. Job id to every other `JobRecord`: completed, cancelled or not yet announced."""
        return self._state(f"history:{shop_id}")

    def history_ages(self, shop_id: str) -> str:
        """Sorted set. The ids in `history`, by the time of their latest event."""
        return self._state(f"history-ages:{shop_id}")

    def retired_jobs(self, shop_id: str) -> str:
        """Sorted set. Ids that have left `history`, kept so that their repeats are known."""
        return self._state(f"retired:{shop_id}")

    def workload(self, shop_id: str) -> str:
        """Hash. Function to the billionths of a unit not yet done."""
        return self._state(f"workload:{shop_id}")

    def machines(self, shop_id: str) -> str:
        """Hash. Machine id to its latest `MachineReport`."""
        return self._state(f"machines:{shop_id}")

    def reservations(self, shop_id: str) -> str:
        """Sorted set. Ids of the orders routed here and not yet arrived, by when they expire."""
        return self._state(f"reservations:{shop_id}")

    @property
    def desk(self) -> str:
        """Hash. `desk`: the `Desk`, which is how far the orders stream has been applied."""
        return self._state("desk")

    @property
    def order_records(self) -> str:
        """Hash. Order id to its `OrderRecord`."""
        return self._state("orders")

    @property
    def order_ages(self) -> str:
        """Sorted set. The ids in `order_records`, by the time of their latest event."""
        return self._state("order-ages")

    @property
    def closings(self) -> str:
        """Sorted set. Source and id of recent `batch.closed` events, by batch number."""
        return self._state("closings")

    @property
    def closed_batches(self) -> str:
        """Hash. Batch number to each `ClosedBatch` that is not yet routed in full."""
        return self._state("batches")

    def batch_orders(self, number: int) -> str:
        """List. The orders of the open batch or a closed one that await their decision."""
        return self._state(f"batch:{number}")

    @property
    def routing_failure(self) -> str:
        """Expiring string. The kind of error that the latest attempt at routing raised."""
        return self._running("routing-failure")

    @property
    def routed_at(self) -> str:
        """String. When orders were last decided, by Redis's clock."""
        return self._running("routed-at")


def keys_of(db: Database) -> LedgerKeys:
    return LedgerKeys(db.keys.prefix)
