"""Events out: a page from a cursor, or server-sent events without end."""

from collections.abc import AsyncIterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Header, Query, Request, Response
from fastapi.responses import StreamingResponse
from pydantic import BaseModel, Field
from redis import RedisError
from starlette.concurrency import run_in_threadpool

from messages.decision_events import DecisionEvent
from messages.desk_events import OrderCancelled
from messages.ops_events import OpsEvent
from shopmesh.operations.streams import START, StreamEntry, read_entries, starting_cursor
from shopmesh.web.feeds import ENTRY_ID, poll
from shopmesh.web.problems import ProblemError
from shopmesh.web.visitors import Asker, Db, identify, only
from workers.runtime.database import Database

_EVENT_STREAM = "text/event-stream"
_QUIET_SECONDS = 10

router = APIRouter(tags=["streams"])


class Delivered(BaseModel):
    entry: str
    event: DecisionEvent | OrderCancelled | OpsEvent = Field(discriminator="type")


class Page(BaseModel):
    entries: list[Delivered]
    cursor: str = Field(description="Give this as `after` for the next page.")


@dataclass
class FeedQuery:
    after: Annotated[
        str, Query(pattern=f"^({ENTRY_ID}|now)$", description="An entry's id, or `now`.")
    ] = START
    limit: Annotated[int, Query(ge=1, le=1_000)] = 100
    wait: Annotated[float, Query(ge=0, le=60, description="Seconds to wait for an entry.")] = 0
    last_event_id: Annotated[str | None, Header(pattern=f"^{ENTRY_ID}$")] = None


Asked = Annotated[FeedQuery, Depends()]
_ANSWERS: dict[str, Any] = {
    "response_model": Page,
    "responses": {200: {"content": {_EVENT_STREAM: {"schema": {"type": "string"}}}}},
}


@router.get("/decisions", **_ANSWERS, **only("dispatcher"))
async def read_decisions(request: Request, db: Db, asked: Asked) -> Response:
    """The decisions, oldest first. With `Accept: text/event-stream`, follows them."""
    return await _answer(request, db, db.keys.decisions, asked)


@router.get("/inbox", **_ANSWERS, **only("shop"))
async def read_inbox(
    request: Request, db: Db, visitor: Asker, asked: Asked, shop: str | None = None
) -> Response:
    """The decisions that concern one shop, which is the token's own."""
    shop = visitor.choose_shop(shop)
    if shop is None:
        raise ProblemError(422, "say whose inbox: send a shop's token, or add ?shop=ID")
    return await _answer(request, db, db.keys.inbox(shop), asked)


@router.get("/ops", **_ANSWERS, **only("ops"))
async def read_ops(request: Request, db: Db, asked: Asked) -> Response:
    """Models that were promoted, and designs that finished."""
    return await _answer(request, db, db.keys.ops, asked)


def come_back(request: Request) -> Response | None:
    """For a follower whom Redis fails: an empty stream, since EventSource gives up on an error."""
    if request.method == "GET" and _follows(request):
        return Response(b": Redis is away\nretry: 1000\n\n", media_type=_EVENT_STREAM)
    return None


def _follows(request: Request) -> bool:
    return _EVENT_STREAM in request.headers.get("accept", "")


async def _answer(request: Request, db: Database, stream: str, asked: FeedQuery) -> Response:
    after = await run_in_threadpool(starting_cursor, db, stream, asked.last_event_id or asked.after)
    if _follows(request):
        return StreamingResponse(
            _follow(request, db, stream, after, asked.limit),
            media_type=_EVENT_STREAM,
            headers={"X-Accel-Buffering": "no"},
        )
    entries = await poll(partial(read_entries, db, stream, after, asked.limit), asked.wait)
    # The events go out as they were written, whatever release wrote them.
    items = b",".join(b'{"entry":"%s","event":%s}' % (e.id.encode(), e.text) for e in entries)
    cursor = entries[-1].id if entries else after
    page = b'{"entries":[%s],"cursor":"%s"}' % (items, cursor.encode())
    return Response(page, media_type="application/json")


async def _follow(
    request: Request, db: Database, stream: str, after: str, count: int
) -> AsyncIterator[bytes]:
    """Ends when its token is revoked or Redis fails. A reader resumes with Last-Event-ID."""
    yield b"id: %s\n\n" % after.encode()
    with suppress(ProblemError, RedisError):
        while True:
            entries = await poll(partial(read_entries, db, stream, after, count), _QUIET_SECONDS)
            visitor = await run_in_threadpool(identify, db, request.app.state.address, request)
            if visitor != request.state.visitor:
                return
            after = entries[-1].id if entries else after
            yield b"".join(map(_message, entries)) or b": still here\n\n"


def _message(entry: StreamEntry) -> bytes:
    return b"id: %s\ndata: %s\n\n" % (entry.id.encode(), entry.text)
