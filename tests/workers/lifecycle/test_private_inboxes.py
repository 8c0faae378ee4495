"""A shop's inbox tells nothing of the other shops, if ops ask for that."""

from shopmesh.operations.orders import move_order
from tests.system import read_stream
from tests.week import Week
from workers.ledger.reads.decisions import latest_decisions


def route_and_move(db):
    week = Week(db)
    by_shop = {"profit": {"alder": 411, "birch": 322}, "delivery_hours": {"alder": 1, "birch": 2}}
    assert week.route(week.job("O1", shops=["alder", "birch"], **by_shop)) == ["alder"]
    move_order(db, "O1", "birch", week.at(0), dry_run=False)
    return [read_stream(db, db.keys.inbox(shop)) for shop in ("alder", "birch")]


def test_by_default_a_shop_gets_the_whole_decision(db):
    [routed, _], _ = route_and_move(db)
    assert [(a.shop, a.profit) for a in routed.data.alternatives] == [("birch", 322)]


def test_a_private_inbox_holds_only_its_own_shops_figures(open_db):
    db = open_db(private_inboxes=True)
    [routed, lost], [won] = route_and_move(db)
    assert "birch" not in routed.to_json()
    for event, shop, profit in ((routed, "alder", 411), (lost, "alder", 411), (won, "birch", 322)):
        data = event.data
        assert (data.alternatives, data.explanation, data.profit) == ((), "", profit)
        assert (data.job.profit, list(data.job.delivery_hours)) == ({shop: profit}, [shop])
    assert (lost.data.shop, lost.data.expected) == ("birch", routed.data.expected)
    assert (lost.data.cost, won.data.cost) == (None, None)
    # The dispatcher still sees why.
    listed, _ = latest_decisions(db, 10, shop="alder")
    assert [bool(found.event.data.explanation) for found in listed] == [True, True]
