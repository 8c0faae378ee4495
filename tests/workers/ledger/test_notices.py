import pytest

from messages import InputError
from tests.ledger import apply_all, raw_event
from tests.system import read_stream
from workers.runtime import notices
from workers.runtime.notices import Wording, dismiss_notice, read_notices
from workers.runtime.transaction import transact

WORDING = Wording("It is wrong.", "Put it right.")


def told(db):
    events = read_stream(db, db.keys.decisions)
    return [(event.type.rpartition(".")[2], event.subject) for event in events]


def settle(db, *subjects):
    wanted = dict.fromkeys(subjects, WORDING)
    transact(db, lambda tx: notices.settle_notices(tx, "forgotten_job", "a", wanted))


def test_a_notice_is_told_once_and_withdrawn_once(db):
    def tell(tx):
        for subject in ("J1", "J2", "J1"):
            notices.raise_notice(tx, "id_clash", "a", subject, WORDING)

    for _ in range(2):
        transact(db, tell)
    for _ in range(2):
        transact(db, lambda tx: notices.withdraw_notices(tx, "id_clash", "a", ["J1", "J9"]))
    assert told(db) == [("notice", "J1"), ("notice", "J2"), ("withdrawn", "J1")]
    assert [notice.subject for notice in read_notices(db)] == ["J2"]


def test_a_dismissed_notice_returns_only_after_its_cause_has_ended(db):
    settle(db, "J1")
    [notice] = read_notices(db)
    dismiss_notice(db, notice.data.notice)
    settle(db, "J1")
    assert read_notices(db) == []
    with pytest.raises(InputError, match="no notice"):
        dismiss_notice(db, notice.data.notice)
    settle(db)
    settle(db, "J1")
    assert told(db) == [("notice", "J1"), ("withdrawn", "J1"), ("notice", "J1")]


def test_one_notice_stands_for_those_past_the_limit(db):
    subjects = [f"J{number}" for number in range(500)]
    for _ in range(2):
        settle(db, *subjects)
    assert len(told(db)) == notices.MOST_STANDING + 1
    assert told(db)[-1] == ("notice", notices.OTHERS)
    settle(db, "J400")
    assert [notice.subject for notice in read_notices(db)] == ["J400"]


def test_a_value_that_is_left_out_is_told_once_for_its_source_and_field(db, shop):
    data = {"steps": [{"function": "cut", "quantity": 1}], "priority": "high"}
    for number in range(3):
        arrival = raw_event("job.arrived", f"W{number}", data=data)
        db.redis.xadd(db.keys.shop("a"), {"event": arrival})
        db.redis.xadd(db.keys.orders, {"event": raw_event("order.placed", f"O{number}", data=data)})
        apply_all(db)
    assert told(db) == [("notice", "priority")] * 2
    assert {notice.data.shop for notice in read_notices(db)} == {"a", None}
