"""One round of a shop's upkeep on a worker: read its state, review, train if due, and commit."""

import structlog
from redis import RedisError

from messages.shop import ShopProfile
from shopsim.calendars import DAY_MINUTES, to_minutes
from workers.ledger.reads.shops import read_facts
from workers.ledger.records.job import JobRecord
from workers.runtime.database import Database
from workers.runtime.transaction import Transaction, transact
from workers.turnaround.baselines.fitting import CleanedJobs, fit_network
from workers.turnaround.baselines.paper import TimeScale
from workers.turnaround.floor.history import History
from workers.turnaround.floor.rows import rows_of
from workers.turnaround.forecast import ShopForecast
from workers.turnaround.learning.accuracy import accuracy
from workers.turnaround.learning.cards import Card, Cause
from workers.turnaround.learning.learner import Learner
from workers.turnaround.learning.schedule import FIRST_JOBS
from workers.turnaround.learning.tuning import LEARNING
from workers.turnaround.model.calibration import Calibration
from workers.turnaround.model.stored import dump_model, open_model
from workers.turnaround.service import store
from workers.turnaround.service.loading import read_rows
from workers.turnaround.service.store import TrainingAnswer, TrainingRequest, TrainingState

_MOST_ATTEMPTS = 3
# A few events this far beyond all others have a wrong date, and must not stop the clock there.
_STRAY_EVENTS, _STRAY_MINUTES = 5, 90 * DAY_MINUTES

log = structlog.get_logger()


class Upkeep:
    def __init__(self, db: Database, profile: ShopProfile) -> None:
        self._db, self._profile, self._shop = db, profile, profile.id
        self._key = db.keys.training(profile.id)
        [self._facts] = read_facts(db, [profile.id])
        self._heard = to_minutes(self._facts.last_heard) if self._facts.last_heard else 0.0
        fields = ["current", "state", "request", "calibration", "journal"]
        self._current, self._state, asked, calibration, journal = db.redis.hmget(self._key, fields)
        self._request = (
            (store.parse(TrainingRequest, asked) or TrainingRequest()) if asked else None
        )
        state = store.parse(TrainingState, self._state) or TrainingState()
        versions = store.read_versions(db, profile.id)
        self._learner = Learner(
            profile,
            store.schedule_of(db),
            calibration=store.parse(Calibration, calibration),
            journal=store.parse_journal(journal),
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
        self._network: str | None = None

    def run(self) -> None:
        """A round that fails is put off until more jobs have finished, not repeated at once."""
        learner, finished = self._learner, self._facts.finished
        facts = learner.progress, finished, self._heard
        if not self._request and not learner.schedule.is_due(*facts):
            return
        cause = self._request.cause if self._request else learner.schedule.cause(*facts)
        detail = "the training failed; the train worker's log says why"
        if self._db.redis.hincrby(self._key, "attempts") > _MOST_ATTEMPTS:
            log.error("training_given_up", shop=self._shop, attempts=_MOST_ATTEMPTS)
        else:
            try:
                self._learn(cause)
                detail = f"too few jobs have finished ({finished}); it takes {FIRST_JOBS} or more"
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
        if cause == "first":  # forecasts of a past that nobody asked about would teach nothing
            learner.progress.reviewed_until = learner.progress.reviewed_until or now
        affordable = (
            LEARNING.most_simulated_jobs // (int(history.is_open.sum()) + ShopForecast.RECORDS) + 1
        )
        learner.review(history, now, finished, most=min(LEARNING.journal_jobs, affordable))
        if not cause:
            return
        self._card = learner.train(history, now, finished, cause)
        if self._db.settings.method == "paper" or (self._request and self._request.paper):
            cleaned = CleanedJobs.of(history, self._profile, TimeScale())
            if len(cleaned.jobs) >= FIRST_JOBS:
                self._network = fit_network(cleaned).model_dump_json()

    def _read_history(self, *, whole: bool) -> tuple[History, float]:
        """The jobs that a training needs, or else the few that a review does; and their time."""
        db, ages = self._db, self._db.keys.history_ages(self._shop)
        since = self._learner.progress.reviewed_until
        fresh = db.redis.zcount(ages, "-inf" if since is None else since * 60, "+inf")
        count = (
            LEARNING.most_examples if whole else min(fresh, LEARNING.journal_jobs)
        ) + ShopForecast.RECORDS
        # At one instant, or a job that finishes meanwhile would be seen twice or not at all.
        pipeline = db.redis.pipeline(transaction=True)
        pipeline.hvals(db.keys.open_jobs(self._shop)).zrange(ages, -count, -1, withscores=True)
        open_texts, left = pipeline.execute()
        records = [JobRecord.model_validate_json(text) for text in open_texts]
        awaited = {entry.job for entry in self._learner.journal if entry.completed is None}
        ids = (awaited | {job_id.decode() for job_id, _ in left}) - {r.id for r in records}
        rows = read_rows(db, self._shop, ids) + [row for r in records for row in rows_of(r)]
        heard = [*(age / 60 for _, age in left), *(to_minutes(r.last_heard) for r in records)]
        latest = sorted(heard)[-_STRAY_EVENTS:] or [self._heard]
        now = max(time for time in latest if time <= latest[0] + _STRAY_MINUTES)
        rows.sort(key=lambda row: (row.arrival, row.id))
        return History.of(rows, self._learner.planned), now

    def _write(self, tx: Transaction, detail: str) -> bool:
        """False if another runner or a rollback came between."""
        key, learner = self._key, self._learner
        current, state, waiting = tx.read_many(key, ["current", "state", "request"])
        tx.hdel(key, ["attempts"])
        if (current, state) != (self._current, self._state):
            return False
        found = accuracy(learner.journal, learner.calendar, learner.progress.reviewed_until or 0)
        summary = TrainingState(
            progress=learner.progress, trainings=learner.trainings, accuracy=found
        )
        journal = store.JOURNAL.dump_json(learner.journal)
        tx.hset(key, {"state": summary.model_dump_json(), "journal": journal})
        if learner.calibration:
            tx.hset(key, {"calibration": learner.calibration.model_dump_json()})
        else:
            tx.hdel(key, ["calibration"])
        if self._network:
            tx.hset(tx.db.keys.models(self._shop), {store.PAPER: self._network})
        if card := self._card:
            winner = learner.model if card.promoted else None
            text = dump_model(winner, self._profile) if winner else None
            store.add_model(tx, self._shop, card, text)
        if card and learner.model is None:  # an unusable model is not kept when the forecast wins
            tx.hdel(key, ["current"])
        if self._request:
            answer = TrainingAnswer(
                number=self._request.number, card=card, detail="" if card else detail
            )
            tx.hset(key, {"answer": answer.model_dump_json()})
            if (
                store.parse(TrainingRequest, waiting) or self._request
            ).number == self._request.number:
                tx.hdel(key, ["request"])
        return True
