"""What each released format stored must open, whole, and go on working."""

import json
from datetime import datetime
from pathlib import Path

import pytest

from messages.envelope import Event
from messages.reading import read_entry
from shopmesh.operations.backup import restore_backup
from shopmesh.operations.quotes import quote
from shopmesh.operations.status import read_status
from tests.system import System
from workers.access.store import read_credentials
from workers.cells.service import control
from workers.ledger.reads.orders import read_order
from workers.ledger.reads.shops import read_jobs
from workers.runtime.database import FORMAT
from workers.turnaround.service import store as turnaround

FOLDER = Path(__file__).parent


@pytest.fixture(
    scope="module",
    params=[n for n in range(1, FORMAT + 1) if (FOLDER / f"format-{n}.json").exists()],
)
def known(request):
    return json.loads((FOLDER / f"format-{request.param}.json").read_text()) | {"n": request.param}


@pytest.fixture
def db(open_db, known):
    db = open_db()
    restore_backup(db, FOLDER / f"format-{known['n']}.jsonl.gz")
    return db


def holds(found, wanted):
    """A later release may show more."""
    if isinstance(wanted, dict):
        return all(key in found and holds(found[key], value) for key, value in wanted.items())
    return found == wanted


def test_the_live_state_is_what_it_was(db, known):
    status = read_status(db).model_dump(mode="json")
    assert holds(status, known["status"])
    for shop_id, shop in status["shops"].items():
        assert sum(job.is_finished for job in read_jobs(db, shop_id)) == shop["finished_jobs"]
    assert [credential.shop for credential in read_credentials(db)] == ["leeds"]


def test_every_event_is_read_with_every_field_that_it_had(db, known):
    assert db.redis.xlen(db.keys.decisions) == known["decisions"]
    for stream in db.redis.scan_iter(db.keys.all + "*", count=10_000, _type="stream"):
        for _, fields in db.redis.xrange(stream):
            if fields[b"event"] != b"\xff":
                event = read_entry(fields)
                assert type(event) is not Event
                assert holds(json.loads(event.to_json()), json.loads(fields[b"event"]))


def test_the_stored_models_forecast_and_the_stored_design_applies(db, known):
    stored = {name: shop["model"] for name, shop in known["status"]["shops"].items()}
    [answer] = quote(db, [read_order(db, "waiting").job])
    used = {offer.shop: offer.model for offer in answer.offers if offer.model}
    assert used
    assert used == {shop: stored[shop]["id"] for shop in used}
    assert not any(offer.warning for offer in answer.offers)
    assert all(turnaround.read_versions(db, shop) for shop in used)
    assert control.apply(db, known["design"]).cells


def test_the_order_that_waited_is_routed(db, known):
    now = datetime.fromisoformat(known["status"]["shops"]["leeds"]["last_heard"])
    with System(db) as system:
        system.start("ledger", "route")
        assert list(system.route([], now)) == ["waiting"]
