"""An order file: upload it, see how it was read, route it, and see the batch."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Annotated

from fastapi import APIRouter, Form, Query, Request, Response, UploadFile

from messages import limits
from messages.errors import InputError
from messages.job import Job
from shopmesh.files.jobs import FileError, JobFile
from shopmesh.files.mappings import mapping_json
from shopmesh.files.options import SecondTable
from shopmesh.files.page_wording import without_flags
from shopmesh.operations import uploads
from shopmesh.operations.health import routing_fault
from shopmesh.operations.orders import Closing, SortedOrders, close_batch, sort_orders
from shopmesh.operations.products import expand_products
from shopmesh.operations.profiles import shop_ids
from shopmesh.reports.reading import Totals, left_out, sample_routes
from shopmesh.web.console.reading_form import CHOICES, ReadingForm, UploadAddress, meanings
from shopmesh.web.console.rendering import go_to, render
from shopmesh.web.feeds import ENTRY_ID
from shopmesh.web.visitors import Db, only
from workers.runtime.database import Database

_ID = r"^[0-9a-f]*$"

router = APIRouter(prefix="/decisions")


@dataclass
class Reading:
    """What came of reading an upload. `jobs` are the open ones, with their products' steps."""

    meanings: dict[str, str]
    file: JobFile | None = None
    jobs: Sequence[Job] = field(default_factory=list)
    orders: SortedOrders | None = None
    fault: str | None = None


@router.get("/upload", **only("desk"))
def upload_page(request: Request, db: Db, asked: Annotated[UploadAddress, Query()]) -> Response:
    if not asked.id:
        return render(request, "upload.html", has_shops=bool(shop_ids(db)))
    now, upload = datetime.now(UTC), asked.find(db)
    reading = _read(db, upload, now)
    new = reading.orders.new if reading.orders else []
    return render(
        request,
        "upload_reading.html",
        upload=upload,
        reading=reading,
        saved=uploads.saved_options(db, upload),
        choices=CHOICES.items(),
        without_flags=without_flags,
        totals=Totals.of(reading.jobs),
        routes=sample_routes(reading.file, reading.jobs) if reading.file else [],
        left_out=reading.file and left_out(reading.file),
        overdue=sum(job.due < now for job in new if job.due),
        last_arrival=max((job.arrival for job in new), default=None),
    )


@router.post("/upload", **only("desk"))
def keep_upload(db: Db, file: UploadFile, steps: UploadFile | None = None) -> Response:
    second = SecondTable(steps.filename, steps.file.read()) if steps and steps.filename else None
    name, now = file.filename or "orders", datetime.now(UTC)
    upload = uploads.keep_upload(db, name, file.file.read(), second, now)
    return go_to("/decisions/upload", id=upload.id)


@router.post("/reading", **only("desk"))
def change_reading(db: Db, form: Annotated[ReadingForm, Form()]) -> Response:
    form.carry_out(db, _read(db, uploads.find_upload(db, form.id), datetime.now(UTC)).meanings)
    return go_to("/decisions/upload", id=form.id)


@router.get("/reading", **only("desk"))
def download_reading(db: Db, upload_id: Annotated[str, Query(alias="id", pattern=_ID)]) -> Response:
    text = mapping_json(uploads.find_upload(db, upload_id).options)
    headers = {"Content-Disposition": 'attachment; filename="mapping.json"'}
    return Response(text, headers=headers, media_type="application/json")


@router.post("/batch", **only("desk"))
def route_orders(db: Db, asked: Annotated[UploadAddress, Form()]) -> Response:
    """Routes the orders that wait, and with them those of the upload, if one is named."""
    time, orders = datetime.now(UTC), []
    if asked.id:
        reading = _read(db, asked.find(db), time)
        if reading.fault:
            raise InputError(reading.fault)
        orders = reading.orders.new if reading.orders else []
    if asked.as_of == "last_arrival":
        time = max((job.arrival for job in orders), default=time)
    closing = close_batch(db, orders, time)
    uploads.drop_upload(db, asked.id)
    return go_to("/decisions/batch", closing=closing.id, after=closing.cursor)


@router.get("/batch", **only("desk", "dispatcher"))
def batch_page(
    request: Request, db: Db, closing: str, after: Annotated[str, Query(pattern=f"^{ENTRY_ID}$")]
) -> Response:
    found = Closing(closing, after)
    found.catch_up(db)
    return render(request, "batch.html", closing=found, fault=routing_fault(db))


def _read(db: Database, upload: uploads.Upload, now: datetime) -> Reading:
    try:
        file = upload.read(db, now)
    except FileError as error:
        shown = meanings(error.headers, error.columns, upload.options)
        return Reading(shown, fault=without_flags(str(error)))
    jobs = file.open_jobs()
    reading = Reading(meanings(file.headers, file.columns, upload.options), file)
    try:
        if len(jobs) > limits.ORDERS_IN_BATCH:
            raise InputError(f"a batch holds {limits.ORDERS_IN_BATCH:,} orders; split the file")
        reading.jobs = expand_products(db, jobs)
        reading.orders = sort_orders(db, jobs, ledger_seconds=0)
    except InputError as error:
        reading.fault = without_flags(str(error))
    return reading
