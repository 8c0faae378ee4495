"""Design jobs in Redis: their records, the chunks that are owed, and the commit of each."""

from datetime import UTC, datetime
from typing import Literal, TypeVar

from pydantic import BaseModel

from messages.errors import InputError
from messages.ops_events import DesignFinished, DesignOutcome
from workers.cells.request.request import Options
from workers.cells.result.result import Goal, LayoutScores, Result
from workers.cells.search.progress import Checkpoint, Chunk, DesignProgress
from workers.runtime.database import Database
from workers.runtime.heartbeats import living_roles
from workers.runtime.leases import Work
from workers.runtime.transaction import Transaction, transact
from workers.runtime.unreadable import fetch_records, read_record

TASK = "design.chunk"
# The fields of a design job's own hash. The first two go when it ends.
REQUEST, CHECKPOINT, PROFILE, RESULT = "request", "checkpoint", "profile", "result"

JOBS_KEPT = 100
_MOST_ATTEMPTS = 5

State = Literal["queued", "running", "finished", "cancelled", "failed"]
_Part = TypeVar("_Part", bound=BaseModel)


class DesignJob(BaseModel):
    """A design submitted to the workers. Its jobs, checkpoint and result are stored apart."""

    id: str
    shop: str
    submitted: datetime
    options: Options
    jobs: int
    progress: DesignProgress
    state: State = "queued"
    ended: datetime | None = None
    simulations: int = 0
    cancel_asked: bool = False
    attempts: dict[int, int] = {}  # by open chunk, how often a worker has begun it
    error: str | None = None
    applied: int | None = None  # the number of the design that was last applied

    @property
    def has_ended(self) -> bool:
        return self.ended is not None


class FrontPoint(LayoutScores):
    cells: tuple[tuple[str, ...], ...]


class DesignStatus(BaseModel):
    job: DesignJob
    goal: Goal
    front: tuple[FrontPoint, ...]  # by rising moves; unchecked until there is a result
    result: Result | None


def owed(db: Database) -> list[Work]:
    return [work for job in read_open(db) for work in work_of(job)]


def work_of(job: DesignJob) -> list[Work]:
    return [Work("design", TASK, (*chunk, job.id)) for chunk in job.progress.chunks()]


def read_open(db: Database) -> list[DesignJob]:
    ids = sorted(db.redis.smembers(db.keys.open_designs))
    return list(fetch_records(db, DesignJob.model_validate_json, db.keys.designs, ids).values())


def read_all(db: Database) -> list[DesignJob]:
    """Every readable design job that is kept, the newest first."""
    jobs = fetch_records(db, DesignJob.model_validate_json, db.keys.designs).values()
    return sorted(jobs, key=lambda job: job.submitted, reverse=True)


def parse_part(db: Database, job_id: str, field: str, kind: type[_Part], text: bytes) -> _Part:
    """A field of the job's own hash. The job cannot do without it, so a fault is an error."""
    if part := read_record(db, kind.model_validate_json, db.keys.design(job_id), field, text):
        return part
    raise InputError(f"the stored {field} of design job {job_id} cannot be read")


def read_part(db: Database, job_id: str, field: str, kind: type[_Part]) -> _Part:
    return parse_part(db, job_id, field, kind, db.redis.hget(db.keys.design(job_id), field))


def read_checkpoint(db: Database, job_id: str) -> Checkpoint:
    text = db.redis.hget(db.keys.design(job_id), CHECKPOINT)
    return parse_part(db, job_id, CHECKPOINT, Checkpoint, text or b"{}")


def read_guarded(tx: Transaction, job_id: str) -> DesignJob | None:
    """Reads a design job for a commit. Every change rewrites it, so this guards its parts too."""
    key = tx.db.keys.designs
    return read_record(tx.db, DesignJob.model_validate_json, key, job_id, tx.read(key, job_id))


def write(tx: Transaction, job: DesignJob) -> None:
    tx.hset(tx.db.keys.designs, {job.id: job.model_dump_json()})


def now(db: Database) -> datetime:
    return datetime.fromtimestamp(db.wall_seconds(), UTC)


def begin_chunk(db: Database, job_id: str, chunk: Chunk) -> DesignJob | None:
    """Counts an attempt at a chunk, and returns its job. None: the chunk is no longer wanted."""

    def begin(tx: Transaction) -> DesignJob | None:
        if not (job := _awaiting(tx, job_id, chunk)):
            return None
        job.state = "running"
        job.attempts[chunk.number] = job.attempts.get(chunk.number, 0) + 1
        if job.attempts[chunk.number] > _MOST_ATTEMPTS:
            job.error = (
                f"a worker stopped {_MOST_ATTEMPTS} times in one chunk; see the workers' logs"
            )
            end(tx, job, "failed")
            return None
        write(tx, job)
        return job

    return transact(db, begin)


def commit_gain(
    db: Database, job_id: str, chunk: Chunk, gain: Checkpoint, began_seconds: float
) -> DesignJob | None:
    """Adds a chunk's gain and opens the next chunks. None: it was done already, or cancelled."""
    ended_seconds, workers = db.wall_seconds(), max(1, living_roles(db)["design"])

    def commit(tx: Transaction) -> DesignJob | None:
        if not (job := _awaiting(tx, job_id, chunk)):
            return None
        found = read_checkpoint(db, job_id).merge(gain)
        job.progress.close(chunk, began_seconds, ended_seconds)
        job.progress.open_more(job.options, found, workers)
        job.simulations = found.simulations
        job.attempts.pop(chunk.number, None)
        write(tx, job)
        tx.hset(db.keys.design(job_id), {CHECKPOINT: found.model_dump_json()})
        return job

    return transact(db, commit)


def commit_end(db: Database, job_id: str, chunk: Chunk, outcome: Result | str) -> DesignJob | None:
    """Ends the job with its result, or with the cause of its failure."""

    def commit(tx: Transaction) -> DesignJob | None:
        if not (job := _awaiting(tx, job_id, chunk)):
            return None
        if isinstance(outcome, str):
            job.error = outcome
            end(tx, job, "failed")
        else:
            end(tx, job, "cancelled" if job.cancel_asked else "finished", outcome)
        return job

    return transact(db, commit)


def end(
    tx: Transaction,
    job: DesignJob,
    state: Literal["finished", "cancelled", "failed"],
    result: Result | None = None,
) -> None:
    db, keys = tx.db, tx.db.keys
    job.state, job.ended, job.attempts, job.progress.open = state, now(db), {}, []
    write(tx, job)
    tx.command("SREM", keys.open_designs, job.id)
    tx.hdel(keys.design(job.id), [REQUEST, CHECKPOINT])
    if result:
        tx.hset(keys.design(job.id), {RESULT: result.model_dump_json()})
    outcome = DesignOutcome(shop=job.shop, design=job.id, state=state, scores=_scores(result))
    tx.publish(DesignFinished.new(job.ended, subject=job.shop, data=outcome), keys.ops)
    tx.count(f"designs_{state}")

    ended = sorted((old.ended, old.id) for old in read_all(db) if old.ended)
    for _, old_id in ended[: max(0, len(ended) + 1 - JOBS_KEPT)]:
        tx.hdel(keys.designs, [old_id])
        tx.command("DEL", keys.design(old_id))


def _awaiting(tx: Transaction, job_id: str, chunk: Chunk) -> DesignJob | None:
    job = read_guarded(tx, job_id)
    return job if job and chunk in job.progress.chunks() else None


def _scores(result: Result | None) -> dict[str, float]:
    if result is None:
        return {}
    names = list(LayoutScores.model_fields)
    return (
        {name: getattr(result.design(), name) for name in names}
        | {f"current_{name}": getattr(result.current, name) for name in names}
        | {"designs": len(result.designs), "simulations": result.simulations}
    )
