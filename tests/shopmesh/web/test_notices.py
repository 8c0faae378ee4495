"""A notice shows wherever a person or a monitor looks, and can be dismissed there."""

from tests.ledger import apply_all, at, profile
from tests.shopmesh.web.clients import problem
from tests.system import System


def test_a_notice_is_shown_everywhere_until_it_is_dismissed(web):
    system = System(web.db)
    system.add_shops(profile("a"))
    system.shop("a").machine_up("cut", at=at(0))
    system.shop("a").job_completed("<b>J1", at=at(9000))
    apply_all(web.db)
    ops = web.holder("ops")
    [notice] = ops.get("/api/v1/notices").json()
    assert (notice["kind"], notice["shop"], notice["subject"]) == ("clock", "a", "<b>J1")
    assert ops.get("/api/v1/status").json()["notices"] == [notice]
    assert 'shopmesh_notices{kind="clock"} 1.0' in ops.get("/metrics").text
    for path in ("/", "/attention", "/decisions"):
        assert "job.completed of &lt;b&gt;J1" in web.owner().get(path).text
    for command in ("status", "notices", "decisions"):
        assert notice["detail"] in system.cli(command).stdout

    address = f"/api/v1/notices/{notice['notice']}"
    problem(web.holder("shop", "a").delete(address), 403)
    assert (
        web.owner().post("/attention/dismiss", data={"notice": notice["notice"]}).status_code == 303
    )
    assert "no notice" in problem(ops.delete(address), 404)
    assert 'shopmesh_notices{kind="clock"} 0.0' in ops.get("/metrics").text
    assert "Notice over" in web.owner().get("/decisions").text
