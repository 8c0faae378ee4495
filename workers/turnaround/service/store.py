"""Models, their cards and the state of their training in Redis. Nothing here loads a model.

The fields of `Keys.training`:

    current       the id of the model in use
    calibration   its `Calibration` by the journal, if there is one yet
    journal       the latest forecasts, as `JournalEntry` rows
    state         `TrainingState`
    request       the `TrainingRequest` that is owed, if any; `requests` counts them
    answer        the `TrainingAnswer` to the last one
    complaint     why routing last found a model unusable
    attempts      how often the task began since it last ended
"""

from datetime import UTC, datetime
from typing import Any, Literal, TypeVar

from pydantic import BaseModel, Field, TypeAdapter

from messages.errors import InputError
from messages.ops_events import ModelPromoted, Promotion
from workers.ledger.reads.shops import read_facts, read_profile, read_profiles, shop_ids
from workers.runtime.database import Database, read_at_once
from workers.runtime.leases import Work
from workers.runtime.transaction import Transaction, transact
from workers.runtime.unreadable import fetch_records, read_record, read_records
from workers.turnaround.learning.cards import Card
from workers.turnaround.learning.journal import Accuracy, JournalEntry
from workers.turnaround.learning.schedule import LearningProgress, Schedule

TASK = "shopmesh.train"
PAPER = "paper"  # the published network's field among the models
KEPT_MODELS = 10
KEPT_LOSERS = 20  # only their cards
JOURNAL = TypeAdapter(list[JournalEntry])

_Stored = TypeVar("_Stored", bound=BaseModel)


class TrainingState(BaseModel):
    progress: LearningProgress = Field(default_factory=LearningProgress)
    trainings: int = 0
    accuracy: Accuracy = Field(default_factory=Accuracy)


class TrainingRequest(BaseModel):
    """A training that is owed whatever the schedule says."""

    cause: Literal["request", "unusable"] = "request"
    paper: bool = Field(False, description="Fit the published network too.")
    number: int = Field(0, description="Counts a shop's requests, so that one can be waited for.")


class TrainingAnswer(BaseModel):
    """What came of the requests up to `number`."""

    number: int
    card: Card | None = None
    detail: str = Field("", description="Why there is no card.")


class Version(Card):
    current: bool


class ForecastOutcome(BaseModel):
    """A job's completion, as forecast when it arrived and as it came."""

    job: str
    model: str | None
    arrival: datetime
    expected: datetime
    promised: datetime
    completed: datetime


def training_of(shop_id: str) -> Work:
    return Work("train", TASK, (shop_id,))


def schedule_of(db: Database) -> Schedule:
    return Schedule(db.settings.retrain_jobs, db.settings.retrain_hours)


def parse_field(
    db: Database, shop_id: str, field: str, kind: type[_Stored], text: bytes | None
) -> _Stored | None:
    """A field of `Keys.training`. None if it is unreadable: all of it can be worked out again."""
    return read_record(db, kind.model_validate_json, db.keys.training(shop_id), field, text)


def parse_state(db: Database, shop_id: str, text: bytes | None) -> TrainingState:
    return parse_field(db, shop_id, "state", TrainingState, text) or TrainingState()


def read_journal(db: Database, shop_id: str) -> list[JournalEntry]:
    found = fetch_records(db, JOURNAL.validate_json, db.keys.training(shop_id), ["journal"])
    return found.get("journal", [])


def owed(db: Database) -> list[Work]:
    """A task for each shop that is due a review or a training, or was asked to train."""
    shops, schedule, due = shop_ids(db), schedule_of(db), set()
    pipeline = db.redis.pipeline(transaction=False)
    for shop_id in shops:
        pipeline.hmget(db.keys.training(shop_id), "state", "request")
    stored = zip(shops, read_facts(db, shops), pipeline.execute(), strict=True)
    for shop_id, facts, (state, request) in stored:
        progress = parse_state(db, shop_id, state).progress
        heard = facts.last_heard.timestamp() / 60 if facts.last_heard else 0
        if request or schedule.is_due(progress, facts.finished, heard):
            due.add(shop_id)
    return [training_of(p.id) for p in read_profiles(db) if p.id in due] if due else []


def request_training(db: Database, shop_id: str, *, paper: bool = False) -> int:
    """Asks for a training now. Returns the request's number, to give `read_answer`."""
    read_profile(db, shop_id)
    return transact(db, lambda tx: _request(tx, shop_id, TrainingRequest(paper=paper)))


def complain(db: Database, shop_id: str, complaint: str) -> bool:
    """Queues one training for this complaint, however often it is made. True the first time."""

    def change(tx: Transaction) -> bool:
        key = db.keys.training(shop_id)
        if tx.read(key, "complaint") == complaint.encode():
            return False
        tx.hset(key, {"complaint": complaint})
        _request(tx, shop_id, TrainingRequest(cause="unusable"))
        return True

    return transact(db, change)


def _request(tx: Transaction, shop_id: str, request: TrainingRequest) -> int:
    key = tx.db.keys.training(shop_id)
    count, waiting = tx.read_many(key, ["requests", "request"])
    request.number = (read_record(tx.db, int, key, "requests", count) or 0) + 1
    earlier = parse_field(tx.db, shop_id, "request", TrainingRequest, waiting)
    request.paper |= bool(earlier and earlier.paper)
    tx.hset(key, {"request": request.model_dump_json(), "requests": request.number})
    return request.number


def read_answer(db: Database, shop_id: str, number: int) -> TrainingAnswer | None:
    """What came of the request with this number; None while it is still owed."""
    text = db.redis.hget(db.keys.training(shop_id), "answer")
    answer = parse_field(db, shop_id, "answer", TrainingAnswer, text)
    return answer if answer and answer.number >= number else None


def read_versions(db: Database, shop_id: str) -> list[Version]:
    """The kept cards, newest first. Only one that was promoted has a model to go back to."""
    key, pipeline = db.keys.model_cards(shop_id), db.redis.pipeline(transaction=True)
    current, texts = read_at_once(pipeline.hget(db.keys.training(shop_id), "current").hgetall(key))
    cards = read_records(db, Card.model_validate_json, key, texts.items()).values()
    versions = (Version(**dict(card), current=card.id.encode() == current) for card in cards)
    return sorted(versions, key=lambda version: version.number, reverse=True)


def current_model(db: Database, shop_id: str) -> dict[str, Any] | None:
    """The card of the model in use, and its accuracy since, as JSON values."""
    for version in read_versions(db, shop_id):
        if version.current:
            card = version.model_dump(mode="json", exclude={"current"})
            return dict(card, accuracy=read_accuracy(db, shop_id).model_dump())
    return None


def read_accuracy(db: Database, shop_id: str) -> Accuracy:
    return parse_state(db, shop_id, db.redis.hget(db.keys.training(shop_id), "state")).accuracy


def read_outcomes(db: Database, shop_id: str) -> list[ForecastOutcome]:
    """The finished ones among the shop's latest 1,000 jobs, by arrival."""
    return [
        ForecastOutcome(
            job=entry.job,
            model=entry.model,
            arrival=_time(entry.arrival),
            expected=_time(entry.expected),
            promised=_time(entry.promised),
            completed=_time(entry.completed),
        )
        for entry in read_journal(db, shop_id)
        if entry.completed is not None
    ]


def roll_back(db: Database, shop_id: str, model_id: str | None = None) -> Card:
    """Puts a kept model back in use: this one, or the one before the current."""
    read_profile(db, shop_id)

    def change(tx: Transaction) -> Card:
        key = db.keys.training(shop_id)
        _, stored = tx.read_many(key, ["current", "state"])
        chosen = _to_go_back_to(read_versions(db, shop_id), shop_id, model_id)
        if not chosen.current:
            state, [facts] = parse_state(db, shop_id, stored), read_facts(db, [shop_id])
            state.progress.comparable_from = state.progress.reviewed_until
            tx.hset(key, {"state": state.model_dump_json()})
            tx.hdel(key, ["calibration", "complaint"])
            put_in_use(tx, shop_id, chosen, facts.last_heard or chosen.trained_at)
        return chosen

    return transact(db, change)


def _to_go_back_to(versions: list[Version], shop_id: str, model_id: str | None) -> Version:
    kept = [version for version in versions if version.promoted]
    current = next((version.number for version in kept if version.current), float("inf"))
    for version in kept:
        if version.id == model_id or (model_id is None and version.number < current):
            return version
    lack = f"no model {model_id!r} to go back to" if model_id else "no earlier model"
    have = f"it has {', '.join(v.id for v in kept)}" if kept else "none has been trained yet"
    raise InputError(f"shop {shop_id!r} has {lack}; {have}")


def put_in_use(tx: Transaction, shop_id: str, card: Card, now: datetime) -> None:
    tx.hset(tx.db.keys.training(shop_id), {"current": card.id})
    scores = card.scores.model_dump(exclude_none=True)
    promotion = Promotion(shop=shop_id, model=card.id, scores=scores)
    tx.publish(ModelPromoted.new(now, subject=shop_id, data=promotion), tx.db.keys.ops)


def add_model(tx: Transaction, shop_id: str, card: Card, text: str | None) -> None:
    """Stores a card, and drops the oldest. A winner comes with its `text`, and takes over."""
    keys, versions = tx.db.keys, read_versions(tx.db, shop_id)
    tx.hset(keys.model_cards(shop_id), {card.id: card.model_dump_json()})
    if text:
        tx.hset(keys.models(shop_id), {card.id: text})
        put_in_use(tx, shop_id, card, card.trained_at)
    alike = [version.id for version in versions if version.promoted == card.promoted]
    dropped = alike[(KEPT_MODELS if card.promoted else KEPT_LOSERS) - 1 :]
    tx.hdel(keys.model_cards(shop_id), dropped)
    tx.hdel(keys.models(shop_id), dropped)
    tx.count("models_trained")


def _time(clock: float) -> datetime:
    return datetime.fromtimestamp(round(clock * 60, 3), UTC)
