"""On a real Redis. The first test has real workers; the others call the task's own function."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from messages.client import ShopClient
from messages.errors import InputError
from messages.ops_events import ModelPromoted
from tests.servers import eventually
from tests.system import read_stream
from tests.workers.turnaround import shops
from tests.workers.turnaround.shops import hours, job, profile
from workers.ledger.apply.consumer import Consumer
from workers.ledger.reads.lag import lag
from workers.ledger.reads.shops import add_shops, change_profile, read_live_shop, read_profile
from workers.runtime.transaction import transact
from workers.turnaround.model import stored as model_text
from workers.turnaround.service import store, tasks
from workers.turnaround.service.loading import load_forecast
from workers.turnaround.service.tasks import keep_up


def publish(db, first_hour, last_hour):
    events = [e for e in shops.usual_events() if hours(first_hour) <= e.time < hours(last_hour)]
    ShopClient(db.redis, "shop", prefix=db.keys.prefix).publish(events)


def live_through(db, first_hour, last_hour):
    publish(db, first_hour, last_hour)
    while lag(db):
        Consumer(db, "test").apply_new(block_seconds=0.01)
    keep_up(db, "shop")


def forecast(db, hour=900):
    return load_forecast(db, read_live_shop(db, read_profile(db, "shop")), hours(hour))


def binding_hours(found):
    order = found.deliveries([job("J", bind=10)]).orders["J"]
    return (order.expected - hours(900)).total_seconds() / 3600


@pytest.fixture
def trained(db):
    add_shops(db, [profile()])
    live_through(db, 0, 95)
    assert store.current_model(db, "shop")["id"] == "v1"
    assert not store.owed(db)
    return db


def change_model(db, **fields):
    key = db.keys.models("shop")
    db.redis.hset(key, "v1", json.dumps(json.loads(db.redis.hget(key, "v1")) | fields))


def test_a_model_is_trained_takes_over_and_is_used_with_no_restart(system, capfd):
    db = system.db
    system.add_shops(profile(delivery_hours=2))
    system.start("ledger", "route", "train")
    assert system.cli_json("status")["shops"]["shop"]["model"] is None
    assert "too few" in system.cli("tat", "train").stdout
    [cold] = system.route([job("first", bind=10)], hours(0)).values()
    assert cold.data.expected == hours(12)
    system.desk.cancel("first", at=hours(0))

    publish(db, 0, 900)
    promotion = eventually(lambda: read_stream(db, db.keys.ops))[0]
    assert isinstance(promotion, ModelPromoted)
    assert promotion.data.scores["error_hours"] < promotion.data.scores["forecast_error_hours"]
    eventually(lambda: not lag(db) and not store.owed(db))
    assert system.cli_json("status")["shops"]["shop"]["model"]["dispatch"] == "fifo"

    [quote] = system.cli_json("quote", "--step", "bind=10", "--now", hours(900).isoformat())
    assert not read_live_shop(db, profile()).reserved
    [warm] = system.route([job("second", 900, bind=10)], hours(900)).values()
    assert hours(900 + 14) < warm.data.expected < hours(900 + 17)
    assert warm.data.expected == warm.data.expected.fromisoformat(quote["offers"][0]["expected"])

    assert system.cli_json("tat", "train", "shop")["shop"]["card"]["cause"] == "request"
    assert "in use" in system.cli("tat", "models").stdout
    assert "no model 'v99'" in system.cli("tat", "rollback", "shop", "--to", "v99", expect=2).stderr
    assert "Traceback" not in capfd.readouterr().err


def test_a_model_fitted_by_another_scikit_learn_is_used_whole(trained):
    before = binding_hours(forecast(trained))
    change_model(trained, scikit_learn="0.24.2")
    found = forecast(trained)
    assert (found.model_id, found.warning, binding_hours(found)) == ("v1", None, before)
    assert not store.owed(trained)


def test_an_unusable_model_asks_for_one_retraining_however_often_it_is_read(trained):
    change_model(trained, format=3)
    for _ in range(3):
        assert "simulated forecast" in forecast(trained).warning
    assert store.owed(trained) == [store.training_of("shop")]
    assert trained.redis.hget(trained.keys.training("shop"), "requests") == b"1"
    keep_up(trained, "shop")
    assert (forecast(trained).model_id, forecast(trained).warning) == ("v2", None)
    assert not store.owed(trained)


def unknown_input(db):
    model = json.loads(db.redis.hget(db.keys.models("shop"), "v1"))["model"]
    change_model(db, model=model | {"basis": {"weights": {"phase of the moon": 1}}})


@pytest.mark.parametrize(
    ("harm", "fault"),
    [
        (lambda db: db.redis.hdel(db.keys.models("shop"), "v1"), "is missing"),
        (lambda db: db.redis.hset(db.keys.models("shop"), "v1", b"\x80\x04junk"), "is damaged"),
        (unknown_input, "is damaged"),
        (lambda db: change_model(db, format=3), "later release"),
        (lambda db: add_shops(db, [profile((1, 1, 2))]), "profile changed"),
    ],
)
def test_an_unusable_model_never_stops_routing_and_is_replaced(trained, harm, fault):
    harm(trained)
    found = forecast(trained)
    assert fault in found.warning
    assert found.model_id is None
    assert binding_hours(found) == pytest.approx(10, abs=0.5)
    keep_up(trained, "shop")
    assert forecast(trained).model_id == "v2"


def test_damaged_training_state_is_reported_and_worked_out_again(trained):
    fields = ["state", "journal", "calibration", "request", "requests", "answer", "attempts"]
    trained.redis.hset(trained.keys.training("shop"), mapping=dict.fromkeys(fields, "{junk"))
    trained.redis.hset(trained.keys.model_cards("shop"), "v0", "{junk")
    assert forecast(trained).model_id == "v1"
    number = store.request_training(trained, "shop")
    assert store.read_answer(trained, "shop", number) is None
    keep_up(trained, "shop")
    copies = trained.redis.xrange(trained.keys.unreadable_copies)
    assert {copy[b"field"].decode() for _, copy in copies} == {*fields, "v0"}
    assert not store.owed(trained)
    assert [version.id for version in store.read_versions(trained, "shop")] == ["v2", "v1"]


def test_no_training_is_sent_for_a_shop_whose_profile_cannot_be_read(trained):
    store.request_training(trained, "shop")
    unfit = profile().model_copy(update={"machines": ()})
    transact(trained, lambda tx: change_profile(tx, "shop", lambda _: unfit))
    assert not store.owed(trained)


def test_a_model_stored_by_the_first_release_still_opens():
    text = Path(__file__).with_name("model-format-1.json").read_bytes()
    model, fault = model_text.open_model(text, profile())
    assert fault is None
    assert model.correction.roots
    assert model.speeds.paces["bind"] == pytest.approx(1.3, abs=0.06)


def test_forecasts_are_reviewed_between_trainings(open_db):
    db = open_db(retrain_jobs=1_000, retrain_hours=0)
    add_shops(db, [profile()])
    live_through(db, 0, 300)
    for hour in range(300, 420, 20):
        live_through(db, hour, hour + 20)
    outcomes, accuracy = store.read_outcomes(db, "shop"), store.read_accuracy(db, "shop")
    assert len(store.read_versions(db, "shop")) == 1
    assert len({outcome.job for outcome in outcomes}) == accuracy.jobs > 100
    off_by = [abs(o.completed - o.expected).total_seconds() / 3600 for o in outcomes]
    assert accuracy.error_hours == pytest.approx(sum(off_by) / len(off_by), abs=1e-3)
    assert db.redis.hexists(db.keys.training("shop"), "calibration")


def add_winners(db, count):
    [first], text = store.read_versions(db, "shop"), db.redis.hget(db.keys.models("shop"), "v1")
    for number in range(2, count + 2):
        card = first.model_copy(update={"id": f"v{number}"})
        transact(db, lambda tx, card=card: store.add_model(tx, "shop", card, text))


def test_a_rollback_goes_back_one_model_at_a_time(trained):
    add_winners(trained, 2)
    assert [store.roll_back(trained, "shop").id for _ in range(2)] == ["v2", "v1"]
    assert (
        forecast(trained).model_id == read_stream(trained, trained.keys.ops)[-1].data.model == "v1"
    )
    with pytest.raises(InputError, match="no earlier model; it has v3, v2, v1"):
        store.roll_back(trained, "shop")
    assert store.roll_back(trained, "shop", "v3").id == forecast(trained).model_id


def test_only_the_latest_models_are_kept(trained):
    add_winners(trained, 14)
    kept = {f"v{number}".encode() for number in range(6, 16)}
    assert set(trained.redis.hkeys(trained.keys.models("shop"))) == kept
    assert set(trained.redis.hkeys(trained.keys.model_cards("shop"))) == kept


def test_of_two_runners_only_one_commits(trained):
    store.request_training(trained, "shop")
    for runner in [tasks.Upkeep(trained, profile()) for _ in range(2)]:
        runner.run()
    assert len(store.read_versions(trained, "shop")) == 2


def test_a_training_that_fails_is_not_repeated_without_end(trained, monkeypatch):
    monkeypatch.setattr(tasks.Learner, "train", lambda *_: 1 / 0)
    number = store.request_training(trained, "shop")
    keep_up(trained, "shop")
    assert "failed" in store.read_answer(trained, "shop", number).detail
    assert not store.owed(trained)
    assert forecast(trained).model_id == "v1"


def test_one_event_with_a_wrong_year_does_not_stop_the_reviews(trained):
    ShopClient(trained.redis, "shop", prefix=trained.keys.prefix).job_completed(
        "J0001", at=hours(99_999)
    )
    live_through(trained, 95, 130)
    live_through(trained, 130, 160)
    assert store.read_outcomes(trained, "shop")[-1].arrival > hours(140)


def test_with_the_published_method_the_network_is_trained_too(open_db):
    db = open_db(method="paper")
    add_shops(db, [profile()])
    assert forecast(db).paper_deliveries([job("J", bind=1)]) is None
    live_through(db, 0, 200)
    [done] = forecast(db, 200).paper_deliveries([job("J", print=1, bind=1)]).values()
    assert hours(201) < done < hours(220)


def test_status_and_the_sweep_need_no_numpy_numba_or_scikit_learn():
    code = "import sys, workers.processes.ledger\n"
    code += "print({'sklearn', 'numba', 'numpy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
