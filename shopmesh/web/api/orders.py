"""The order desk: quote, place, look up and cancel orders, and close a batch."""

from datetime import UTC, datetime
from typing import Annotated, Literal

from fastapi import APIRouter, Body, Query, Response
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field
from starlette.concurrency import run_in_threadpool

from messages import limits
from messages.decision_events import BatchSummary, JobDeclined, JobMoved, JobRouted
from messages.fields import Name, Time
from messages.job import Job
from shopmesh.operations import orders as desk
from shopmesh.operations.offers import Quote
from shopmesh.operations.profiles import require_shops
from shopmesh.web.api.bodies import JsonRoute, LeftOut
from shopmesh.web.feeds import poll
from shopmesh.web.slow_work import in_turn
from shopmesh.web.visitors import Db, only

LONGEST_WAIT_SECONDS = 300
# An order that was sent a moment ago should be known to the next request.
_LEDGER_SECONDS = 1

router = APIRouter(tags=["orders"], route_class=JsonRoute)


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
    cancelled: list[str] = Field(
        [],
        exclude_if=lambda ids: not ids,
        description="The ids of those that were cancelled since. To have one made, use a new id.",
    )
    left_out: list[str] = Field(
        [],
        exclude_if=lambda notes: not notes,
        description="The first values that did not fit. Their orders were placed without them.",
    )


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
    left_out: LeftOut,
) -> Placed:
    """Adds one order or a list to the open batch, all or none. Repeats do no harm."""
    found = desk.sort_orders(db, orders, _LEDGER_SECONDS)
    desk.place_orders(db, found)
    return Placed(
        placed=len(found.new),
        repeated=len(found.repeated),
        cancelled=found.cancelled,
        left_out=left_out,
    )


@router.post("/batches", responses={202: {"model": BatchAnswer}}, **only("desk"))
async def route_batch(
    db: Db,
    response: Response,
    left_out: LeftOut,
    asked: BatchRequest | None = None,
    wait: Annotated[float, Query(ge=0, le=LONGEST_WAIT_SECONDS, description="Seconds.")] = 30,
) -> BatchAnswer:
    """Closes the open batch, and answers with its decisions; 202 if they take over `wait`."""
    asked = asked or BatchRequest()
    found = await run_in_threadpool(desk.sort_orders, db, asked.orders, _LEDGER_SECONDS)
    closing = await run_in_threadpool(desk.close_batch, db, found.new, asked.time)
    cursor = closing.cursor
    batch = await poll(lambda: closing.catch_up(db), wait)
    response.status_code = 200 if batch else 202
    return BatchAnswer(
        placed=len(found.new),
        repeated=len(found.repeated),
        cancelled=found.cancelled,
        left_out=left_out,
        closed_by=closing.id,
        cursor=cursor,
        state="routed" if batch else "waiting",
        batch=batch.data if batch else None,
        decisions=[*found.decided, *(closing.decisions if batch else [])],
    )


@router.post("/quotes", **only("desk"))
async def quote(db: Db, job: Enquiry) -> Quote:
    """When each shop could deliver the job, and for what profit. Nothing is reserved."""

    def work() -> Quote:
        from shopmesh.operations import quotes

        require_shops(db)
        return quotes.quote(db, [job])[0]

    return await in_turn(work)


@router.get("/orders/{order_id:path}", **only("desk", "dispatcher"))
def read_order(db: Db, order_id: str) -> desk.OrderState:
    """An order, its standing decision, and how far it has got."""
    return desk.find_order(db, order_id, ledger_seconds=_LEDGER_SECONDS)


@router.delete(
    "/orders/{order_id:path}",
    status_code=204,
    responses={200: {"model": desk.OrderState}},
    **only("desk"),
)
def cancel_order(db: Db, order_id: str, time: Time | None = None) -> Response:
    """Withdraws the order with all its revisions, and tells its shop.

    A completed order stays completed, and the answer is then 200 with its state.
    """
    if done := desk.cancel_order(db, order_id, time, _LEDGER_SECONDS):
        return Response(done.model_dump_json(), media_type="application/json")
    return Response(status_code=204)
