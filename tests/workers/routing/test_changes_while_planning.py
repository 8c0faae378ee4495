"""A plan is made from the state of a moment ago. What has changed since must not be lost."""

from tests.ledger import apply_all, at, job
from tests.workers.routing.test_commit import Enterprise, pinned_planner
from workers.ledger.reads.shops import remove_shop, shop_ids
from workers.routing.service.tasks import route_closed_batches


def route_while(enterprise, order, meanwhile):
    """The order goes to the last shop that it allows. `meanwhile` runs before the first commit."""
    interruptions = [meanwhile]

    def planner(db, orders, batch):
        choices = [o.model_copy(update={"shops": (o.shops or shop_ids(db))[-1:]}) for o in orders]
        plan = pinned_planner(db, choices, batch)
        if interruptions:
            interruptions.pop()()
            apply_all(db)
        return plan

    enterprise.desk.close_batch([order], at=at(1))
    apply_all(enterprise.db)
    route_closed_batches(enterprise.db, planner)


def test_an_order_that_arrives_while_its_revision_is_planned_stays_at_its_shop(db):
    enterprise = Enterprise(db)
    enterprise.route(job("O1"))
    route_while(
        enterprise, job("O1", revision=2), lambda: enterprise.shop("a").job_arrived(job("O1"))
    )
    assert enterprise.told("a") == [("job.routed", "O1")] * 2
    assert enterprise.told("b") == enterprise.reserved("b") == []


def test_no_order_goes_to_a_shop_that_was_removed_while_it_was_planned(db):
    enterprise = Enterprise(db)
    route_while(enterprise, job("O1"), lambda: remove_shop(db, "b"))
    assert (enterprise.reserved("a"), enterprise.reserved("b")) == (["O1"], [])
