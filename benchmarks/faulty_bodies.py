"""How quickly a large faulty request is refused, in how much memory, and what others wait.

python -m benchmarks.faulty_bodies
"""

import json
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import httpx
import psutil

from messages import ShopProfile
from shopmesh.server.launching import launch_up
from workers.access.store import issue
from workers.ledger.reads.shops import add_shops


def body(orders: int, key: str) -> bytes:
    steps = [{"function": "Cut", key: 5}] * 12
    jobs = [{"id": f"J{k}", "arrival": "2026-03-02T09:00Z", "steps": steps} for k in range(orders)]
    return json.dumps(jobs).encode()


def measure(client: httpx.Client, server: psutil.Process, name: str, content: bytes) -> None:
    slowest = megabytes = 0.0
    with ThreadPoolExecutor(1) as threads:
        began = time.perf_counter()
        sent = threads.submit(client.post, "/api/v1/orders", content=content)
        while not sent.done():
            asked = time.perf_counter()
            client.get("/static/page.css")
            slowest = max(slowest, time.perf_counter() - asked)
            megabytes = max(megabytes, server.memory_info().rss / 1e6)
            time.sleep(0.01)
    print(
        f"{name}, {len(content) / 1e6:.1f} MB: {sent.result().status_code} in "
        f"{time.perf_counter() - began:.2f} s and {megabytes:.0f} MB; others waited {slowest:.2f} s"
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, launch_up(Path(folder)) as up:
        machines = [{"id": "Saw", "functions": {"Cut": {"units_per_hour": 10}}}]
        add_shops(up.db, [ShopProfile.model_validate({"id": "a", "machines": machines})])
        [server] = (p for p in psutil.Process().children(recursive=True) if "web" in p.cmdline())
        _, token = issue(up.db, "desk")
        headers = {"Authorization": f"Bearer {token}", "Content-Type": "application/json"}
        url = up.db.redis.get(up.db.keys.console_url).decode()
        with httpx.Client(base_url=url, headers=headers, trust_env=False, timeout=120) as client:
            last_is_faulty = body(10_000, "quantity")[:-5] + b'""}]}]'
            measure(client, server, "a misspelt key in every step", body(10_000, "quantiti"))
            measure(client, server, "the same, in more orders", body(30_000, "quantiti"))
            measure(client, server, "a fault in the very last step", last_is_faulty)
            measure(client, server, "for scale, one with no fault", body(10_000, "quantity"))


if __name__ == "__main__":
    main()
