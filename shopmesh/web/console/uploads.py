"""An order file: upload it, see how it was read, route it, and see the batch."""

import secrets
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Annotated, Literal

from fastapi import APIRouter, Form, Query, Request, Response, UploadFile
from pydantic import BaseModel, Field

from messages import limits
from messages.errors import InputError
from shopmesh.files.jobs import JobFile, ReadOptions, parse_jobs
from shopmesh.operations.health import routing_fault
from shopmesh.operations.orders import Closing, SortedOrders, close_batch, sort_orders
from shopmesh.operations.profiles import read_profiles, shop_ids
from shopmesh.web.console.rendering import go_to, render
from shopmesh.web.feeds import ENTRY_ID
from shopmesh.web.problems import ProblemError
from shopmesh.web.visitors import Db, only
from workers.runtime.database import Database

_KEPT_SECONDS = 3600

router = APIRouter(prefix="/decisions")


class Reading(BaseModel):
    """An upload's id, and the command line's flags for reading it. Empty: work it out."""

    id: str = Field("", pattern=r"^[0-9a-f]*$")
    timezone: str = ""
    dates: Literal["", "day-first", "month-first", "year-first"] = ""
    decimal: Literal["", "point", "comma"] = ""
    encoding: str = ""
    sheet: str = ""
    columns: str = Field("", description="A FIELD=HEADER on each line.")
    skip_bad: bool = False
    as_of: Literal["now", "last_arrival"] = "now"

    def options(self) -> ReadOptions:
        pairs = [line.partition("=") for line in self.columns.splitlines() if line.strip()]
        if lacking := [field for field, equals, _ in pairs if not equals]:
            raise InputError(f"columns: {lacking[0]!r} has no '='; write it like due=Ship by")
        return ReadOptions(
            columns={field.strip(): header.strip() for field, _, header in pairs},
            timezone=self.timezone.strip() or None,
            dates=self.dates or None,
            decimal=self.decimal or None,
            encoding=self.encoding.strip() or None,
            sheet=self.sheet or None,
            skip_bad=self.skip_bad,
        )


@dataclass
class Upload:
    name: str
    file: JobFile | None = None
    orders: SortedOrders | None = None
    fault: InputError | None = None


@router.get("/upload", **only("desk"))
def upload_page(request: Request, db: Db, reading: Annotated[Reading, Query()]) -> Response:
    if not reading.id:
        return render(request, "upload.html", has_shops=bool(shop_ids(db)))
    now = datetime.now(UTC)
    upload = _read(db, reading, now)
    new = upload.orders.new if upload.orders else []
    return render(
        request,
        "upload_reading.html",
        reading=reading,
        upload=upload,
        overdue=sum(job.due < now for job in new if job.due),
        last_arrival=max((job.arrival for job in new), default=None),
    )


@router.post("/upload", **only("desk"))
def keep_upload(db: Db, file: UploadFile) -> Response:
    key = db.keys.upload(upload_id := secrets.token_hex(12))
    fields = {
        "name": (file.filename or "orders")[: limits.NAME_CHARACTERS],
        "content": file.file.read(),
    }
    db.redis.pipeline().hset(key, mapping=fields).expire(key, _KEPT_SECONDS).execute()
    return go_to("/decisions/upload", id=upload_id)


@router.post("/batch", **only("desk"))
def route_orders(db: Db, reading: Annotated[Reading, Form()]) -> Response:
    """Routes the orders that wait, and with them those of the upload, if one is named."""
    time, orders = datetime.now(UTC), []
    if reading.id:
        upload = _read(db, reading, time)
        if upload.fault:
            raise upload.fault
        orders = upload.orders.new if upload.orders else []
    if reading.as_of == "last_arrival":
        time = max((job.arrival for job in orders), default=time)
    closing = close_batch(db, orders, time)
    db.redis.delete(db.keys.upload(reading.id))
    return go_to("/decisions/batch", closing=closing.id, after=closing.cursor)


@router.get("/batch", **only("desk", "dispatcher"))
def batch_page(
    request: Request, db: Db, closing: str, after: Annotated[str, Query(pattern=f"^{ENTRY_ID}$")]
) -> Response:
    found = Closing(closing, after)
    found.catch_up(db)
    return render(request, "batch.html", closing=found, fault=routing_fault(db))


def _read(db: Database, reading: Reading, now: datetime) -> Upload:
    name, content = db.redis.hmget(db.keys.upload(reading.id), "name", "content")
    if name is None:
        raise ProblemError(410, "this upload has been routed, or is over an hour old")
    upload = Upload(name.decode())
    try:
        upload.file = parse_jobs(
            content, upload.name, reading.options(), shops=read_profiles(db), default_arrival=now
        )
        if len(upload.file.jobs) > limits.ORDERS_IN_BATCH:
            raise InputError(f"a batch holds {limits.ORDERS_IN_BATCH:,} orders; split the file")
        upload.orders = sort_orders(db, upload.file.jobs, ledger_seconds=0)
    except InputError as error:
        upload.fault = error
    return upload
