"""CloudEvents in, by the three modes of their HTTP binding."""

from collections.abc import Mapping
from typing import Annotated, Any
from urllib.parse import unquote

from fastapi import APIRouter, Query, Request
from pydantic import BaseModel
from pydantic_core import from_json, to_json
from starlette.concurrency import run_in_threadpool

from messages import limits
from shopmesh.operations.profiles import read_profile
from shopmesh.operations.streams import FaultyEventsError, append_events
from shopmesh.web.problems import Fault, ProblemError
from shopmesh.web.visitors import Asker, Db, only
from workers.runtime.database import Database

# Room for a whole batch of orders and its closing.
MOST_EVENTS = limits.ORDERS_IN_BATCH + 1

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
    sent = _binary_mode(body, headers) if "ce-specversion" in headers else _parse(body)
    events = sent if isinstance(sent, list) else [sent]
    if len(events) > MOST_EVENTS:
        raise ProblemError(413, f"a request holds at most {MOST_EVENTS:,} events; send it in parts")
    try:
        stream = append_events(db, shop, [to_json(event) for event in events])
    except FaultyEventsError as error:
        causes = error.causes.items()
        faults = [Fault(pointer=f"#/{k}" if sent is events else "#", detail=d) for k, d in causes]
        raise ProblemError.of_faults(faults) from None
    return Accepted(accepted=len(events), stream=stream)


def _binary_mode(body: bytes, headers: Mapping[str, str]) -> dict[str, Any]:
    event = {name[3:]: unquote(text) for name, text in headers.items() if name.startswith("ce-")}
    return event | ({"data": _parse(body)} if body.strip() else {})


def _parse(body: bytes) -> Any:
    try:
        return from_json(body.removeprefix(b"\xef\xbb\xbf"))
    except ValueError as error:
        raise ProblemError(400, f"the body is not JSON: {error}") from None
