"""The events that could not be applied."""

from typing import Annotated

from fastapi import APIRouter, Query

from shopmesh.operations.rejected import Rejected, read_rejected
from shopmesh.web.feeds import Cursor
from shopmesh.web.visitors import Db, only

router = APIRouter(tags=["operations"])


@router.get("/rejected", **only("ops"))
def list_rejected(
    db: Db, before: Cursor = None, limit: Annotated[int, Query(ge=1, le=1_000)] = 100
) -> list[Rejected]:
    """Newest first, with their causes. `before` is the `id` at which a page ended."""
    return read_rejected(db, count=limit, before=before or "")
