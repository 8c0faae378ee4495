"""How the forecasts have turned out, and each shop's models."""

from datetime import datetime
from typing import NamedTuple

from fastapi import APIRouter, Request, Response

from messages.shop import ShopProfile
from shopmesh.operations.health import absent_roles
from shopmesh.operations.profiles import choose_shops, read_profile
from shopmesh.operations.shops import read_counts
from shopmesh.web.console.axis import Axis
from shopmesh.web.console.rendering import go_to, render
from shopmesh.web.problems import not_found
from shopmesh.web.visitors import Db, only
from shopsim.calendars import calendar_of
from workers.turnaround.learning.tuning import LEARNING
from workers.turnaround.service import store

_MOST_POINTS = 400

router = APIRouter(prefix="/turnaround")


class Point(NamedTuple):
    """A finished job in the plot, with its turnarounds in working hours."""

    outcome: store.ForecastOutcome
    predicted: float
    actual: float


@router.get("", **only("dispatcher", "ops"))
def turnaround_page(request: Request, db: Db, shop: str = "") -> Response:
    accuracies = {name: store.read_accuracy(db, name) for name in choose_shops(db, None)}
    if not accuracies and not shop:
        return render(request, "turnaround.html", shop=None)
    shop = shop or next((name for name, a in accuracies.items() if a.jobs), min(accuracies))
    with not_found():
        profile = read_profile(db, shop)
    points = _points(profile, store.read_outcomes(db, shop)[-_MOST_POINTS:])
    times = [0, *(time for point in points for time in (point.predicted, point.actual))]
    return render(
        request,
        "turnaround.html",
        shop=shop,
        accuracies=accuracies,
        finished=read_counts(db, profile).finished_jobs,
        first_jobs=LEARNING.first_jobs,
        points=points,
        across=Axis.around("Predicted on arrival, working hours", times),
        up=Axis.around("Actual, working hours", times),
        versions=store.read_versions(db, shop),
        training=db.redis.hexists(db.keys.training(shop), "request"),
        absent=absent_roles(db, "train"),
    )


@router.post("/train", **only("ops"))
def train(db: Db, shop: str) -> Response:
    store.request_training(db, shop)
    return go_to("/turnaround", shop=shop)


@router.post("/use", **only("ops"))
def use_model(db: Db, shop: str, model: str) -> Response:
    store.roll_back(db, shop, model)
    return go_to("/turnaround", shop=shop)


def _points(profile: ShopProfile, outcomes: list[store.ForecastOutcome]) -> list[Point]:
    """Places the jobs by working hours, since nights and weekends would dwarf every error."""
    calendar = calendar_of(profile)

    def hours(outcome: store.ForecastOutcome, end: datetime) -> float:
        return max(0, calendar.working_at(end) - calendar.working_at(outcome.arrival)) / 60

    return [Point(o, hours(o, o.expected), hours(o, o.completed)) for o in outcomes]
