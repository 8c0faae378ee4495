"""/healthz, for a load balancer or a monitor."""

from typing import Literal

from fastapi import APIRouter
from pydantic import BaseModel, Field

from messages.errors import UnavailableError
from shopmesh.operations.health import absent_roles, routing_fault
from shopmesh.web.visitors import Db, only

router = APIRouter(tags=["operations"])


class Health(BaseModel):
    status: Literal["ok", "degraded"]
    absent: list[str] = Field(description="Roles with no living worker.")


@router.get("/healthz", **only("shop", "desk", "dispatcher", "ops"))
def read_health(db: Db) -> Health:
    """200 while orders can be routed; 503 without Redis, a ledger or a router that succeeds."""
    if cause := routing_fault(db):
        raise UnavailableError(cause)
    absent = absent_roles(db)
    return Health(status="degraded" if absent else "ok", absent=absent)
