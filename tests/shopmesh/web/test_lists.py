"""Paging in the console, and its plots' axes."""

from hypothesis import given
from hypothesis import strategies as st

from messages.decision_events import JobAtRisk, JobDeclined, Refusal, Risk
from messages.reading import FIELD
from shopmesh.operations.streams import latest_decisions
from shopmesh.web.console.axis import Axis
from tests.ledger import MONDAY

PAGE_ROWS = 50


def all_pages(db, kind, shop=""):
    before, subjects = None, []
    while True:
        deliveries, before = latest_decisions(db, PAGE_ROWS, before, kind, shop)
        assert len(deliveries) <= PAGE_ROWS
        subjects += [delivery.event.subject for delivery in deliveries]
        if not before:
            return subjects


def test_pages_hold_each_decision_of_a_kind_once_newest_first(db):
    # Text that looks like a type is no type.
    detail = '"type":"shopmesh.job.at_risk"'
    refusal = Refusal(batch=1, revision=1, reason="unable", detail=detail)
    for k in range(300):
        risk = Risk(shop="ab"[k % 2], expected=MONDAY, due=MONDAY, on_time_chance=0)
        kind, data = (JobDeclined, refusal) if k % 3 else (JobAtRisk, risk)
        event = kind.new(MONDAY, subject=str(k), data=data)
        db.redis.xadd(db.keys.decisions, {FIELD: event.to_json()})
    declined = [str(k) for k in range(299, -1, -1) if k % 3]
    assert all_pages(db, "") == all_pages(db, "declined") == declined
    assert all_pages(db, "at_risk", "a") == [str(k) for k in range(294, -1, -6)]
    assert all_pages(db, "moved") == []


@given(st.lists(st.floats(0, 1e9), min_size=1))
def test_an_axis_encloses_its_values_with_a_few_ticks(values):
    axis = Axis.around("", values)
    assert 0 <= axis.ticks[0] <= min(values) <= max(values) <= axis.ticks[-1]
    assert 3 <= len(axis.ticks) <= 9
    assert (axis.x(axis.ticks[0]), axis.y(axis.ticks[0])) == ("0.00%", "100.00%")
