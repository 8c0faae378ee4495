"""The Redis keys of the ledger's records. No other package may import this module."""

from workers.runtime.database import Database
from workers.runtime.keys import Key, KeyForEach, Keys


class LedgerKeys(Keys):
    profiles = Key("state:profiles")
    """Hash. Shop id to its `ShopProfile`."""
    products = Key("state:products")
    """Hash. Product id to its `Product`."""
    profile_marks = Key("running:profile-marks")
    """Hash. Shop id to a checksum of its profile, which shows cheaply that it has changed."""
    shop_facts = KeyForEach("state:facts:{}")
    """Hash. `facts`: the `ShopFacts`, which every change to the shop's jobs rewrites.
    `decisions`: a new value each time that a decision changes one of them."""
    open_jobs = KeyForEach("state:open:{}")
    """Hash. Job id to the `JobRecord` of each job that is in the shop."""
    history = KeyForEach("state:history:{}")
    """Hash. Job id to every other `JobRecord`: ended, expected or not yet announced."""
    history_ages = KeyForEach("state:history-ages:{}")
    """Sorted set. The ids in `history`, by the time of their latest event."""
    retired_jobs = KeyForEach("state:retired:{}")
    """Sorted set. Ids that have left `history`, kept so that their repeats are known."""
    workload = KeyForEach("state:workload:{}")
    """Hash. Function to the billionths of a unit not yet done."""
    work_totals = KeyForEach("state:work:{}")
    """Hash. The totals of `records.work`: own times, and work that cannot start yet."""
    machines = KeyForEach("state:machines:{}")
    """Hash. Machine id to its latest `MachineReport`."""
    reservations = KeyForEach("state:reservations:{}")
    """Sorted set. Ids of the orders routed here and not yet arrived, by when they expire."""
    desk = Key("state:desk")
    """Hash. `desk`: the `Desk`, which is how far the orders stream has been applied."""
    desk_clock = Key("state:desk-clock")
    """Hash. `clock`: the `DeskClock`. A shop's clock is part of its facts."""
    order_records = Key("state:orders")
    """Hash. Order id to its `OrderRecord`."""
    order_ages = Key("state:order-ages")
    """Sorted set. The ids in `order_records`, by the time of their latest event."""
    refused_orders = Key("state:refused")
    """Hash. Id of each order that its shop refused, to the attempts at finding it another."""
    leaving_shops = Key("state:leaving")
    """Hash. Its fields are the shops that are removed once they have finished their orders."""
    search = Key("state:search")
    """Sorted set. The text, shop and id of each order and walk-in, by its arrival."""
    unsettled = KeyForEach("state:unsettled:{}")
    """Sorted set. For each `Setback`, the ids of the orders that it has left unmade, by when."""
    closings = Key("state:closings")
    """Sorted set. Source and id of recent `batch.closed` events, by batch number."""
    closed_batches = Key("state:batches")
    """Hash. Batch number to each `ClosedBatch` that is not yet routed in full."""
    batch_orders = KeyForEach("state:batch:{}")
    """List. The orders of the open batch or a closed one that await their decision."""
    routing_failure = Key("running:routing-failure")
    """Expiring string. The kind of error that the latest attempt at routing raised."""
    routed_at = Key("running:routed-at")
    """String. When orders were last decided, by Redis's clock."""


def keys_of(db: Database) -> LedgerKeys:
    return LedgerKeys(db.keys.prefix)
