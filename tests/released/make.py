"""Writes the backup of this release's format: `python -m tests.released.make`."""

import json
import tempfile
from datetime import timedelta
from pathlib import Path

from messages.client import DeskClient, ShopClient
from shopmesh.demo.closed_loop import ClosedLoop
from shopmesh.operations.backup import write_backup
from shopmesh.operations.status import read_status
from shopmesh.server.launching import launch_up
from shopsim.enterprise import print_enterprise
from tests.ledger import job
from tests.servers import eventually
from workers.access.store import issue
from workers.cells.request.request import Options
from workers.cells.service import control
from workers.ledger.keys import keys_of
from workers.ledger.reads.lag import lag
from workers.routing.service.moves import move_job
from workers.routing.service.risk_store import changed_shops
from workers.runtime.database import FORMAT
from workers.turnaround.service import store as turnaround

FOLDER = Path(__file__).parent


def fill(db):
    """Leaves something of every kind, finished and unfinished."""
    enterprise = print_enterprise(3, days=3)
    loop = ClosedLoop(db, enterprise)
    for batch in enterprise.batches:
        loop.route(batch)
        eventually(lambda: not turnaround.owed(db))
    now, desk, shop = loop.player.now, DeskClient(db.redis), ShopClient(db.redis, "leeds")
    reserved = [loop.placements[o.id] for o in batch.orders if o.id in loop.placements]
    move_job(db, next(p.job.id for p in reserved if p.shop == "porto"), "leeds")
    desk.cancel(next(p.job.id for p in reserved if p.shop == "leeds"), at=now)
    desk.close_batch([job("impossible", ("Gilding", 1), arrival=now)], at=now)
    desk.place([reserved[0].job.model_copy(update={"id": "waiting"})])
    shop.job_arrived(reserved[0].job.model_copy(update={"id": "withdrawn"}))
    shop.step_started("withdrawn", 1, at=now)
    shop.job_cancelled("withdrawn", at=now)
    machines = [machine.id for machine in enterprise.sites[0].profile.machines]
    for machine in machines:
        shop.machine_down(machine, until=now + timedelta(days=3), at=now)
    shop.machine_up(machines[0], at=now)
    db.redis.xadd(db.keys.shop("leeds"), {"event": b"\xff"})
    options = Options.of(cells="2-3", max_machines=6, simulations=200, last=40)
    design = control.submit_shop(db, "leeds", options)
    eventually(lambda: control.read_status(db, design.id).job.has_ended)
    eventually(lambda: not (lag(db) or db.redis.exists(keys_of(db).closed_batches)))
    issue(db, "shop", "leeds")
    eventually(lambda: not (changed_shops(db) or turnaround.owed(db)))
    return design.id


if __name__ == "__main__":
    with (
        tempfile.TemporaryDirectory() as folder,
        launch_up(Path(folder), batch_size=0, batch_seconds=0) as up,
    ):
        design_id = fill(up.db)
        write_backup(up.db, FOLDER / f"format-{FORMAT}.jsonl.gz")
        status = read_status(up.db).model_dump(mode="json", exclude={"workers"})
        known = {
            "status": status,
            "design": design_id,
            "decisions": up.db.redis.xlen(up.db.keys.decisions),
        }
        (FOLDER / f"format-{FORMAT}.json").write_text(json.dumps(known, indent=1) + "\n")
