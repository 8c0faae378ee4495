"""A shop's plan, as a Gantt chart."""

from fastapi import APIRouter, Request, Response

from shopmesh.operations.floor.jobs import read_machines, read_shop_time
from shopmesh.web.console.rendering import render
from shopmesh.web.console.shop_choice import ask_for_shop, chosen_shop
from shopmesh.web.kept import recent_plan
from shopmesh.web.visitors import Db, only

router = APIRouter()


@router.get("/plan", **only("shop", "dispatcher", "ops"))
def plan_page(request: Request, db: Db, shop: str = "", job: str = "") -> Response:
    if (profile := chosen_shop(request, db, shop)) is None:
        return ask_for_shop(request, db, "Plan", "/plan")
    clock = read_shop_time(db, profile.id)
    return render(
        request,
        "plan.html",
        shop=profile.id,
        profile=profile,
        clock=clock,
        plan=recent_plan(db, profile),
        machines=read_machines(db, profile, clock.now),
        marked=job.strip(),
    )
