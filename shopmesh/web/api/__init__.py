"""The routes under /api/v1."""

from fastapi import APIRouter

from shopmesh.web.api import designs, events, models, orders, rejected, shops, streams

router = APIRouter()
for _part in (events, orders, streams, shops, models, designs, rejected):
    router.include_router(_part.router)
