"""Prints decision events for people."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import typer

from shopmesh.cli.output import print_table
from shopmesh.job_text import job_label
from shopmesh.text import printable, short_time

if TYPE_CHECKING:
    from messages.decision_events import BatchSummary, DecisionEvent

_HEADERS = ("job", "shop", "profit", "expected", "promised", "why")


def print_decisions(events: Iterable["DecisionEvent"]) -> None:
    """A table of the jobs' decisions, and after each batch its summary."""
    from messages.decision_events import BatchRouted

    rows: list[tuple[str, ...]] = []
    for event in events:
        if isinstance(event, BatchRouted):
            _print_rows(rows)
            typer.echo(batch_line(event.data))
        else:
            rows.append((*_row(event), _about(event)))
    _print_rows(rows)


def decision_line(event: "DecisionEvent") -> str:
    """One event on one line, for following the stream."""
    from messages.decision_events import BatchRouted

    if isinstance(event, BatchRouted):
        return f"{short_time(event.time)}  {batch_line(event.data)}"
    job, shop, _, _, promised, why = _row(event)
    promise = f", promised for {promised}" if promised else ""
    return f"{short_time(event.time)}  {job} -> {shop}{promise}: {why}"


def batch_line(batch: "BatchSummary") -> str:
    proof = "the most possible" if batch.optimal else f"of at most {batch.bound:,.2f}"
    return (
        f"Batch {batch.batch}: {batch.routed:,} routed, {batch.declined:,} declined; "
        f"profit {batch.profit:,.2f}, {proof}; {batch.seconds:.2f} s."
    )


def _print_rows(rows: list[tuple[str, ...]]) -> None:
    if rows:
        headers = (*_HEADERS, "about") if any(row[-1] for row in rows) else _HEADERS
        print_table(headers, (row[: len(headers)] for row in rows), right=["profit"])
        rows.clear()


def _about(event: "DecisionEvent") -> str:
    job = getattr(event.data, "job", None)
    return printable(job_label(job)) if job else ""


def _row(event: "DecisionEvent") -> tuple[str, ...]:
    from messages.decision_events import Expiry, Placement, Refusal, Return, Risk
    from messages.notice_events import Concern, Withdrawal

    job, data = getattr(event, "subject", ""), event.data
    if isinstance(data, Placement):
        times = short_time(data.expected), short_time(data.promised)
        return job, data.shop, f"{data.profit:,.2f}", *times, data.explanation
    if isinstance(data, Refusal):
        return job, "(declined)", "", "", "", f"{data.detail}."
    if isinstance(data, Risk):
        better = f"; {data.better_shop} would do better" if data.better_shop else ""
        why = f"at risk: it is due {short_time(data.due)} and likely to be late{better}."
        return job, data.shop, "", short_time(data.expected), "", why
    if isinstance(data, Concern):
        over = isinstance(data, Withdrawal)
        why = f"notice withdrawn: {data.detail}" if over else f"notice: {data.detail} {data.mend}"
        return job, data.shop or "", "", "", "", why
    if isinstance(data, Return):
        return job, data.shop, "", "", "", f"returned by its shop: {data.reason}."
    assert isinstance(data, Expiry)
    return job, data.shop, "", "", "", "its reservation expired, as it never arrived."
