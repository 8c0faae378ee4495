"""What an order's past means for its routing: the shop that it stays at, and those closed to it."""

from collections.abc import Iterable, Mapping

from messages.decision_events import Alternative, Placement, Refusal
from messages.job import Job
from workers.ledger.apply.job_book import DecisionBook
from workers.ledger.apply.order_notices import tell_of_clash
from workers.ledger.apply.reservations import stays_at_shop
from workers.ledger.reads.orders import shops_with_own_job
from workers.ledger.reads.shops import shop_ids
from workers.ledger.records.order import OrderRecord
from workers.runtime.transaction import Transaction

Decision = Placement | Refusal


class Terms:
    """Read once for the plan and again for its commit, which shows whether the plan still holds."""

    def __init__(self, tx: Transaction, records: Mapping[str, OrderRecord]) -> None:
        self._tx, self._records, self._shops = tx, records, shop_ids(tx.db)
        self._load_jobs((record.last_shop, order_id) for order_id, record in records.items())
        self._bound = {i: r.last_shop for i, r in records.items() if stays_at_shop(tx, r)}
        free = {i: record for i, record in records.items() if i not in self._bound}
        self._clashes = shops_with_own_job(tx.db, free, self._shops)

    def orders_to_plan(self, orders: Iterable[Job]) -> list[Job]:
        """Each with what is left of it and the shops open to it. One with none is left out."""
        found = []
        for order in orders:
            record = self._records[order.id]
            order = record.left_to_make(order)
            if order.id in self._bound:
                # It is made there in any case, unless the desk would rather keep what it had.
                required = order.required or not record.keeps_accepted
                changes = {"shops": (self._bound[order.id],), "required": required}
                found.append(order.model_copy(update=changes))
            elif not self._closed(order):
                found.append(order)
            elif shops := self._open(order):
                found.append(order.model_copy(update={"shops": shops}))
        return found

    def decisions(
        self, orders: Mapping[str, Job], planned: Mapping[str, Decision], batch: int
    ) -> dict[str, Decision] | None:
        """One for each order, the planned ones first and in turn. None if the plan is outdated."""
        found: dict[str, Decision] = {i: d for i, d in planned.items() if i in orders}
        for order_id, order in orders.items():
            if order_id in found and not self._still_holds(order, found[order_id]):
                return None
            if order_id not in found and (order_id in self._bound or self._open(order)):
                return None
        self._load_jobs((d.shop, i) for i, d in found.items() if isinstance(d, Placement))
        ids = [*found, *(order_id for order_id in orders if order_id not in found)]
        return {i: self._told(orders[i], found.get(i), batch) for i in ids}

    def _still_holds(self, order: Job, decision: Decision) -> bool:
        if isinstance(decision, Refusal):
            return True
        is_open = decision.shop in self._shops and decision.shop not in self._closed(order)
        return is_open and self._bound.get(order.id, decision.shop) == decision.shop

    def _told(self, order: Job, decision: Decision | None, batch: int) -> Decision:
        """The decision with the order as the desk placed it, and the true reason of each shop."""
        closed = self._closed(order)
        for shop in (shop for shop, why in closed.items() if why.reason == "id_clash"):
            tell_of_clash(self._tx, shop, order.id)
        others = (
            [other for other in decision.alternatives if other.shop not in closed]
            if decision
            else []
        )
        changes: dict[str, object] = {"alternatives": (*others, *closed.values())} if closed else {}
        if isinstance(decision, Placement):
            changes["job"] = self._records[order.id].left_to_make(order).at_shop(decision.shop)
            return decision.model_copy(update=changes)
        if closed:
            details = [f"{shop} {why.detail}" for shop, why in closed.items()]
            changes["detail"] = "; ".join([*details, *([decision.detail] if decision else [])])
            if decision is None or decision.reason in ("unable", "not_allowed"):
                changes["reason"] = min(why.reason for why in closed.values())
        refusal = decision or Refusal(batch=batch, revision=order.revision, reason="", detail="")
        return refusal.model_copy(update=changes)

    def _closed(self, order: Job) -> dict[str, Alternative]:
        """The shops that the order allows, and that it may not go to."""
        if order.id in self._bound:
            return {}
        record, allowed = self._records[order.id], order.shops or self._shops
        # A desk that names only such shops in a new revision has settled it with them.
        is_settled = (
            order.shops
            and order.revision != record.decided_revision
            and set(allowed) <= set(record.refused_by)
        )
        reasons = dict.fromkeys(() if is_settled else record.refused_by, ("refused", "refused it"))
        for shop in self._clashes.get(order.id, ()):
            reasons[shop] = "id_clash", f"has a job of its own numbered {order.id}"
        return {
            shop: Alternative(shop=shop, reason=reason, detail=detail)
            for shop, (reason, detail) in reasons.items()
            if shop in allowed and shop in self._shops
        }

    def _open(self, order: Job) -> tuple[str, ...]:
        closed = self._closed(order)
        return tuple(shop for shop in order.shops or self._shops if shop not in closed)

    def _load_jobs(self, shops_and_ids: Iterable[tuple[str | None, str]]) -> None:
        """In one round trip for each shop, in place of one for each order."""
        by_shop: dict[str, list[str]] = {}
        for shop, order_id in shops_and_ids:
            if shop:
                by_shop.setdefault(shop, []).append(order_id)
        for shop, ids in by_shop.items():
            DecisionBook.of(self._tx, shop, ids)
