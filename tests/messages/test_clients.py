import pytest

from messages import InputError, limits
from messages.client import DeskClient, DispatcherClient, ShopClient
from messages.connection import SentinelAddress, connect, with_login, without_secret
from messages.decision_events import ReservationExpired
from tests.ledger import at, job, raw_event
from tests.system import read_stream


def decide(db, *subjects):
    for subject in subjects:
        event = ReservationExpired.new(at(0), subject=subject, data={"shop": "a"})
        db.redis.xadd(db.keys.decisions, {"event": event.to_json()})


def dispatcher(db, **options):
    return DispatcherClient(db.redis, prefix=db.keys.prefix, **options)


def subjects(client, **options):
    return [delivery.event.subject for delivery in client.read(wait_seconds=0, **options)]


def test_a_shop_reports_on_its_own_stream(db):
    shop = ShopClient(db.redis, "New York/2", prefix=db.keys.prefix)
    shop.job_arrived(job("J1"))
    shop.machine_down("cut", until=at(5), at=at(1))
    arrived, down = read_stream(db, db.keys.shop("New York/2"))
    assert (arrived.source, arrived.time) == ("/shops/New%20York%2F2", at(0))
    assert (down.subject, down.data.until) == ("cut", at(5))


def test_a_faulty_report_is_refused_before_it_is_sent(db):
    with pytest.raises(InputError, match=r"data\.quantity"):
        ShopClient(db.redis, "a", prefix=db.keys.prefix).step_completed("J1", 1, quantity=-1)
    assert not db.redis.exists(db.keys.shop("a"))


def test_a_batch_past_the_limit_is_refused_whole(db):
    with pytest.raises(InputError, match="send them in parts"):
        DeskClient(db.redis).close_batch([job("O1")] * (limits.ORDERS_IN_BATCH + 1))


def test_a_decision_comes_again_after_a_restart_until_it_is_acknowledged(db):
    decide(db, "J1", "J2")
    first = dispatcher(db)
    first.acknowledge(first.read()[0])
    assert subjects(first) == []
    assert subjects(dispatcher(db)) == ["J2"]


def test_consumers_share_a_groups_decisions_and_take_over_from_a_dead_one(db):
    decide(db, "J1", "J2")
    assert subjects(dispatcher(db, consumer="dies"), count=1) == ["J1"]
    assert subjects(dispatcher(db, consumer="patient")) == ["J2"]
    assert subjects(dispatcher(db, consumer="eager", claim_seconds=0)) == ["J1", "J2"]
    assert subjects(dispatcher(db, group="accounts")) == ["J1", "J2"]


def test_a_type_from_a_later_release_is_skipped(db):
    db.redis.xadd(db.keys.decisions, {"event": raw_event("job.gilded")})
    decide(db, "J2")
    assert subjects(dispatcher(db)) == ["J2"]
    assert db.redis.xpending(db.keys.decisions, "dispatcher")["pending"] == 1


@pytest.mark.parametrize(
    "url",
    ["redis://:hush@host:1/0", "rediss://me:hu@sh@host:1/0", "redis://host:1/0?password=hush"],
)
def test_a_url_is_shown_and_handed_on_without_its_secret(url):
    scheme = url.partition(":")[0]
    assert without_secret(url) == f"{scheme}://host:1/0"
    assert with_login(url, "you", "a/b") == f"{scheme}://you:a%2Fb@host:1/0"


def test_a_url_that_cannot_be_read_is_not_quoted():
    with pytest.raises(InputError, match="cannot be read") as refusal:
        connect("redis://:hush/hush@host")
    assert "hush" not in str(refusal.value)


def test_a_sentinel_url_names_several_hosts():
    address = SentinelAddress.parse("redis+sentinel://:a%40b@one:1,two/main/3")
    assert address == SentinelAddress((("one", 1), ("two", 26379)), "main", 3, None, "a@b")
