"""The routes under /api/v1."""

from fastapi import APIRouter

from shopmesh.web.api import (
    designs,
    events,
    exports,
    models,
    notices,
    orders,
    products,
    rejected,
    shops,
    streams,
    work,
)

router = APIRouter()
for _part in (
    events,
    exports,
    orders,
    products,
    streams,
    shops,
    work,
    models,
    designs,
    rejected,
    notices,
):
    router.include_router(_part.router)
