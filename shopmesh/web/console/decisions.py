"""The decisions, each job's own page, and the override."""

from typing import Annotated, Literal

from fastapi import APIRouter, Form, Query, Request, Response

from messages import Job, ShopProfile
from shopmesh.operations.orders import count_waiting_orders, find_order, move_order, search_orders
from shopmesh.operations.profiles import read_profiles, shop_ids
from shopmesh.operations.streams import latest_decisions
from shopmesh.web.console.rendering import go_to, render
from shopmesh.web.feeds import Cursor
from shopmesh.web.slow_work import in_turn
from shopmesh.web.visitors import Db, only
from workers.routing.service.risk_store import jobs_at_risk

Kind = Literal["", "routed", "declined", "moved", "returned", "at_risk"]

_PAGE_ROWS = 50

router = APIRouter(prefix="/decisions")


@router.get("", **only("desk", "dispatcher"))
def decisions_page(
    request: Request, db: Db, q: str = "", kind: Kind = "", shop: str = "", before: Cursor = None
) -> Response:
    q = q.strip()
    deliveries, older = ([], None) if q else latest_decisions(db, _PAGE_ROWS, before, kind, shop)
    return render(
        request,
        "decisions.html",
        q=q,
        kind=kind,
        shop=shop,
        before=before,
        orders=search_orders(db, q, _PAGE_ROWS) if q else None,
        deliveries=deliveries,
        older=older,
        page_rows=_PAGE_ROWS,
        shops=shop_ids(db),
        waiting=count_waiting_orders(db),
    )


@router.get("/job", **only("desk", "dispatcher"))
def job_page(
    request: Request, db: Db, job_id: Annotated[str, Query(alias="id")], shop: str = ""
) -> Response:
    order = find_order(db, job_id, shop, ledger_seconds=0)
    risks = jobs_at_risk(db, [order.shop])[order.shop] if order.shop else ()
    able = [p.id for p in read_profiles(db) if p.id != order.shop and _may_make(p, order.job)]
    risk = next((risk for risk in risks if risk.job == job_id), None)
    return render(request, "job.html", order=order, risk=risk, other_shops=able)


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


def _may_make(profile: ShopProfile, job: Job | None) -> bool:
    """A quick look, to offer the shop for an override. The override itself checks in full."""
    if job is None or profile.id not in (job.shops or [profile.id]):
        return False
    steps = job.at_shop(profile.id).steps
    functions = {function for machine in profile.machines for function in machine.functions}
    is_able = bool(steps) and all(s.function in functions for s in steps if s.needs_machine)
    return is_able and profile.accepting and profile.shipping(job.destination) is not None
