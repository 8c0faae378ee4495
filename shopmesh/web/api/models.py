"""Turnaround models."""

from fastapi import APIRouter
from pydantic import BaseModel, Field

from shopmesh.operations.profiles import read_profile
from shopmesh.web.problems import not_found
from shopmesh.web.visitors import Db, only
from workers.turnaround.learning.journal import Accuracy
from workers.turnaround.service import store

router = APIRouter(tags=["shops"])


class Models(BaseModel):
    accuracy: Accuracy
    versions: list[store.Version] = Field(description="The newest first.")
    outcomes: list[store.ForecastOutcome] = Field(
        description="The latest finished jobs, by arrival."
    )


@router.get("/models/{shop_id:path}", **only("dispatcher", "ops"))
def read_models(db: Db, shop_id: str) -> Models:
    """A shop's model versions, and how its forecasts have turned out."""
    with not_found():
        read_profile(db, shop_id)
    return Models(
        accuracy=store.read_accuracy(db, shop_id),
        versions=store.read_versions(db, shop_id),
        outcomes=store.read_outcomes(db, shop_id),
    )
