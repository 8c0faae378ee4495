"""/healthz, for a load balancer or a monitor."""

from typing import Literal

from fastapi import APIRouter
from pydantic import BaseModel, Field

from shopmesh.web.problems import ProblemError
from shopmesh.web.visitors import Db, only
from workers.runtime.database import Database
from workers.runtime.heartbeats import living_roles

ROLES = ("ledger", "route", "train", "design")
_NEEDED_TO_ROUTE = {"ledger", "route"}

router = APIRouter(tags=["operations"])


class Health(BaseModel):
    status: Literal["ok", "degraded"]
    absent: list[str] = Field(description="Roles with no living worker.")


def absent_roles(db: Database) -> list[str]:
    living = living_roles(db)
    return [role for role in ROLES if not living[role]]


@router.get("/healthz", **only("shop", "desk", "dispatcher", "ops"))
def read_health(db: Db) -> Health:
    """200 while orders can be routed; 503 without Redis, a ledger or a route worker."""
    absent = absent_roles(db)
    if needed := sorted(_NEEDED_TO_ROUTE.intersection(absent)):
        raise ProblemError(
            503, f"no {' or '.join(needed)} worker is running; start `shopmesh worker {needed[0]}`"
        )
    return Health(status="degraded" if absent else "ok", absent=absent)
