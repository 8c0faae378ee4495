"""The decisions, and the override."""

from typing import Annotated, Literal

from fastapi import APIRouter, Form, Request, Response

from shopmesh.operations.orders import count_waiting_orders, move_order
from shopmesh.operations.profiles import shop_ids
from shopmesh.operations.streams import latest_decisions
from shopmesh.web.console.jobs import find_page
from shopmesh.web.console.rendering import go_to, render
from shopmesh.web.feeds import Cursor
from shopmesh.web.slow_work import in_turn
from shopmesh.web.visitors import Db, only

Kind = Literal["", "routed", "declined", "moved", "returned", "at_risk"]

_PAGE_ROWS = 50

router = APIRouter(prefix="/decisions")


@router.get("", **only("desk", "dispatcher"))
def decisions_page(
    request: Request, db: Db, q: str = "", kind: Kind = "", shop: str = "", before: Cursor = None
) -> Response:
    if q.strip():  # as release 0.1 searched
        return find_page(request, db, q)
    deliveries, older = latest_decisions(db, _PAGE_ROWS, before, kind, shop)
    return render(
        request,
        "decisions.html",
        kind=kind,
        shop=shop,
        before=before,
        deliveries=deliveries,
        older=older,
        shops=shop_ids(db),
        waiting=count_waiting_orders(db),
    )


@router.post("/move", **only("dispatcher"))
async def override(
    request: Request,
    db: Db,
    job: Annotated[str, Form()],
    shop: Annotated[str, Form()],
    confirmed: Annotated[bool, Form()] = False,
    force: Annotated[bool, Form()] = False,
) -> Response:
    event = await in_turn(lambda: move_order(db, job, shop, dry_run=not confirmed, force=force))
    if confirmed:
        return go_to("/decisions/job", id=job)
    return render(request, "move.html", move=event.data, force=force)
