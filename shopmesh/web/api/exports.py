"""A shop's whole list of jobs in, for a shop that sends no events."""

from typing import Annotated

from fastapi import APIRouter, Query

from shopmesh.operations.sync import sync_export
from shopmesh.sync.changes import Summary
from shopmesh.sync.export import Export
from shopmesh.web.api.bodies import JsonRoute
from shopmesh.web.problems import ProblemError
from shopmesh.web.visitors import Asker, Db, only

router = APIRouter(tags=["events"], route_class=JsonRoute)


@router.post("/exports", **only("shop"))
def post_export(
    db: Db,
    visitor: Asker,
    export: Export,
    shop: Annotated[str | None, Query(description="Needed only after a login link.")] = None,
    dry_run: Annotated[bool, Query(description="Only count the changes.")] = False,
    allow_missing: Annotated[
        bool, Query(description="Complete the jobs that it lacks, even most of them.")
    ] = False,
) -> Summary:
    """Makes the shop's live state match the export, as `shopmesh sync` does.

    An open job that it lacks is completed. If it looks incomplete, the answer is 409.
    """
    if (shop_id := visitor.choose_shop(shop)) is None:
        raise ProblemError(422, "name the shop, with ?shop=ID")
    return sync_export(db, shop_id, export, dry_run=dry_run, allow_missing=allow_missing)
