"""How the forecasts have turned out, and each shop's models."""

from datetime import datetime, timedelta
from typing import NamedTuple

from fastapi import APIRouter, Request, Response

from shopmesh.reports.page import duration_unit
from shopmesh.web.console.axis import Axis
from shopmesh.web.console.rendering import go_to, render
from shopmesh.web.health import absent_roles
from shopmesh.web.problems import not_found
from shopmesh.web.visitors import Db, only
from workers.ledger.store import read_facts, read_profile, shop_ids
from workers.turnaround import store
from workers.turnaround.schedule import FIRST_JOBS

_MOST_POINTS = 400

router = APIRouter(prefix="/turnaround")


class Point(NamedTuple):
    """Times from arrival, in the unit of the plot's axis."""

    outcome: store.Outcome
    predicted: float
    actual: float


@router.get("", **only("dispatcher", "ops"))
def turnaround_page(request: Request, db: Db, shop: str = "") -> Response:
    accuracies = {name: store.read_accuracy(db, name) for name in shop_ids(db)}
    if not accuracies and not shop:
        return render(request, "turnaround.html", shop=None)
    shop = shop or next((name for name, a in accuracies.items() if a.jobs), min(accuracies))
    with not_found():
        read_profile(db, shop)
    points, unit = _points(store.read_outcomes(db, shop)[-_MOST_POINTS:])
    times = [0, *(time for point in points for time in (point.predicted, point.actual))]
    return render(
        request,
        "turnaround.html",
        shop=shop,
        accuracies=accuracies,
        finished=read_facts(db, [shop])[0].finished,
        first_jobs=FIRST_JOBS,
        points=points,
        across=Axis.around(f"Predicted on arrival, {unit}", times),
        up=Axis.around(f"Actual turnaround, {unit}", times),
        versions=store.read_versions(db, shop),
        training=db.redis.hexists(db.keys.training(shop), "request"),
        absent=[role for role in absent_roles(db) if role == "train"],
    )


@router.post("/train", **only("ops"))
def train(db: Db, shop: str) -> Response:
    store.request_training(db, shop)
    return go_to("/turnaround", shop=shop)


@router.post("/use", **only("ops"))
def use_model(db: Db, shop: str, model: str) -> Response:
    store.roll_back(db, shop, model)
    return go_to("/turnaround", shop=shop)


def _points(outcomes: list[store.Outcome]) -> tuple[list[Point], str]:
    def minutes(outcome: store.Outcome, end: datetime) -> float:
        return max(0, (end - outcome.arrival) / timedelta(minutes=1))

    size, unit = duration_unit(max((minutes(o, o.completed) for o in outcomes), default=0))
    points = [
        Point(o, minutes(o, o.expected) / size, minutes(o, o.completed) / size) for o in outcomes
    ]
    return points, unit
