"""Each credential against every key, on a server of this test's own."""

import pytest
from redis import AuthenticationError, RedisError
from redis.exceptions import NoPermissionError

from messages.client import DeskClient, DispatcherClient, InboxClient, ShopClient
from messages.connection import connect, with_login
from messages.errors import InputError
from tests.ledger import job
from tests.servers import RedisServer
from workers.access.redis_users import match_redis_users
from workers.access.store import authenticate, issue, revoke

AWKWARD_IDS = ["a", "a:b", "*", "a*", "[a]", "?", "a b", "a_b", 'a"b', "a'b", "(a)", "a\\", "Köln"]


@pytest.fixture
def server(tmp_path):
    (tmp_path / "users.acl").touch()
    with RedisServer(tmp_path, "--aclfile", "users.acl", "--appendonly", "yes") as server:
        yield server


@pytest.fixture
def db(open_db, server):
    return open_db(redis_url=server.url)


def log_in(db, role, shop=None):
    credential, token = issue(db, role, shop)
    match_redis_users(db)
    return with_login(db.settings.redis_url, credential.redis_user(db.keys.prefix), token)


def allowed(url, *command):
    with connect(url) as redis:
        try:
            redis.execute_command(*command)
        except NoPermissionError:
            return False
    return True


def test_each_role_reaches_its_own_streams_and_nothing_else(db):
    keys = db.keys
    streams = [keys.shop("a"), keys.shop("b"), keys.inbox("a"), keys.inbox("b")]
    streams += [keys.orders, keys.decisions, keys.ops, keys.rejected]
    for login, appends, reads in [
        (("shop", "a"), [keys.shop("a")], [keys.inbox("a")]),
        (("desk",), [keys.orders], []),
        (("dispatcher",), [], [keys.decisions]),
        (("ops",), [], [keys.ops, keys.rejected]),
    ]:
        url = log_in(db, *login)
        assert [s for s in streams if allowed(url, "XADD", s, "*", "event", "x")] == appends
        assert [s for s in streams if allowed(url, "XRANGE", s, "-", "+")] == reads
        assert [s for s in streams if allowed(url, "XACK", s, "ledger", "1-1")] == reads
        assert not any(allowed(url, "DEL", s) or allowed(url, "XDEL", s, "1-1") for s in streams)
        others = [("HGETALL", keys.access), ("KEYS", "*"), ("ACL", "LIST"), ("EVAL", "return 1", 0)]
        assert not any(allowed(url, *command) for command in others)


def test_the_clients_work_with_their_credentials(db):
    prefix, shop_url = db.keys.prefix, log_in(db, "shop", "a")
    with ShopClient(shop_url, "a", prefix=prefix) as shop:
        shop.job_arrived(job("J1"))
    with DeskClient(log_in(db, "desk"), prefix=prefix) as desk:
        desk.close_batch([job("O1")])
    with InboxClient(shop_url, "a", prefix=prefix) as inbox:
        assert inbox.read(wait_seconds=0) == []
    with DispatcherClient(log_in(db, "dispatcher"), prefix=prefix) as dispatcher:
        assert dispatcher.read(wait_seconds=0) == []
    assert (db.redis.xlen(db.keys.shop("a")), db.redis.xlen(db.keys.orders)) == (1, 2)


def test_no_shop_id_is_a_pattern_and_all_survive_a_restart(db, server):
    urls = {shop: log_in(db, "shop", shop) for shop in AWKWARD_IDS}
    server.kill()
    server.start()
    for shop, url in urls.items():
        reached = [s for s in AWKWARD_IDS if allowed(url, "XADD", db.keys.shop(s), "*", "a", "b")]
        assert reached == [shop]


def test_users_are_made_again_on_a_server_that_forgot_them(db):
    url = log_in(db, "desk")
    db.redis.acl_deluser(*(user for user in db.redis.acl_users() if user != "default"))
    with pytest.raises(AuthenticationError):
        allowed(url, "PING")
    match_redis_users(db)
    assert allowed(url, "PING")


def test_revoking_ends_open_connections_and_the_token(db):
    credential, token = issue(db, "desk")
    match_redis_users(db)
    assert authenticate(db, token) == credential
    assert authenticate(db, token + "x") is None
    url = with_login(db.settings.redis_url, credential.redis_user(db.keys.prefix), token)
    with connect(url) as redis:
        redis.ping()
        revoke(db, credential.id)
        match_redis_users(db)
        with pytest.raises(RedisError):
            redis.ping()
    assert authenticate(db, token) is None
    with pytest.raises(InputError, match="there is no credential"):
        revoke(db, credential.id)


def test_another_systems_users_are_left_alone(db, open_db, server):
    url = log_in(db, "desk")
    match_redis_users(open_db(redis_url=server.url))
    assert allowed(url, "PING")
