"""The front page, and each shop's own."""

from typing import Annotated, NamedTuple

from fastapi import APIRouter, Query, Request, Response

from shopmesh.operations.backlog import FunctionBacklog
from shopmesh.operations.health import absent_roles
from shopmesh.operations.profiles import read_profile, read_profiles
from shopmesh.operations.shops import ShopSummary, read_summaries
from shopmesh.operations.status import UNREADABLE_MEND, read_system_status
from shopmesh.web.console.rendering import render
from shopmesh.web.problems import not_found
from shopmesh.web.visitors import Db, only

# The mark of one working day stays inside the bar, however little there is to do.
_LEAST_SCALE_DAYS = 1.15

router = APIRouter()


class Load(NamedTuple):
    """The bar of one function's work that can start. Shares are percentages of its width."""

    backlog: FunctionBacklog
    in_shop: float
    with_reserved: float
    with_shared: float
    one_day: float


@router.get("/", **only("dispatcher", "ops"))
def shops_page(request: Request, db: Db) -> Response:
    shops = read_summaries(db, read_profiles(db))
    # First those that an override can still save.
    risks = sorted(
        (risk for shop in shops for risk in shop.at_risk),
        key=lambda risk: (risk.better_shop is None, not risk.reserved, risk.due),
    )
    return render(
        request,
        "shops.html",
        shops=[(shop, _loads(shop)) for shop in shops],
        risks=risks,
        absent=absent_roles(db),
        system=read_system_status(db),
        unreadable_mend=UNREADABLE_MEND,
    )


@router.get("/shop", **only("dispatcher", "ops"))
def shop_page(
    request: Request, db: Db, shop_id: Annotated[str, Query(alias="id")], done: str = ""
) -> Response:
    with not_found():
        profile = read_profile(db, shop_id)
    [shop] = read_summaries(db, [profile])
    return render(request, "shop.html", profile=profile, shop=shop, loads=_loads(shop), done=done)


def _loads(shop: ShopSummary) -> list[Load]:
    rows = shop.backlog.functions
    longest = max(row.hours_to_clear or 0 for row in rows)
    scale = 100 / (max(longest, _LEAST_SCALE_DAYS * shop.hours_per_day) or 1)

    def load(row: FunctionBacklog) -> Load:
        machines = row.capacity or 1
        can_start = row.open_hours - row.open_held_hours, row.hours - row.held_hours
        own = [hours / machines for hours in can_start]
        hours = (*own, row.hours_to_clear or 0, shop.hours_per_day)
        return Load(row, *(round(min(100, scale * h), 1) for h in hours))

    return [load(row) for row in rows]
