"""The Celery task that keeps a shop's model up to date."""

from itertools import chain

import numpy as np
import structlog
from redis import RedisError

from messages.job import Job, Step
from messages.shop import ShopProfile
from shopsim.arrays import INSTANT
from shopsim.calendars import to_minutes, to_time
from workers.ledger.reads.jobs import count_past_jobs, read_open_and_past, read_past_jobs
from workers.ledger.reads.lag import wait_until_applied
from workers.ledger.reads.shops import read_facts, read_profile, shop_ids
from workers.runtime.celery_app import app, database
from workers.runtime.database import Database
from workers.runtime.leases import lease
from workers.runtime.transaction import Transaction, transact
from workers.runtime.unreadable import fetch_records
from workers.turnaround.baselines.fitting import network_for
from workers.turnaround.baselines.paper import Network
from workers.turnaround.floor.history import History
from workers.turnaround.floor.rows import arriving, rows_of
from workers.turnaround.forecast import ShopForecast
from workers.turnaround.learning.accuracy import accuracy
from workers.turnaround.learning.cards import Card, Cause
from workers.turnaround.learning.learner import Learner
from workers.turnaround.learning.tuning import LEARNING
from workers.turnaround.model.calibration import Calibration
from workers.turnaround.model.features import describe
from workers.turnaround.model.speeds import planned_shop
from workers.turnaround.model.stored import dump_model, open_model
from workers.turnaround.service import store
from workers.turnaround.service.reporting import read_contact
from workers.turnaround.service.store import TrainingAnswer, TrainingRequest, TrainingState

_LEDGER_WAIT_SECONDS = 5
_LIMIT_SECONDS = 1_800
_MOST_ATTEMPTS = 3

log = structlog.get_logger()


@app.task(name=store.TASK)
def train_shop(shop_id: str) -> None:
    keep_up(database(), shop_id)


def keep_up(db: Database, shop_id: str) -> None:
    """Does whatever is owed for the shop, if anything."""
    with lease(db, store.training_of(shop_id), limit_seconds=_LIMIT_SECONDS) as held:
        if held and shop_id in shop_ids(db):
            # A history that is being replayed is learned once, not at each part of it.
            wait_until_applied(db, [db.keys.shop(shop_id)], seconds=_LEDGER_WAIT_SECONDS)
            Upkeep(db, read_profile(db, shop_id)).run()


def warm_up() -> None:
    """Compiles the kernels, or loads them from the cache."""
    machine = {"id": "press", "functions": {"print": {"units_per_hour": 60}}}
    shop = planned_shop(ShopProfile.model_validate({"id": "warm-up", "machines": [machine]}))
    epoch = to_time(0)
    job = arriving(Job(id="job", arrival=epoch, steps=(Step(function="print", quantity=1),)), epoch)
    describe(shop, shop.calendar, History.of([job], shop), 1.0, np.arange(1), anticipate=True)


class Upkeep:
    """One round for a shop: read its state, review its forecasts, train if due, and commit."""

    def __init__(self, db: Database, profile: ShopProfile) -> None:
        self._db, self._profile, self._shop = db, profile, profile.id
        self._key = db.keys.training(profile.id)
        [self._facts] = read_facts(db, [profile.id])
        self._heard = to_minutes(self._facts.last_heard) if self._facts.last_heard else 0.0
        fields = ["current", "state", "request", "calibration"]
        self._current, self._state, asked, calibration = db.redis.hmget(self._key, fields)
        self._request = self._parse_request(asked)
        state = store.parse_state(db, profile.id, self._state)
        versions = store.read_versions(db, profile.id)
        self._learner = Learner(
            profile,
            store.schedule_of(db),
            calibration=store.parse_field(db, profile.id, "calibration", Calibration, calibration),
            journal=store.read_journal(db, profile.id),
            progress=state.progress,
            trainings=max([state.trainings, *(version.number for version in versions)]),
        )
        if self._current:
            text = db.redis.hget(db.keys.models(profile.id), self._current)
            model, fault = open_model(text, profile)
            card = next((version for version in versions if version.current), None)
            if card and not fault:
                self._learner.model, self._learner.card = model, card
            else:
                self._learner.calibration = None
        self._card: Card | None = None
        self._network: Network | None = None

    def run(self) -> None:
        """Does what is due. A round that fails is put off until more jobs have finished."""
        learner, finished = self._learner, self._facts.finished
        facts = learner.progress, finished, self._heard
        if not self._request and not learner.schedule.is_due(*facts):
            return
        cause = self._request.cause if self._request else learner.schedule.cause(*facts)
        detail = "the training failed; the train worker's log says why"
        attempts = fetch_records(self._db, int, self._key, ["attempts"]).get("attempts", 0)
        self._db.redis.hset(self._key, "attempts", attempts + 1)
        if attempts >= _MOST_ATTEMPTS:
            log.error("training_given_up", shop=self._shop, attempts=_MOST_ATTEMPTS)
        else:
            try:
                self._learn(cause)
                needed = LEARNING.first_jobs
                detail = f"too few jobs have finished ({finished}); it takes {needed} or more"
            except RedisError:
                raise
            except Exception:
                log.exception("training_failed", shop=self._shop)
        learner.progress.reviewed_jobs = finished
        if cause:
            learner.progress.note_training(self._heard, finished)
        if not transact(self._db, lambda tx: self._write(tx, detail)):
            log.warning("stale_training_refused", shop=self._shop)
        elif card := self._card:
            fields = card.model_dump(exclude={"id", "trained_at"})
            log.info("model_trained", shop=self._shop, model=card.id, **fields)

    def _learn(self, cause: Cause | None) -> None:
        learner, finished = self._learner, self._facts.finished
        history, now = self._read_history(whole=bool(cause))
        history, now = learner.read(history, now, read_contact(self._db, self._shop))
        if cause == "first":  # forecasts of a past that nobody asked about would teach nothing
            learner.progress.reviewed_until = learner.progress.reviewed_until or now
        seen = int(history.is_open.sum()) + ShopForecast.RECORDS
        most = min(LEARNING.journal_jobs, LEARNING.most_simulated_jobs // seen + 1)
        learner.review(history, now, finished, most)
        if not cause:
            return
        self._card = learner.train(history, now, finished, cause)
        if self._db.settings.method == "paper" or (self._request and self._request.paper):
            self._network = network_for(history, self._profile)

    def _read_history(self, *, whole: bool) -> tuple[History, float]:
        """The jobs that a training needs, or else the few that a review does; and their time."""
        db, shop, since = self._db, self._shop, self._learner.progress.reviewed_until
        fresh = count_past_jobs(db, shop, None if since is None else since * 60)
        count = LEARNING.most_examples if whole else min(fresh, LEARNING.journal_jobs)
        records, past = read_open_and_past(db, shop, count + ShopForecast.RECORDS)
        awaited = {entry.job for entry in self._learner.journal if entry.completed is None}
        ids = (awaited | past.keys()) - {record.id for record in records}
        rows = list(chain(*read_past_jobs(db, shop, ids, rows_of), *map(rows_of, records)))
        heard = [*(age / 60 for age in past.values()), *(to_minutes(r.last_heard) for r in records)]
        # A later time than the ledger believes is a wrong date.
        now = max((time for time in heard if time <= self._heard + INSTANT), default=self._heard)
        rows.sort(key=lambda row: (row.arrival, row.id))
        return History.of(rows, self._learner.planned), now

    def _write(self, tx: Transaction, detail: str) -> bool:
        """Stores the round's outcome. False if another worker or a rollback came between."""
        key, learner = self._key, self._learner
        current, state, waiting = tx.read_many(key, ["current", "state", "request"])
        tx.hdel(key, ["attempts"])
        if (current, state) != (self._current, self._state):
            return False
        found = accuracy(learner.journal, learner.calendar, learner.progress.reviewed_until or 0)
        kept = TrainingState(progress=learner.progress, trainings=learner.trainings, accuracy=found)
        journal = store.JOURNAL.dump_json(learner.journal)
        tx.hset(key, {"state": kept.model_dump_json(), "journal": journal})
        if learner.calibration:
            tx.hset(key, {"calibration": learner.calibration.model_dump_json()})
        else:
            tx.hdel(key, ["calibration"])
        if self._network:
            tx.hset(tx.db.keys.models(self._shop), {store.PAPER: self._network.model_dump_json()})
        if card := self._card:
            winner = learner.model if card.promoted else None
            text = dump_model(winner, self._profile) if winner else None
            store.add_model(tx, self._shop, card, text)
        if card and learner.model is None:  # an unusable model is not kept when the forecast wins
            tx.hdel(key, ["current"])
        if self._request:
            detail = "" if card else detail
            answer = TrainingAnswer(number=self._request.number, card=card, detail=detail)
            tx.hset(key, {"answer": answer.model_dump_json()})
            if self._parse_request(waiting) == self._request:  # else a later one is still owed
                tx.hdel(key, ["request"])
        return True

    def _parse_request(self, text: bytes | None) -> TrainingRequest | None:
        """An unreadable request is still a request."""
        request = store.parse_field(self._db, self._shop, "request", TrainingRequest, text)
        return (request or TrainingRequest()) if text else None
