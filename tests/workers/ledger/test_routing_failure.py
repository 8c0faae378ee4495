"""The ledger knows when batches are not getting routed."""

import pytest

from tests.ledger import apply_all, at, job
from tests.workers.routing.test_commit import Enterprise, pinned_planner
from workers.ledger.reads import batches
from workers.ledger.reads.batches import read_routing_failure
from workers.routing.service import tasks
from workers.routing.service.batches import take_turn


@pytest.fixture
def enterprise(db):
    enterprise = Enterprise(db)
    enterprise.desk.close_batch([job("O1")], at=at(0))
    apply_all(db)
    assert read_routing_failure(db) is None
    yield enterprise
    enterprise.route(job("O2"))
    assert read_routing_failure(db) is None


def test_a_planner_that_raises_fails_routing_even_after_its_orders_are_declined(db, enterprise):
    tasks.route_closed_batches(db, lambda *_: 1 / 0)
    assert batches.waiting_batches(db) == []
    assert "ZeroDivisionError" in read_routing_failure(db)


def test_so_does_an_error_anywhere_else_in_the_task(db, enterprise, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(tasks, "commit_turn", lambda *_: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            tasks.route_closed_batches(db, pinned_planner)
    assert "ZeroDivisionError" in read_routing_failure(db)


def test_so_does_a_batch_that_keeps_killing_its_worker(db, enterprise):
    for _ in range(3):
        assert read_routing_failure(db) is None
        take_turn(db, 1)
    assert read_routing_failure(db) == "batch 1 is not routed after 2 attempts"


def test_so_does_a_batch_that_nobody_takes(db, enterprise, monkeypatch):
    monkeypatch.setattr(batches, "STALLED_AFTER_SECONDS", 0)
    assert "batch 1 has waited" in read_routing_failure(db)
