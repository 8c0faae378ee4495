"""The live state, and the dispatcher's override."""

from fastapi import APIRouter
from pydantic import BaseModel, ConfigDict, Field

from messages.decision_events import JobMoved
from messages.fields import Name, Time
from messages.shop import ShopProfile
from shopmesh.operations.orders import move_order
from shopmesh.operations.profiles import read_profile, read_profiles
from shopmesh.operations.shops import ShopStatus, ShopSummary, read_shop_status, read_summaries
from shopmesh.operations.status import Status, read_status
from shopmesh.web.api.bodies import JsonRoute
from shopmesh.web.problems import not_found
from shopmesh.web.slow_work import in_turn
from shopmesh.web.visitors import Asker, Db, only

router = APIRouter(tags=["shops"], route_class=JsonRoute)


class Shop(ShopSummary, ShopStatus):
    profile: ShopProfile


class MoveRequest(BaseModel):
    model_config = ConfigDict(extra="forbid")

    job: Name
    shop: Name
    time: Time | None = Field(None, description="None: the time of the latest event.")
    dry_run: bool = Field(False, description="Only say what it would cost.")
    force: bool = Field(False, description="Even if work has begun: move what is left.")


@router.get("/status", **only("dispatcher", "ops"))
def read_whole_status(db: Db) -> Status:
    """What `shopmesh status --json` prints."""
    return read_status(db)


@router.get("/shops", **only("dispatcher", "ops"))
def list_shops(db: Db) -> list[ShopSummary]:
    """Each shop's backlog, bottleneck and jobs at risk."""
    return read_summaries(db, read_profiles(db))


@router.get("/shops/{shop_id:path}", **only("shop", "dispatcher", "ops"))
def read_shop(db: Db, visitor: Asker, shop_id: str) -> Shop:
    """With its workload and its profile. A shop's token reads only its own."""
    visitor.choose_shop(shop_id)
    with not_found():
        profile = read_profile(db, shop_id)
    [summary] = read_summaries(db, [profile])
    return Shop(**dict(summary) | dict(read_shop_status(db, profile)), profile=profile)


@router.post("/moves", **only("dispatcher"))
async def override(db: Db, asked: MoveRequest) -> JobMoved:
    """Sends an order that is not completed, or one that was declined, to the shop named."""
    return await in_turn(
        lambda: move_order(
            db, asked.job, asked.shop, asked.time, dry_run=asked.dry_run, force=asked.force
        )
    )
