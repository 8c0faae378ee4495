"""Orders that are given up, revised, cancelled or moved once they have a shop."""

import pytest

from messages import InputError
from messages.shop_events import JobArrived
from shopmesh.operations.orders import cancel_order, sort_orders
from tests.ledger import apply_all, at, job
from workers.ledger.reads.orders import read_job
from workers.ledger.reads.rejected import read_rejected
from workers.ledger.reads.shops import remove_finished_shops, remove_shop, shop_ids
from workers.routing.service.batches import owed
from workers.routing.service.moves import move_job
from workers.routing.service.tasks import route_closed_batches

NOTHING = ({}, {})


def saw(order_id="A", units=20, **fields):
    return job(order_id, ("saw", units), **{"revenue": 500} | fields)


@pytest.mark.parametrize("arrives", [True, False])
def test_an_order_that_its_shop_cancels_is_returned_and_can_be_moved(works, arrives):
    works.route(saw())
    if arrives:
        works.alder.job_arrived("A", at=at(1))
    for _ in range(2):
        works.alder.job_cancelled("A", at=at(2))
        assert works.told() == ["job.routed", "job.returned"]
    assert (works.work(), works.order().returned.shop) == (NOTHING, "alder")
    move_job(works.db, "A", "birch")
    assert (works.order().stage, works.work("birch")) == ("routed", ({}, {"saw": 20}))


def test_a_refused_order_goes_elsewhere_unasked_though_the_router_is_killed(works):
    works.route(saw())
    works.alder.job_refused("A", reason="no steel", at=at(1))
    apply_all(works.db)

    def killed(*_):
        raise SystemExit

    with pytest.raises(SystemExit):
        route_closed_batches(works.db, killed)
    assert owed(works.db)
    assert works.told() == ["job.routed", "job.returned", "job.moved"]
    move = works.order().decision.data
    assert (move.previous_shop, move.shop, move.job.shops) == ("alder", "birch", None)
    assert "no steel" in move.explanation
    assert (works.work(), works.work("birch"), owed(works.db)) == (NOTHING, ({}, {"saw": 20}), [])


def test_an_order_that_every_shop_refuses_waits_for_a_person(works):
    works.route(saw())
    works.alder.job_refused("A", at=at(1))
    works.settle()
    works.birch.job_refused("A", at=at(2))
    assert works.told() == ["job.routed", "job.returned", "job.moved", "job.returned"]
    assert works.notices() == [("stranded", "birch", "A")]
    works.birch.job_reopened("A", at=at(3))
    assert (works.order().stage, works.notices()) == ("in_shop", [])


def test_a_revision_counts_at_a_shop_that_obeyed_the_cancellation_of_the_last(works):
    works.route(saw())
    works.alder.job_arrived(saw())
    works.route(job("A", ("gild", 1), revision=2), hour=1)
    works.alder.job_cancelled("A", at=at(2))
    assert works.route(saw(revision=3), hour=3).shop == "alder"
    assert works.work() == ({}, {"saw": 20})
    works.alder.job_arrived(saw(revision=3))
    assert (works.work(), works.order().stage) == (({"saw": 20}, {}), "in_shop")
    assert "job.returned" not in works.told()


@pytest.mark.parametrize("obeys", [True, False])
def test_what_was_made_survives_a_declined_change(works, obeys):
    works.route(saw())
    works.alder.job_arrived(saw())
    works.alder.step_completed("A", 1, quantity=18, at=at(18))
    works.route(job("A", ("gild", 1), revision=2), hour=18)
    if obeys:
        works.alder.job_cancelled("A", at=at(18.5))
    decision = works.route(saw(revision=3), hour=19)
    assert decision.shop == "alder"
    assert decision.expected <= at(21)
    assert (works.work(), works.work("birch")) == (({"saw": 2}, {}), NOTHING)


@pytest.mark.parametrize("data", [None, {}, {"steps": [{"function": "saw", "quantity": 10}]}])
def test_a_job_keeps_what_the_desk_said(works, data):
    order = saw(units=10, due=at(16), revenue=5_000, attributes={"customer": "Ames"})
    works.route(order)
    works.alder.publish([JobArrived.new(at(0), subject="A", data=data)])
    assert works.work() == ({"saw": 10}, {})
    assert read_job(works.db, "alder", "A").job() == order


def test_a_walk_in_with_no_steps_is_rejected(works):
    works.alder.job_arrived("W", at=at(0))
    assert works.work() == NOTHING
    assert "at least one step" in read_rejected(works.db)[0].detail


def test_the_growth_of_a_revision_is_reserved_until_its_shop_echoes_it(works):
    works.route(saw(units=2, due=at(24)))
    works.alder.job_arrived("A", at=at(0))
    works.route(saw(due=at(24), revision=2))
    assert works.work() == ({"saw": 2}, {"saw": 18})
    assert works.route(saw("B", 15, due=at(24))).shop == "birch"
    works.alder.job_arrived(saw(due=at(24), revision=2), at=at(1))
    assert works.work() == ({"saw": 20}, {})


@pytest.mark.parametrize("arrives", [True, False])
def test_a_declined_revision_can_leave_the_accepted_one_standing(works, arrives):
    works.route(saw(due=at(24)))
    if arrives:
        works.alder.job_arrived("A", at=at(0))
    before, change = works.work(), saw(units=90, due=at(24), revision=2, on_decline="keep")
    # The time that A keeps is not sold to B.
    assert works.route(change, saw("B", 15, due=at(24))).shop == "birch"
    order = works.order()
    assert (order.job.revision, order.shop, order.declined_change.data.kept) == (1, "alder", True)
    assert (works.work(), works.told("alder")) == (before, ["job.routed"])
    assert works.route(saw(units=21, revision=3)).shop == "alder"


def test_a_cancelled_order_that_is_placed_again_is_not_shown_as_routed(works):
    works.route(saw())
    works.desk.cancel("A", at=at(1))
    works.settle()
    [answer] = sort_orders(works.db, [saw()]).decided
    assert answer.data.reason == "cancelled"
    assert "new id" in answer.data.detail
    works.desk.place([saw(), saw(arrival=at(2))])  # a repeat, and a new attempt
    works.settle()
    assert ["new id" in rejected.detail for rejected in read_rejected(works.db)] == [True]


def test_cancelling_a_completed_order_leaves_it_completed(works):
    works.route(saw())
    works.alder.job_completed("A", at=at(20))
    works.settle()
    assert cancel_order(works.db, "A", at(21)).stage == "completed"
    for _ in range(2):
        works.desk.cancel("A", at=at(21))
    assert (works.order().stage, works.told("alder")) == ("completed", ["job.routed"])
    assert ["stays completed" in r.detail for r in read_rejected(works.db)] == [True]


@pytest.mark.parametrize("finished", [True, False])
def test_an_order_avoids_a_shop_that_has_its_own_job_of_that_number(works, finished):
    works.alder.job_arrived(saw(units=1, arrival=at(-900)))
    if finished:
        works.alder.job_completed("A", at=at(-899))
    decision = works.route(saw())
    assert (decision.shop, decision.alternatives[0].reason) == ("birch", "id_clash")
    assert ("id_clash", "alder", "A") in works.notices()
    works.alder.job_completed("A", at=at(1))
    assert works.order().stage == "routed"
    with pytest.raises(InputError, match="a job of its own"):
        move_job(works.db, "A", "alder")
    works.birch.job_completed("A", at=at(20))
    assert ("id_clash", "alder", "A") not in works.notices()


def test_an_order_that_only_such_a_shop_may_make_is_declined_naming_the_clash(works):
    works.alder.job_arrived(saw(units=1))
    refusal = works.route(saw(shops=["alder"]))
    assert (refusal.reason, refusal.detail) == ("id_clash", "alder has a job of its own numbered A")


def test_any_report_proves_that_an_order_arrived(works):
    works.route(saw())
    works.alder.step_completed("A", 1, quantity=5, at=at(5))
    assert works.work() == ({"saw": 15}, {})
    works.alder.job_completed("A", at=at(20))
    assert (works.order().stage, works.order().arrived) == ("completed", at(0))
    with pytest.raises(InputError, match="was completed"):
        move_job(works.db, "A", "birch", force=True)


def test_work_at_the_shop_that_an_order_has_left_raises_a_notice(works):
    works.route(saw())
    move_job(works.db, "A", "birch", at(2))
    works.alder.step_started("A", 1, at=at(1))
    assert works.notices() == [("made_twice", "alder", "A")]
    works.alder.job_cancelled("A", at=at(3))
    assert (works.notices(), works.order().shop) == ([], "birch")


def test_an_order_that_has_arrived_and_not_begun_can_be_moved(works):
    works.route(saw())
    works.alder.job_arrived("A", at=at(1))
    works.settle()
    move_job(works.db, "A", "birch")
    assert (works.work(), works.work("birch")) == (NOTHING, ({}, {"saw": 20}))


def test_one_that_has_begun_moves_with_what_is_left_if_the_dispatcher_insists(works):
    works.route(job("A", ("saw", 5), ("weld", 10)))
    works.alder.step_completed("A", 1, at=at(5))
    works.alder.step_completed("A", 2, quantity=4, at=at(9))
    works.settle()
    with pytest.raises(InputError, match="--force"):
        move_job(works.db, "A", "birch")
    move_job(works.db, "A", "birch", force=True)
    assert (works.work(), works.work("birch"), works.notices()) == (NOTHING, ({}, {"weld": 6}), [])
    works.birch.job_arrived("A", at=at(10))
    works.route(job("A", ("saw", 5), ("weld", 12), revision=2), hour=10)
    assert works.work("birch") == ({"weld": 6}, {"weld": 2})


def test_a_removed_shop_gets_no_new_orders_and_finishes_its_own(works):
    works.route(saw())
    works.alder.job_arrived("A", at=at(0))
    works.settle()
    assert remove_shop(works.db, "alder") == 1
    remove_finished_shops(works.db)
    assert works.route(saw("B")).shop == "birch"
    assert works.route(saw(due=at(99), revision=2), hour=1).shop == "alder"
    works.alder.job_completed("A", at=at(20))
    assert works.order().stage == "completed"
    remove_finished_shops(works.db)
    assert shop_ids(works.db) == ["birch"]


def test_a_reservations_days_count_from_its_release(works):
    works.route(saw(release=at(270), due=at(300)), hour=30)
    for hour, stage in [(270 + 7 * 24 - 1, "routed"), (270 + 7 * 24, "expired")]:
        works.alder.machine_up("saw", at=at(hour))
        assert works.order().stage == stage
