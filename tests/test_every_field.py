"""One job with every field goes through the whole system, and loses none of them."""

import pytest

from messages import Job, ShopProfile, Step
from messages.client import DeskClient
from messages.product import Product
from shopmesh.files.jobs import read_jobs
from shopmesh.files.writing import write_jobs
from tests.ledger import MONDAY, apply_all, at
from workers.routing.service.live import plan_live
from workers.routing.service.tasks import route_closed_batches

STEP = Step(
    function="turn",
    quantity=40,
    run_minutes=120,
    setup_minutes=30,
    lead_hours=24,
    family="steel, 3 mm",
    cost=12.5,
)
ORDER = Job(
    id="K-1",
    arrival=MONDAY,
    steps=[STEP, Step(function="plate", lead_hours=48)],
    steps_by_shop={"b": [STEP.model_copy(update={"run_minutes": 180.0}), STEP]},
    due=at(120),
    revenue=900,
    profit={"a": 500, "b": 400},
    delivery_hours={"a": 1, "b": 2},
    shops=["a", "b"],
    required=True,
    revision=2,
    release=at(10),
    priority=3,
    late_penalty=75,
    attributes={"customer": '<b>Müller & "Co"</b>', "weight": 2.5, "line": 7, "po": "0042"},
    destination="north",
    product="shaft",
    quantity=40,
    on_decline="keep",
)
SHAFT = Product(id="shaft", steps=[Step(function="other", quantity=1)])
SHOPS = [
    ShopProfile(
        id=shop,
        machines=[{"id": "lathe", "functions": {"turn": {"pace": 1}}}],
        destinations={"north": {"hours": 4, "cost": 5}},
    )
    for shop in "ab"
]


def route(db, order, hours):
    DeskClient(db.redis, prefix=db.keys.prefix).close_batch([order], at=at(hours))
    apply_all(db)
    route_closed_batches(db, plan_live)


def test_the_job_has_every_field():
    for value, unused in ((ORDER, {"completed"}), (STEP, set())):
        fields = type(value).model_fields.items()
        assert {name for name, field in fields if getattr(value, name) == field.default} == unused


@pytest.mark.parametrize("ending", ["json", "jsonl", "csv", "tsv", "xlsx"])
def test_no_field_is_lost_in_a_written_file(tmp_path, ending):
    only_a_product = Job(id="K-2", arrival=at(1), product="shaft", quantity=3)
    jobs = [ORDER.model_copy(update={"completed": at(156)}), only_a_product]
    write_jobs(tmp_path / f"jobs.{ending}", jobs)
    assert read_jobs(tmp_path / f"jobs.{ending}").jobs == jobs
