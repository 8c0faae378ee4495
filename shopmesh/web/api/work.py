"""What a shop should work on next, and how a period went."""

from typing import Annotated

from fastapi import APIRouter, Query

from messages.fields import Time
from shopmesh.operations.floor.queue import QueueEntry, list_queue
from shopmesh.operations.results import Period, Results
from shopmesh.web.kept import current_books
from shopmesh.web.problems import ProblemError, not_found
from shopmesh.web.slow_work import in_turn
from shopmesh.web.visitors import Asker, Db, only

router = APIRouter(tags=["shops"])
_Shop = Annotated[str | None, Query(description="A shop's token has only its own.")]


@router.get("/queue", **only("shop", "dispatcher", "ops"))
async def read_queue(db: Db, visitor: Asker, shop: _Shop = None) -> list[QueueEntry]:
    """A shop's open jobs, in the order in which to work on them, as `shopmesh queue` gives them."""
    if (shop_id := visitor.choose_shop(shop)) is None:
        raise ProblemError(422, "name the shop, with ?shop=ID")
    with not_found():
        return await in_turn(lambda: list_queue(db, shop_id))


@router.get("/results", **only("shop", "dispatcher", "ops"))
async def read_results(
    db: Db,
    visitor: Asker,
    begin: Annotated[Time | None, Query(alias="from")] = None,
    end: Annotated[Time | None, Query(alias="to", description="Not included.")] = None,
    shop: _Shop = None,
) -> Results:
    """How a period went, as `shopmesh results` gives it. By default, all that is kept."""
    shop_id = visitor.choose_shop(shop)
    return Period(await current_books(db), begin, end, shop_id).results()
