"""Loads a shop's history or its order book: upload it, see how it was read, and load it."""

from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial
from typing import Annotated, Literal
from zoneinfo import ZoneInfo

from fastapi import APIRouter, Depends, Form, Query, Request, Response, UploadFile
from pydantic import NaiveDatetime

from messages.errors import ShopmeshError
from messages.shop import ShopProfile
from shopmesh.files.jobs import FileError, JobFile
from shopmesh.files.options import SecondTable
from shopmesh.files.page_wording import without_flags
from shopmesh.operations import uploads
from shopmesh.operations.history import replay
from shopmesh.operations.profiles import read_profile
from shopmesh.operations.sync import sync_export
from shopmesh.reports.reading import Totals, sample_routes
from shopmesh.studies.history import history_events, undated_jobs
from shopmesh.sync.changes import MissingJobsError, Summary
from shopmesh.sync.export import export_of
from shopmesh.web.console.reading_form import CHOICES, ReadingForm, meanings
from shopmesh.web.console.rendering import go_to, link, render
from shopmesh.web.problems import not_found
from shopmesh.web.visitors import Db, only
from workers.runtime.database import Database

FileKind = Literal["history", "book"]
_LEDGER_SECONDS = 20

router = APIRouter(prefix="/shop/load")


def _shop(db: Db, shop_id: Annotated[str, Query(alias="id")]) -> ShopProfile:
    with not_found():
        return read_profile(db, shop_id)


Shop = Annotated[ShopProfile, Depends(_shop)]


@dataclass(frozen=True)
class Load:
    """What the address says of an upload. `taken` is when it was exported, at the shop."""

    shop: Shop
    upload: Annotated[str, Query(pattern=r"^[0-9a-f]*$")] = ""
    kind: FileKind = "history"
    taken: NaiveDatetime | None = None

    def query(self) -> dict[str, object]:
        taken = self.taken and self.taken.isoformat()
        return {"id": self.shop.id, "upload": self.upload, "kind": self.kind, "taken": taken}

    def time(self) -> datetime | None:
        """As with `replay` and `sync`, a history has its own times, and an order book is new."""
        if self.taken:
            return self.taken.replace(tzinfo=ZoneInfo(self.shop.timezone)).astimezone(UTC)
        return datetime.now(UTC) if self.kind == "book" else None

    def read(self, db: Database) -> JobFile:
        return uploads.find_upload(db, self.upload).read(db, self.time(), self.shop)


Asked = Annotated[Load, Depends()]


@dataclass
class Preview:
    """What came of reading an upload. `doubt` says why an order book looks incomplete."""

    meanings: dict[str, str]
    file: JobFile | None = None
    changes: Summary | None = None
    doubt: str = ""
    fault: str = ""


@router.get("", **only("ops"))
def load_page(request: Request, db: Db, load: Asked) -> Response:
    if not load.upload:
        return render(request, "shop_load.html", shop=load.shop)
    upload, preview = uploads.find_upload(db, load.upload), _preview(db, load)
    jobs = preview.file.jobs if preview.file else []
    return render(
        request,
        "shop_load_reading.html",
        shop=load.shop,
        load=load,
        action=lambda name: link(f"/shop/load/{name}", **load.query()),
        upload=upload,
        preview=preview,
        saved=uploads.saved_options(db, upload),
        choices=CHOICES.items(),
        without_flags=without_flags,
        totals=Totals.of(jobs),
        undated=len(undated_jobs(preview.file)) if preview.file else 0,
        routes=sample_routes(preview.file, jobs) if preview.file else [],
    )


@router.post("", **only("ops"))
def keep_upload(
    db: Db,
    shop: Shop,
    file: UploadFile,
    kind: Annotated[FileKind, Form()],
    steps: UploadFile | None = None,
    taken: Annotated[NaiveDatetime | None, Form()] = None,
) -> Response:
    second = SecondTable(steps.filename, steps.file.read()) if steps and steps.filename else None
    name, now = file.filename or "jobs", datetime.now(UTC)
    upload = uploads.keep_upload(db, name, file.file.read(), second, now)
    return go_to("/shop/load", **Load(shop, upload.id, kind, taken).query())


@router.post("/reading", **only("ops"))
def change_reading(db: Db, load: Asked, form: Annotated[ReadingForm, Form()]) -> Response:
    form.carry_out(db, _read(db, load).meanings)
    return go_to("/shop/load", **load.query())


@router.post("/apply", **only("ops"))
def load_jobs(db: Db, load: Asked, allow_missing: Annotated[bool, Form()] = False) -> Response:
    shop_id, time = load.shop.id, load.time()
    try:
        if load.kind == "book" and time:
            export = export_of(load.read(db), time)
            if sync_export(db, shop_id, export, allow_missing=allow_missing).outdated:
                return go_to("/shop/load", **load.query())
        else:
            replay(db, shop_id, history_events(load.read(db), shop_id, time), _LEDGER_SECONDS)
    except (FileError, MissingJobsError):
        return go_to("/shop/load", **load.query())  # which says why
    uploads.drop_upload(db, load.upload)
    return go_to("/shop", id=shop_id, done="loaded")


def _read(db: Database, load: Load) -> Preview:
    options = uploads.find_upload(db, load.upload).options
    try:
        file = load.read(db)
    except FileError as error:
        shown = meanings(error.headers, error.columns, options)
        return Preview(shown, fault=without_flags(str(error)))
    return Preview(meanings(file.headers, file.columns, options), file)


def _preview(db: Database, load: Load) -> Preview:
    preview = _read(db, load)
    if preview.file and load.kind == "book" and (time := load.time()):
        try:
            try_out = partial(
                sync_export, db, load.shop.id, export_of(preview.file, time), dry_run=True
            )
            try:
                preview.changes = try_out()
            except MissingJobsError as error:
                preview.changes, preview.doubt = try_out(allow_missing=True), error.doubt
        except ShopmeshError as error:
            preview.fault = without_flags(str(error))
    return preview
