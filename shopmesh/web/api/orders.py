"""The order desk: quote, place, look up and cancel orders, and close a batch."""

from datetime import UTC, datetime
from typing import Annotated, Literal

from fastapi import APIRouter, Body, Query, Response
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field
from starlette.concurrency import run_in_threadpool

from messages import limits
from messages.client import DeskClient
from messages.decision_events import BatchSummary, JobDeclined, JobMoved, JobRouted
from messages.fields import Name, Time
from messages.job import Job
from shopmesh.operations.offers import Quote
from shopmesh.operations.order_state import OrderState, find_order
from shopmesh.operations.orders import SortedOrders, sort_orders
from shopmesh.web.batches import close_batch
from shopmesh.web.slow_work import quote_job
from shopmesh.web.visitors import Db, only
from workers.ledger.reads.lag import wait_until_applied
from workers.runtime.database import Database

LONGEST_WAIT_SECONDS = 300
# An order that was sent a moment ago should be known to the next request.
_LEDGER_SECONDS = 1

router = APIRouter(tags=["orders"])


def _now() -> datetime:
    return datetime.now(UTC)


class Order(Job):
    """A job whose arrival is now, unless it says otherwise."""

    arrival: Time = Field(default_factory=_now)


class Enquiry(Order):
    """An order that needs no id."""

    id: Name = "job"


Orders = Annotated[list[Order], Field(max_length=limits.ORDERS_IN_BATCH)]


class Placed(BaseModel):
    placed: int
    repeated: int = Field(description="Orders that were placed before, and stand as they are.")


class BatchRequest(BaseModel):
    model_config = ConfigDict(extra="forbid")

    orders: Orders = Field([], description="Placed first, and routed with those that wait.")
    time: Time = Field(default_factory=_now, description="The batch is routed as of then.")


class BatchAnswer(Placed):
    closed_by: str = Field(description="The id that the batch's `batch.routed` carries.")
    cursor: str = Field(description="The batch's decisions come after this entry.")
    state: Literal["routed", "waiting"]
    batch: BatchSummary | None
    decisions: list[JobRouted | JobMoved | JobDeclined]


@router.post("/orders", status_code=202, **only("desk"))
def place_orders(
    db: Db,
    orders: Annotated[
        Orders,
        BeforeValidator(lambda sent: [sent] if isinstance(sent, dict) else sent, Order | Orders),
        Body(),
    ],
) -> Placed:
    """Adds one order or a list to the open batch, all or none. Repeats do no harm."""
    found = _sorted(db, orders)
    DeskClient(db.redis, prefix=db.keys.prefix).place(found.new)
    return Placed(placed=len(found.new), repeated=len(found.repeated))


@router.post("/batches", responses={202: {"model": BatchAnswer}}, **only("desk"))
async def route_batch(
    db: Db,
    response: Response,
    asked: BatchRequest | None = None,
    wait: Annotated[float, Query(ge=0, le=LONGEST_WAIT_SECONDS, description="Seconds.")] = 30,
) -> BatchAnswer:
    """Closes the open batch, and answers with its decisions; 202 if they take over `wait`."""
    asked = asked or BatchRequest()
    found = await run_in_threadpool(_sorted, db, asked.orders)
    closing = await run_in_threadpool(close_batch, db, found.new, asked.time)
    cursor = closing.cursor
    await closing.wait(db, wait)
    response.status_code = 200 if closing.batch else 202
    return BatchAnswer(
        placed=len(found.new),
        repeated=len(found.repeated),
        closed_by=closing.id,
        cursor=cursor,
        state="routed" if closing.batch else "waiting",
        batch=closing.batch,
        decisions=[*found.decided, *(closing.decisions if closing.batch else [])],
    )


@router.post("/quotes", **only("desk"))
async def quote(db: Db, job: Enquiry) -> Quote:
    """When each shop could deliver the job, and for what profit. Nothing is reserved."""
    return await quote_job(db, job)


@router.get("/orders/{order_id:path}", **only("desk", "dispatcher"))
def read_order(db: Db, order_id: str) -> OrderState:
    """An order, its standing decision, and how far it has got."""
    _let_ledger_catch_up(db)
    return find_order(db, order_id)


@router.delete("/orders/{order_id:path}", status_code=204, **only("desk"))
def cancel_order(db: Db, order_id: str, time: Time | None = None) -> None:
    """Withdraws the order with all its revisions, and tells its shop."""
    if _let_ledger_catch_up(db):
        find_order(db, order_id)
    DeskClient(db.redis, prefix=db.keys.prefix).cancel(order_id, at=time)


def _sorted(db: Database, orders: list[Order]) -> SortedOrders:
    _let_ledger_catch_up(db)
    return sort_orders(db, orders)


def _let_ledger_catch_up(db: Database) -> bool:
    return wait_until_applied(db, [db.keys.orders], seconds=_LEDGER_SECONDS)
