import re
import signal
import subprocess
import sys
from urllib.request import ProxyHandler, build_opener

from tests.cli import environment, shopmesh_json


def test_the_demo_routes_learns_and_designs_on_a_server_of_its_own(tmp_path, db):
    env = environment(SHOPMESH_REDIS_URL=db.settings.redis_url, SHOPMESH_PREFIX=db.keys.prefix)
    summary = shopmesh_json("demo", "--seed", 5, env=env | {"TMPDIR": str(tmp_path)})
    assert summary["orders"] == summary["routed"] + summary["declined"] > 400
    assert summary["late"] < summary["cheapest_shop"]["late"]
    assert summary["profit"] > summary["cheapest_shop"]["profit"]
    assert summary["models"]
    assert summary["design"]["designs"]
    assert db.redis.keys(db.keys.all + "*") == [db.keys.meta.encode()]
    assert list(tmp_path.iterdir()) == []


def test_the_served_demo_shows_its_shops_until_it_is_stopped(tmp_path):
    as_a_background_job = ["sh", "-c", 'trap "" INT; exec "$@"', "sh"]
    words = [*as_a_background_job, sys.executable, "-m", "shopmesh", "demo", "--serve"]
    env = environment(TMPDIR=tmp_path)
    with subprocess.Popen(words, env=env, stdout=subprocess.PIPE, text=True) as demo:
        try:
            address = next(re.search(r"http\S+", line)[0] for line in demo.stdout if "http" in line)
            with build_opener(ProxyHandler({})).open(address) as page:
                assert b"porto" in page.read()
            demo.send_signal(signal.SIGINT)
            assert demo.wait(timeout=120) == 0
        finally:
            demo.kill()
    assert list(tmp_path.iterdir()) == []
