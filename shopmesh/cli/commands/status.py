from typing import TYPE_CHECKING

import typer

from shopmesh.cli.options.server import ServerOptions
from shopmesh.cli.output import AsJson, print_json, print_table
from shopmesh.text import counted, number, printable, short_time

if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

    from shopmesh.operations.backlog import Backlog
    from shopmesh.operations.shops import ShopStatus
    from shopmesh.operations.status import Status

_FUNCTIONS_SHOWN = 3
_NOTICES_SHOWN = 5


def command(server: ServerOptions, as_json: AsJson = False) -> None:
    """Show each shop's live workload, and how the system is doing."""
    from shopmesh.operations.status import read_status

    status = read_status(server.open())
    if as_json:
        print_json(status)
        return
    if status.shops:
        _print_shops(status)
    else:
        typer.echo("No shops yet. Add them with `shopmesh shop add FILE`.")
    workers = ", ".join(f"{count} {role}" for role, count in status.workers.items())
    typer.echo(f"\nWorkers: {workers or 'none'}. Lag: {counted(status.lag, 'event')}.")
    for line in _points_to_know(status):
        typer.echo(line)


def _print_shops(status: "Status") -> None:
    numbers = ["open jobs", "reserved", "finished"]
    rows = [
        (
            *(shop_id, shop.open_jobs, shop.reserved_orders, shop.finished_jobs),
            short_time(shop.last_heard) or "never",
            shop.model["id"] if shop.model else "none yet",
            _work_to_do(shop),
        )
        for shop_id, shop in status.shops.items()
    ]
    in_hours = any(shop.backlog.has_own_times for shop in status.shops.values())
    header = "work to do" if in_hours else "units to do"
    print_table(["shop", *numbers, "last heard", "model", header], rows, right=numbers)


def _work_to_do(shop: "ShopStatus") -> str:
    """In units, unless steps bring their own times: then units say nothing of the work."""
    backlog = shop.backlog
    if not backlog.has_own_times:
        return _largest(shop.workload, lambda units: f"{units:,.10g}") + _held(backlog)
    hours = {row.function: row.open_hours for row in backlog.functions if row.open_hours}
    return (_largest(hours, lambda h: f"{number(h)} h") or "no machine work") + _held(backlog)


def _held(backlog: "Backlog") -> str:
    hours = sum(row.open_held_hours for row in backlog.functions)
    return f"; {number(hours)} h of all this waits for a vendor or a release" if hours else ""


def _largest(amounts: dict[str, float], write: "Callable[[float], str]") -> str:
    ranked = sorted(amounts.items(), key=lambda item: -item[1])
    parts = [f"{function} {write(amount)}" for function, amount in ranked[:_FUNCTIONS_SHOWN]]
    more = len(ranked) - len(parts)
    return ", ".join(parts) + (f" and {more} more" if more else "")


def _points_to_know(status: "Status") -> "Iterator[str]":
    from shopmesh.operations.health import FULL
    from shopmesh.operations.status import UNREADABLE_MEND
    from workers.runtime.roles import WORKER_ROLES

    if absent := [role for role in WORKER_ROLES if role not in status.workers]:
        yield f"No worker for {', '.join(absent)}: start `shopmesh up` or `shopmesh worker ROLE`."
    if status.redis_full:
        yield f"{FULL}."
    if status.routing_failure:
        yield f"Batches are failing: {printable(status.routing_failure)}."
    if status.unreadable:
        yield f"{counted(len(status.unreadable), 'record')} cannot be read: {UNREADABLE_MEND}."
        yield from (printable(f"  {r.key} {r.field}: {r.detail}") for r in status.unreadable)
    if status.notices:
        yield f"To look at: {counted(len(status.notices), 'notice')}. See `shopmesh notices`."
        latest = status.notices[-_NOTICES_SHOWN:]
        yield from (printable(f"  {notice.kind}: {notice.detail}") for notice in latest)
    if status.waiting_orders:
        yield f"In the open batch: {counted(status.waiting_orders, 'order')}."
    if status.waiting_batches:
        yield f"Closed and not yet routed: {counted(status.waiting_batches, 'batch')}."
    if status.rejected:
        yield f"Rejected: {counted(status.rejected, 'event')}. See `shopmesh rejected`."
    for shop_id, events in status.unknown_shops.items():
        yield f"{shop_id!r} is no shop, yet has {counted(events, 'event')}: `shopmesh shop add` it."
    yield from _points_of_shops(status)


def _points_of_shops(status: "Status") -> "Iterator[str]":
    for shop_id, shop in status.shops.items():
        if shop.machines_down:
            yield f"Down at {shop_id}: {', '.join(shop.machines_down)}."
        if shop.not_in_profile:
            names = ", ".join(shop.not_in_profile)
            yield f"Reported by {shop_id} but not in its profile, so in no forecast: {names}."
        yield from (finding.detail for finding in shop.reporting.findings(shop_id).values())
        if shop.reporting.probably_done:
            jobs = counted(len(shop.reporting.probably_done), "open job")
            yield f"Probably done at {shop_id}: {jobs}. See `shopmesh stale --passed`."
        if shop.stale_jobs:
            jobs = counted(shop.stale_jobs, "open job")
            yield f"Long unheard of at {shop_id}: {jobs}. See `shopmesh stale`."
