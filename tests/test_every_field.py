"""One job with every field goes through the whole system, and loses none of them."""

import pytest

from messages import Job, ShopProfile, Step
from messages.client import DeskClient, ShopClient
from messages.decision_events import JobAtRisk
from messages.product import Product
from messages.reading import read_entry
from shopmesh.files.jobs import read_jobs
from shopmesh.files.writing import write_jobs
from shopmesh.operations.backup import restore_backup, write_backup
from shopmesh.operations.history import read_history
from shopmesh.operations.orders import find_order, move_order
from shopmesh.operations.products import list_products, register_products
from shopmesh.operations.shops import read_shop_status
from shopmesh.operations.streams import all_decisions
from shopmesh.reports.decision_export import decision_table
from tests.ledger import MONDAY, apply_all, at
from workers.ledger.reads.shops import add_shops
from workers.routing.service.live import plan_live
from workers.routing.service.tasks import check_changed_shops, route_closed_batches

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


def told(db, shop):
    """The job as the shop's inbox last gave it."""
    [(_, fields)] = db.redis.xrevrange(db.keys.inbox(shop), count=1)
    return read_entry(fields).data.job


def test_the_job_has_every_field():
    for value, unused in ((ORDER, {"completed"}), (STEP, set())):
        fields = type(value).model_fields.items()
        assert {name for name, field in fields if getattr(value, name) == field.default} == unused


def test_no_field_is_lost_from_the_desk_to_the_backup(db, open_db, tmp_path):
    add_shops(db, SHOPS)
    register_products(db, [SHAFT])
    route(db, ORDER, 0)
    assert (find_order(db, "K-1").job, told(db, "a")) == (ORDER, ORDER.at_shop("a"))

    move_order(db, "K-1", "b", at(1), dry_run=False)
    assert told(db, "b") == ORDER.at_shop("b")

    shop = ShopClient(db.redis, "b", prefix=db.keys.prefix)
    shop.job_arrived(ORDER.at_shop("b"), at=at(2))
    revised = ORDER.model_copy(update={"revision": 3, "priority": 4})
    route(db, revised, 3)
    assert (find_order(db, "K-1").job, told(db, "b")) == (revised, revised.at_shop("b"))
    shop.job_arrived(revised.at_shop("b"), at=at(3))

    # From hour 100: 3.5 h of turning, a day away, 2.5 h, a day away, and 2 h of delivery.
    shop.machine_down("lathe", until=at(100), at=at(4))
    apply_all(db)
    check_changed_shops(db)
    events = [delivery.event for delivery in all_decisions(db)]
    [risk] = [event.data for event in events if isinstance(event, JobAtRisk)]
    assert (risk.due, risk.expected) == (at(120), at(156))

    headers, rows = decision_table(events)
    first = dict(zip(headers, rows[0], strict=True))
    shown = ORDER.model_dump(include={"product", "quantity", "release", "priority", "destination"})
    assert first.items() >= (shown | ORDER.attributes).items()

    write_backup(db, tmp_path / "backup")
    restore_backup(copy := open_db(), tmp_path / "backup")
    assert (find_order(copy, "K-1"), list_products(copy)) == (find_order(db, "K-1"), [SHAFT])
    assert read_shop_status(copy, SHOPS[1]).backlog.functions[0].open_hours == 6

    ShopClient(copy.redis, "b", prefix=copy.keys.prefix).job_completed("K-1", at=at(156))
    apply_all(copy)
    finished = revised.at_shop("b").model_copy(update={"arrival": at(2), "completed": at(156)})
    assert read_history(copy, "b") == [finished]


@pytest.mark.parametrize("ending", ["json", "jsonl", "csv", "tsv", "xlsx"])
def test_no_field_is_lost_in_a_written_file(tmp_path, ending):
    only_a_product = Job(id="K-2", arrival=at(1), product="shaft", quantity=3)
    jobs = [ORDER.model_copy(update={"completed": at(156)}), only_a_product]
    write_jobs(tmp_path / f"jobs.{ending}", jobs)
    assert read_jobs(tmp_path / f"jobs.{ending}").jobs == jobs
