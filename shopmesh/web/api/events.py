"""CloudEvents in, from a shop or the desk."""

from collections.abc import Mapping
from typing import Annotated

from fastapi import APIRouter, Query, Request
from pydantic import BaseModel
from starlette.concurrency import run_in_threadpool

from messages import limits
from shopmesh.operations.profiles import read_profile
from shopmesh.operations.streams import append_events, event_fault
from shopmesh.web.api.cloudevents import sent_events
from shopmesh.web.problems import FAULTS_SHOWN, Fault, ProblemError
from shopmesh.web.visitors import Asker, Db, only
from workers.runtime.database import Database

# Room for a whole batch of orders and its closing.
MOST_EVENTS = limits.ORDERS_IN_BATCH + 1
# Finding the faults of such an event is slow, so one is enough.
_LARGE_EVENT_BYTES = 16 * 1024

_ONE = {"$ref": "#/components/schemas/IncomingEvent"}
_MANY = {"type": "array", "items": _ONE, "maxItems": MOST_EVENTS}
_OPTIONS = only("shop", "desk")
_OPTIONS["openapi_extra"]["requestBody"] = {
    "required": True,
    "content": {
        "application/cloudevents+json": {"schema": _ONE},
        "application/cloudevents-batch+json": {"schema": _MANY},
        "application/json": {"schema": {"oneOf": [_ONE, _MANY]}},
    },
}

router = APIRouter(tags=["events"])


class Accepted(BaseModel):
    accepted: int
    stream: str


@router.post("/events", status_code=202, **_OPTIONS)
async def post_events(
    request: Request,
    db: Db,
    visitor: Asker,
    shop: Annotated[str | None, Query(description="Needed only after a login link.")] = None,
) -> Accepted:
    """Appends one event or a list, all or none: a shop's to its stream, the desk's to the orders.

    Binary mode, with `ce-` headers, works too. Repeats do no harm.
    """
    if shop is not None and not visitor.may_write("shop"):
        raise ProblemError(403, "only a shop's own token writes to its stream")
    shop = visitor.choose_shop(shop)
    return await run_in_threadpool(_append, db, shop, await request.body(), request.headers)


def _append(db: Database, shop: str | None, body: bytes, headers: Mapping[str, str]) -> Accepted:
    if shop is not None:
        read_profile(db, shop)
    texts: list[bytes] = []
    faults: list[Fault] = []
    for place, text in sent_events(body, headers):
        texts.append(text)
        if len(texts) > MOST_EVENTS:
            raise ProblemError(
                413, f"a request holds at most {MOST_EVENTS:,} events; send it in parts"
            )
        if cause := event_fault(shop, text):
            faults.append(Fault.at(place, cause))
            if len(faults) == FAULTS_SHOWN or len(text) > _LARGE_EVENT_BYTES:
                break
    if faults:
        raise ProblemError.of_faults(faults)
    return Accepted(accepted=len(texts), stream=append_events(db, shop, texts))
