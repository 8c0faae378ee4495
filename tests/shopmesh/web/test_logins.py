"""The login links that ops issues."""

import re

import pytest

from tests.ledger import profile
from tests.shopmesh.web.clients import problem
from workers.access.store import issue, read_credentials
from workers.ledger.reads.shops import add_shops


def link_in(answer):
    return re.search(r'id="link">([^<]+)<', answer.text)[1]


@pytest.fixture
def ops(web):
    add_shops(web.db, [profile("a"), profile("b")])
    return web.holder("ops")


def test_a_shops_link_logs_in_its_devices_to_that_shop_alone_until_it_is_revoked(web, ops):
    link = link_in(ops.post("/logins", data={"shop": "a"}))
    tablet, phone = web.client(), web.client()
    for device in (tablet, phone):
        assert device.get(link).headers["location"] == "/floor"
        assert [device.get(f"/api/v1/shops/{s}").status_code for s in "ab"] == [200, 403]
    [login] = (one.id for one in read_credentials(web.db) if one.shop)
    ops.post("/logins/change", data={"login": login, "choice": "revoke"})
    assert [device.get(link).status_code for device in (tablet, web.client())] == [401, 401]


def test_an_expired_link_leads_home_where_it_was_used_and_a_new_one_can_be_made(web, ops):
    link, tablet = link_in(ops.post("/logins", data={"shop": "a"})), web.client()
    tablet.get(link)
    [key] = web.db.redis.keys(web.db.keys.login_code("*"))
    assert 6 * 86_400 < web.db.redis.ttl(key) <= 7 * 86_400
    web.db.redis.delete(key)
    assert [device.get(link).status_code for device in (tablet, web.client())] == [303, 401]
    [login] = (one.id for one in read_credentials(web.db) if one.shop)
    again = ops.post("/logins/change", data={"login": login, "choice": "link"})
    assert web.client().get(link_in(again)).status_code == 303


def test_only_the_owner_manages_the_logins_of_the_office(web, ops):
    desk, _ = issue(web.db, "desk")
    problem(ops.post("/logins", data={"role": "desk"}), 403)
    for choice in ("link", "revoke"):
        problem(ops.post("/logins/change", data={"login": desk.id, "choice": choice}), 403)
    assert "no shop 'c'" in problem(ops.post("/logins", data={"shop": "c"}), 422)
    clerk = web.client(Origin=web.url)
    clerk.get(link_in(web.owner().post("/logins", data={"role": "desk"})))
    assert "yours is desk" in problem(clerk.post("/logins", data={"shop": "a"}), 403)
