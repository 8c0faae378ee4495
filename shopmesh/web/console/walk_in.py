"""The form for a job that comes straight to a shop."""

import secrets

from fastapi import APIRouter, Request, Response
from starlette.concurrency import run_in_threadpool

from messages.errors import InputError
from messages.shop import ShopProfile
from shopmesh.operations.floor.deeds import Tap
from shopmesh.operations.floor.jobs import read_shop_time
from shopmesh.operations.floor.taps import take_tap
from shopmesh.operations.products import list_products
from shopmesh.web.console.order_form import FormError, read_order
from shopmesh.web.console.rendering import go_to, render, visitor_zone
from shopmesh.web.console.shop_choice import named_shop
from shopmesh.web.visitors import Db, only
from workers.runtime.database import Database

router = APIRouter(prefix="/floor/walk-in")


@router.get("", **only("shop"))
def walk_in_page(request: Request, db: Db, shop: str = "", number: str = "") -> Response:
    return _form(request, db, named_shop(request, db, shop), {"id": number}, {})


@router.post("", **only("shop"))
async def take_walk_in(request: Request, db: Db) -> Response:
    typed = {name: str(value) for name, value in (await request.form()).items()}
    return await run_in_threadpool(_take, request, db, typed)


def _take(request: Request, db: Database, typed: dict[str, str]) -> Response:
    profile = named_shop(request, db, typed.pop("shop", ""))
    # A number that is made comes from the form, so that sending it twice makes one job.
    seen = typed.get("seen") or _new_mark()
    numbered = typed | {"id": typed.get("id", "").strip() or f"W-{seen[:6].upper()}"}
    try:
        if typed.get("product") and typed.get("function.1"):
            raise InputError("choose a product or give steps, not both")
        now = read_shop_time(db, profile.id).now
        job = read_order(numbered, visitor_zone(request), {"arrival": now})
        tap = Tap(deed="walk_in", subject=job.id, seen=seen, job=job.as_data())
        return go_to("/floor/job", shop=profile.id, id=job.id, tap=take_tap(db, profile, tap))
    except FormError as error:
        return _form(request, db, profile, typed, error.faults)
    except InputError as error:
        return _form(request, db, profile, typed, {"": str(error)})


def _form(
    request: Request,
    db: Database,
    profile: ShopProfile,
    typed: dict[str, str],
    faults: dict[str, str],
) -> Response:
    return render(
        request,
        "walk_in.html",
        422 if faults else 200,
        shop=profile.id,
        seen=_new_mark(),
        functions=sorted({name for machine in profile.machines for name in machine.functions}),
        products=[product.id for product in list_products(db)],
        typed=typed,
        faults=faults,
    )


def _new_mark() -> str:
    return secrets.token_hex(8)
