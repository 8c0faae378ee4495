"""The desk's form: quote an order and place it, or revise it. Also cancelling, and rescue."""

import hashlib
import secrets
from dataclasses import dataclass, field
from datetime import datetime, timedelta, tzinfo
from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Form, Query, Request, Response
from starlette.concurrency import run_in_threadpool

from messages.errors import InputError, UnavailableError
from messages.fields import Time
from messages.job import Job
from shopmesh.files.values.zones import zone_named
from shopmesh.operations import desk
from shopmesh.operations.catalogue import Catalogue, read_catalogue
from shopmesh.operations.jobs import JobView
from shopmesh.operations.offers import Quote
from shopmesh.operations.orders import Closing
from shopmesh.operations.products import expand_products, find_product
from shopmesh.web.console import order_form
from shopmesh.web.console.asked_quotes import quote_if_ready
from shopmesh.web.console.order_form import FormError, read_order, texts_of, time_texts
from shopmesh.web.console.rendering import go_to, render, visitor_zone
from shopmesh.web.visitors import Db, only
from workers.runtime.database import Database

Revision = Annotated[int, Form(ge=1, lt=2**53)]

router = APIRouter(prefix="/orders")


@dataclass
class Draft:
    """What is typed, and the order that it gives unless there are `faults`.

    `view` is of the order that is being revised.
    """

    typed: dict[str, str]
    zone: tzinfo
    catalogue: Catalogue
    view: JobView | None = None
    order: Job | None = None
    faults: dict[str, str] = field(default_factory=dict)

    @property
    def terms(self) -> str:
        """Changes with all that the offers depend on."""
        others = {"id", "arrival", "attributes", "revision", "on_decline"}
        text = self.order.model_dump_json(exclude=others) if self.order else ""
        return hashlib.sha256(text.encode()).hexdigest()[:16]

    @property
    def can_quote(self) -> bool:
        """An order that is at its shop stays there, whatever others offer."""
        return self.view is None or not self.view.stays_at_shop


async def _texts(request: Request) -> dict[str, str]:
    sent = await request.form() if request.method == "POST" else request.query_params
    return {name: value for name, value in sent.items() if isinstance(value, str)}


Texts = Annotated[dict[str, str], Depends(_texts)]


@router.get("/new", **only("desk"))
async def new_order_page(request: Request, db: Db, typed: Texts) -> Response:
    return await _form_page(request, db, typed, None)


@router.get("/revise", **only("desk"))
async def revision_page(
    request: Request, db: Db, typed: Texts, order_id: Annotated[str, Query(alias="id")]
) -> Response:
    return await _form_page(request, db, typed, order_id)


@router.post("/new", **only("desk"))
def place_order(request: Request, db: Db, typed: Texts) -> Response:
    return _place(request, db, _draft(request, db, typed, None))


@router.post("/revise", **only("desk"))
def revise_order(
    request: Request, db: Db, typed: Texts, order_id: Annotated[str, Form(alias="id")]
) -> Response:
    return _place(request, db, _draft(request, db, typed | {"ask": "sent"}, order_id))


@router.post("/again", **only("desk"))
def route_again(
    db: Db,
    order_id: Annotated[str, Form(alias="id")],
    revision: Revision,
    due: Annotated[Time | None, Form()] = None,
) -> Response:
    return _follow(db, order_id, desk.route_again(db, order_id, revision, due))


@router.post("/cancel", **only("desk"))
def cancel(
    db: Db, order_id: Annotated[str, Form(alias="id")], then: Annotated[str, Form()] = ""
) -> Response:
    is_too_late = desk.cancel_now(db, order_id)
    if then == "attention" and not is_too_late:
        return go_to("/attention")
    return go_to("/decisions/job", id=order_id)


async def _form_page(
    request: Request, db: Database, typed: dict[str, str], revised_id: str | None
) -> Response:
    draft = await run_in_threadpool(_draft, request, db, typed, revised_id)
    quote = None
    if draft.order and draft.can_quote:
        name = f"{db.keys.prefix} {typed.get('ask', '')[:40]} {draft.order.id} {draft.terms}"
        quote = await quote_if_ready(name, partial(_quote, db, draft.order, draft.view))
    return await run_in_threadpool(_render, request, draft, quote)


def _quote(db: Database, order: Job, revised: JobView | None) -> Quote:
    from shopmesh.operations import quotes  # it loads the simulator

    return (
        quotes.quote_revision(db, order, revised.order) if revised else quotes.quote(db, [order])[0]
    )


def _draft(request: Request, db: Database, typed: dict[str, str], revised_id: str | None) -> Draft:
    """A form that was sent has `ask`. Otherwise `typed` only fills in some of its fields."""
    zone = zone_named(typed.get("zone", "")) or visitor_zone(request)
    draft, is_sent = Draft(typed, zone, read_catalogue(db)), "ask" in typed
    known: dict[str, Any] = {"arrival": datetime.now(zone)}
    before: dict[str, str] = {}
    if revised_id is None:
        draft.typed = {"id": desk.new_order_id()} | typed
        is_sent |= request.method == "POST"
    else:
        draft.view, job = desk.changeable_order(db, revised_id)
        is_listed = job.product and job.product in draft.catalogue.products
        before = texts_of(job, zone, find_product(db, job.product or "") if is_listed else None)
        if "later" in typed and (forecast := draft.view.forecast):
            # The form takes whole minutes, and must not fall short of the promise.
            typed |= time_texts("due", forecast.promised + timedelta(seconds=59), zone)
        seen = typed.get("revision", "")
        revision = int(seen) if seen.isdecimal() and len(seen) < 16 else draft.view.last_revision
        draft.typed = (typed if is_sent else before | {"keep": "true"} | typed) | {
            "revision": str(revision)
        }
        keeps = "keep" in typed and desk.has_shop(draft.view)
        known = vars(job) | {"revision": revision + 1, "on_decline": "keep" if keeps else "cancel"}
    if is_sent:
        try:
            draft.order = _dated(db, read_order(draft.typed, zone, known, before), draft.view)
        except FormError as error:
            draft.faults = error.faults
    return draft


def _dated(db: Database, order: Job, revised: JobView | None) -> Job:
    """The order as of now, once its product and due time are found to make sense."""
    if not order.steps:
        for name, check in (
            ("product", partial(find_product, db, order.product or "")),
            ("quantity", partial(expand_products, db, [order])),
        ):
            try:
                check()
            except InputError as error:
                raise FormError({name: str(error)}) from None
    placed = revised.job if revised else None
    now = desk.revision_time(db, placed) if placed else desk.desk_time(db, order.due)
    if order.due and order.due <= now and order.due != (placed and placed.due):
        raise FormError({"due": "that time has passed"})
    return order.model_copy(update={"arrival": now})


def _place(request: Request, db: Database, draft: Draft) -> Response:
    typed, order = draft.typed, draft.order
    if order is None:
        return _render(request, draft, None)
    if typed.get("quoted", draft.terms) != draft.terms:
        again = {name: text for name, text in typed.items() if name not in ("quoted", "only")}
        return go_to(request.url.path, **again, changed="true")
    if shop := typed.get("only"):
        if shop not in draft.catalogue.shops:
            raise InputError(f"there is no shop {shop!r}")
        order = order.model_copy(update={"shops": (shop,)})
    try:
        return _follow(db, order.id, desk.place_now(db, order))
    except desk.NumberTakenError as error:
        draft.faults = {"id": str(error)}
    except desk.RevisedMeanwhileError as error:
        draft.faults = {"": f"{error}. Look at the order; to replace it with this, send this again"}
        typed["revision"] = str(draft.view.last_revision if draft.view else 1)
    except UnavailableError as error:
        draft.faults = {"": str(error)}
    return _render(request, draft, None)


def _follow(db: Database, order_id: str, closing: Closing | None) -> Response:
    """To the order's page, unless the ledger has yet to hear of it."""
    if closing and not desk.ledger_is_current(db):
        return go_to("/decisions/batch", closing=closing.id, after=closing.cursor)
    return go_to("/decisions/job", id=order_id)


def _render(request: Request, draft: Draft, quote: Quote | None) -> Response:
    return render(
        request,
        "order.html",
        422 if draft.faults else 200,
        draft=draft,
        typed=draft.typed,
        faults=draft.faults,
        zone=draft.zone,
        quote=quote,
        ask=secrets.token_hex(6),
        has_shop=bool(draft.view and desk.has_shop(draft.view)),
        rows=order_form.count_rows(draft.typed),
        order_form=order_form,
    )
