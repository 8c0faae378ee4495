"""Orders and arrivals that name a product get its steps once, and keep them."""

import pytest

from messages import InputError, Job, Step
from messages.client import DeskClient, ShopClient
from messages.product import Product
from shopmesh.operations.orders import find_order, sort_orders
from shopmesh.operations.products import register_products, remove_product
from shopmesh.operations.quotes import quote
from shopmesh.operations.rejected import read_rejected, settle_rejected
from tests.ledger import MONDAY, apply_all, at, job, profile
from workers.ledger.apply.retention import enforce_retention
from workers.ledger.reads.search import search_jobs
from workers.ledger.reads.shops import add_shops, read_workload
from workers.routing.service.live import plan_live
from workers.routing.service.tasks import route_closed_batches

FLYER = Product(
    id="flyer",
    steps=[Step(function="cut", quantity=2)],
    steps_by_shop={"b": [Step(function="print", quantity=1)]},
)
EDITED = Product(id="flyer", steps=[Step(function="bind", quantity=9)])


def order(job_id="O1", **fields):
    return Job(**{"id": job_id, "arrival": MONDAY, "product": "flyer", "quantity": 3} | fields)


def route(db, *orders):
    DeskClient(db.redis, prefix=db.keys.prefix).close_batch(orders, at=MONDAY)
    apply_all(db)
    route_closed_batches(db, plan_live)


def arrive(db, shop, arriving):
    ShopClient(db.redis, shop, prefix=db.keys.prefix).job_arrived(arriving, at=at(1))
    apply_all(db)


@pytest.fixture(autouse=True)
def shops_and_flyer(db):
    add_shops(db, [profile("a"), profile("b")])
    register_products(db, [FLYER])


def test_an_edit_changes_no_placed_order_and_a_repeat_is_still_a_repeat(db):
    route(db, order())
    routed = find_order(db, "O1")
    assert (routed.shop, routed.decision.data.job.steps) == ("b", job("x", ("print", 3)).steps)
    register_products(db, [EDITED])
    route(db, order())
    assert (find_order(db, "O1"), read_rejected(db)) == (routed, [])
    assert len(sort_orders(db, [order()]).repeated) == 1
    with pytest.raises(InputError, match="placed before with other content"):
        sort_orders(db, [order(quantity=4)])
    arrive(db, "b", order())
    assert read_workload(db, "b") == {"print": 3}


def test_a_revision_takes_the_product_as_it_is_now(db):
    route(db, order())
    register_products(db, [EDITED])
    route(db, order(revision=2))
    assert find_order(db, "O1").job.steps == job("x", ("bind", 27)).steps


def test_an_unknown_product_is_declined_by_name_and_the_rest_are_routed(db):
    route(db, order("O1", product="flier"), order("O2"), order("O3", quantity=1e12))
    refusal = find_order(db, "O1").decision.data
    assert (refusal.reason, "'flyer'" in refusal.detail) == ("unknown_product", True)
    assert find_order(db, "O2").stage == "routed"
    assert ["too much for a step" in event.detail for event in read_rejected(db)] == [True]


def test_a_walk_in_gets_its_shops_steps_and_keeps_them(db):
    for shop in "ab":
        arrive(db, shop, order("W1"))
    register_products(db, [EDITED])
    arrive(db, "a", order("W1"))
    remove_product(db, "flyer")
    arrive(db, "b", order("W1"))
    assert [read_workload(db, shop) for shop in "ab"] == [{"cut": 6}, {"print": 3}]
    assert read_rejected(db) == []


def test_a_walk_in_of_an_unknown_product_is_rejected_and_can_be_sent_again(db):
    arrive(db, "a", order("W1", product="flier"))
    [rejected] = read_rejected(db)
    assert rejected.detail == "there is no product 'flier'; did you mean 'flyer'?"
    register_products(db, [FLYER.model_copy(update={"id": "flier"})])
    settle_rejected(db, ["all"], [], ledger_seconds=0)
    apply_all(db)
    assert read_workload(db, "a") == {"cut": 6}


def test_a_quote_takes_each_shops_steps(db):
    [answer] = quote(db, [order()])
    assert {offer.shop: offer.expected for offer in answer.offers} == {"a": at(6), "b": at(3)}


def test_orders_are_found_by_their_latest_product_destination_and_attributes(open_db):
    db = open_db(keep_decisions=1)
    add_shops(db, [profile("a")])
    named = job("O1", attributes={"customer": "Große Werft", "po": 4711.0}, destination="north")
    route(db, named, order("O2", product="poster"), job("O3", attributes={"customer": "Ada"}))
    route(db, job("O3", revision=2))
    for text, ids in {
        "GROSSE": ["O1"],
        "4711": ["O1"],
        "post": ["O2"],
        "Ada": [],
        "cus": [],
    }.items():
        assert [name.id for name in search_jobs(db, text, 10)[0]] == ids
    DeskClient(db.redis, prefix=db.keys.prefix).cancel("O1", at=MONDAY)
    apply_all(db)
    enforce_retention(db)
    assert search_jobs(db, "werft", 10) == ([], None)
