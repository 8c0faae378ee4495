"""The console's pages. Ids go in the query, since a browser would rewrite a path like `a/../b`."""

from fastapi import APIRouter, Depends

from shopmesh.web.console import (
    attention,
    decisions,
    designs,
    floor,
    jobs,
    login,
    logins,
    orders,
    plan,
    rejected,
    results,
    shop_edits,
    shop_loads,
    shops,
    turnaround,
    uploads,
    walk_in,
    webhooks,
    what_ifs,
)
from shopmesh.web.console.rendering import note_full_redis

PARTS = (
    login,
    logins,
    shops,
    shop_edits,
    shop_loads,
    what_ifs,
    attention,
    orders,
    jobs,
    decisions,
    uploads,
    turnaround,
    designs,
    rejected,
    webhooks,
    floor,
    walk_in,
    plan,
    results,
)

router = APIRouter(dependencies=[Depends(note_full_redis)])
for _part in PARTS:
    router.include_router(_part.router)
