"""Each credential against every key, on a server of this test's own."""

from contextlib import suppress

import pytest
from redis import AuthenticationError, RedisError
from redis.exceptions import NoPermissionError

from messages.client import DeskClient, DispatcherClient, InboxClient, ShopClient
from messages.connection import connect, with_login
from messages.errors import InputError
from tests.ledger import job
from tests.servers import BINARY, RedisServer, eventually
from workers.access.redis_users import match_redis_users
from workers.access.store import authenticate, issue, read_credentials, revoke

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


def test_systems_of_one_prefix_in_two_databases_are_kept_apart(db, open_db, server):
    twin = open_db(redis_url=server.url.removesuffix("0") + "1", prefix=db.keys.prefix)
    ours, theirs = log_in(db, "desk"), log_in(twin, "desk")
    refused = match_redis_users(twin)
    match_redis_users(db)

    def reaches(url, database):
        with suppress(AuthenticationError):
            return allowed(url[:-1] + database, "XADD", db.keys.orders, "*", "event", "x")
        return False

    assert (reaches(ours, "0"), reaches(ours, "1"), reaches(theirs, "0")) == (True, False, False)
    # Only a server with rules for databases can keep a user out of the first.
    assert reaches(theirs, "1") == (not refused) == ("valkey" in str(BINARY))
    assert all("--prefix" in why for why in refused.values())


def test_a_user_of_an_earlier_release_gains_wait_and_loses_other_databases(db):
    url = log_in(db, "desk")
    [user] = (name for name in db.redis.acl_users() if name != "default")
    db.redis.execute_command("ACL", "SETUSER", user, "+select", "-wait")
    match_redis_users(db)
    assert allowed(url, "WAIT", 0, 1)
    assert not allowed(url, "SELECT", 1)


def test_a_revoked_credential_ends_on_a_master_that_was_replaced(db, open_db, server, tmp_path):
    url = log_in(db, "dispatcher")
    [credential] = read_credentials(db)
    db.redis.config_set("repl-diskless-sync-delay", 0)
    options = ("--replicaof", "127.0.0.1", server.port, "--repl-diskless-sync-delay", 0)
    with RedisServer(tmp_path / "replica", *options) as replica, connect(replica.url) as redis:
        eventually(lambda: redis.info("replication")["master_link_status"] == "up")
        redis.replicaof("NO", "ONE")
        db.redis.replicaof("127.0.0.1", replica.port)
        eventually(lambda: redis.role()[2])
        promoted = open_db(redis_url=replica.url, prefix=db.keys.prefix)
        match_redis_users(promoted)
        assert allowed(url, "XLEN", db.keys.decisions)
        revoke(promoted, credential.id)
        match_redis_users(promoted)
        with pytest.raises(AuthenticationError):
            allowed(url, "XLEN", db.keys.decisions)
