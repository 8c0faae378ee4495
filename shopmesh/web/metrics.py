"""/metrics, in Prometheus's format. All come from Redis, so any web process tells the same."""

from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress
from operator import attrgetter
from types import SimpleNamespace

from fastapi import APIRouter, Response
from prometheus_client import generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from redis import ResponseError

from shopmesh.operations.notices import KINDS
from shopmesh.operations.profiles import read_profiles, shop_ids
from shopmesh.operations.shops import read_stale_jobs, read_summaries
from shopmesh.operations.status import lag, read_system_status
from shopmesh.web.visitors import Db, only
from workers.routing.explain.wording import REFUSAL_REASONS
from workers.runtime.database import Database
from workers.runtime.roles import QUEUES, ROLES
from workers.runtime.unreadable import fetch_records
from workers.turnaround.service.store import read_accuracy

# By their names in `Keys.counters`. Each is there from the start, so that a rate sees its first.
_TOTALS = {
    "events_applied": "Events that the ledger applied.",
    "events_rejected": "Events that the ledger rejected.",
    "orders_routed": "Orders that were given a shop.",
    "orders_moved": "Overrides.",
    "jobs_at_risk": "Jobs that were announced as likely to be late.",
    "batches_routed": "Batches that were routed.",
    "batch_seconds": "Time spent on routing batches.",
    "models_trained": "Turnaround models that were trained, promoted or not.",
    "designs_finished": "Design jobs that ran to their end.",
    "designs_cancelled": "Design jobs that were cancelled.",
    "designs_failed": "Design jobs that failed.",
}

router = APIRouter(tags=["operations"])


@router.get("/metrics", response_class=Response, **only("ops"))
def read_metrics(db: Db) -> Response:
    """Totals since the data was new, and the state now, for Prometheus."""
    metrics = [*_totals(db), *_shops(db), *_forecasts(db), *_system(db)]
    text = generate_latest(SimpleNamespace(collect=lambda: metrics))
    return Response(text, media_type="text/plain; version=0.0.4")


def _totals(db: Database) -> Iterator[Metric]:
    counted = fetch_records(db, float, db.keys.counters)
    for name, meaning in _TOTALS.items():
        yield CounterMetricFamily(f"shopmesh_{name}", meaning, counted.get(name, 0))
    declined = CounterMetricFamily("shopmesh_orders_declined", "Refusals.", labels=["reason"])
    for reason in REFUSAL_REASONS:
        declined.add_metric([reason], counted.get(f"orders_declined:{reason}", 0))
    yield declined


def _system(db: Database) -> Iterator[Metric]:
    status = read_system_status(db)
    for name, meaning, value in (
        ("lag_events", "Events not yet applied.", lag(db)),
        ("rejected_events", "Rejected events that are kept.", status.rejected),
        ("waiting_orders", "Orders in the open batch.", status.waiting_orders),
        ("waiting_batches", "Batches closed and not routed.", status.waiting_batches),
        ("routing_failing", "1 while batches fail or stall.", bool(status.routing_failure)),
        ("unreadable_records", "Damaged records that are passed by.", len(status.unreadable)),
    ):
        yield GaugeMetricFamily(f"shopmesh_{name}", meaning, value)
    kinds = dict.fromkeys(KINDS, 0) | Counter(notice.kind for notice in status.notices)
    yield _gauge("notices", "Notices that stand.", "kind", kinds)
    with suppress(ResponseError):  # a hosted Redis may refuse INFO
        memory = db.redis.info("memory")
        for name, field in (("used", "used_memory"), ("limit", "maxmemory")):
            meaning = f"Redis's {field}."
            yield GaugeMetricFamily(f"shopmesh_redis_{name}_bytes", meaning, memory.get(field, 0))
    yield _gauge(
        "workers", "Living processes.", "role", {r: status.workers.get(r, 0) for r in ROLES}
    )
    queued = {queue: db.redis.llen(db.keys.celery + queue) for queue in QUEUES}
    yield _gauge("queued_tasks", "Tasks that wait for a worker.", "queue", queued)


def _shops(db: Database) -> Iterator[Metric]:
    shops = read_summaries(db, read_profiles(db))
    heard = {s.id: s.last_heard.timestamp() for s in shops if s.last_heard}
    yield _gauge("shop_last_heard_timestamp_seconds", "Its latest event's time.", "shop", heard)
    stale = {s.id: len(read_stale_jobs(db, s.id)) for s in shops}
    for name, meaning, counts in (
        ("stale_jobs", "Open jobs long unheard of.", stale),
        ("open_jobs", "Jobs in the shop.", {s.id: s.open_jobs for s in shops}),
        ("reserved_orders", "Orders on their way.", {s.id: s.reserved_orders for s in shops}),
        ("jobs_at_risk", "Jobs likely to be late.", {s.id: len(s.at_risk) for s in shops}),
        ("machines_down", "Machines that are down.", {s.id: len(s.machines_down) for s in shops}),
    ):
        yield _gauge(f"shop_{name}", meaning, "shop", counts)
    for name, meaning, hours in (
        ("backlog", "Machine time to do.", attrgetter("hours")),
        ("held_backlog", "Of that, behind a lead time or a release.", attrgetter("held_hours")),
    ):
        labels = ["shop", "function"]
        gauge = GaugeMetricFamily(f"shopmesh_shop_{name}_seconds", meaning, labels=labels)
        for shop in shops:
            for row in shop.backlog.functions:
                gauge.add_metric([shop.id, row.function], 3600 * hours(row))
        yield gauge


def _forecasts(db: Database) -> Iterator[Metric]:
    found = [(shop, read_accuracy(db, shop)) for shop in shop_ids(db)]
    errors = {shop: 3600 * a.error_hours for shop, a in found if a.error_hours is not None}
    kept = {shop: a.promises_kept for shop, a in found if a.promises_kept is not None}
    yield _gauge("shop_model_error_seconds", "Mean error, in working time.", "shop", errors)
    yield _gauge(
        "shop_promises_kept_ratio", "Of the latest promises; the aim is 0.9.", "shop", kept
    )


def _gauge(name: str, meaning: str, label: str, values: Mapping[str, float]) -> Metric:
    gauge = GaugeMetricFamily(f"shopmesh_{name}", meaning, labels=[label])
    for text, value in values.items():
        gauge.add_metric([text], value)
    return gauge
