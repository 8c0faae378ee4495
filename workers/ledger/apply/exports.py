"""Lets an export move its shop's clock, as its events may all be older or none at all."""

from datetime import UTC, datetime

from workers.ledger.apply.clock import judge
from workers.ledger.apply.totals import guarded_facts, write_facts
from workers.ledger.records.clock import Dating
from workers.runtime.transaction import Transaction


def hear_export(tx: Transaction, shop_id: str, time: datetime) -> None:
    facts = guarded_facts(tx, shop_id)
    if facts.last_heard is None or facts.last_heard < time:
        judge(tx, shop_id, facts, [Dating(time, datetime.now(UTC), "export", "export")])
        write_facts(tx, shop_id, facts)
