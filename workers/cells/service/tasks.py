"""The Celery task that does one chunk of a design job."""

import structlog
from redis import RedisError

from messages.errors import ShopmeshError
from workers.cells.design import do_chunk, warm_up
from workers.cells.request.request import Request
from workers.cells.result.validate import conclude
from workers.cells.search.problem import DesignProblem
from workers.cells.search.progress import Chunk, DesignStage
from workers.cells.service import store
from workers.cells.service.store import DesignJob
from workers.runtime.celery_app import app, database, send
from workers.runtime.database import Database
from workers.runtime.leases import Work, lease

__all__ = ["design_chunk", "warm_up", "work_on"]

_LIMIT_SECONDS = 600
_PROBLEMS_KEPT = 8

_problems: dict[str, DesignProblem] = {}

log = structlog.get_logger()


@app.task(name=store.TASK)
def design_chunk(stage: DesignStage, number: int, job_id: str) -> None:
    db = database()
    work = Work("design", store.TASK, (stage, number, job_id))
    with lease(db, work, limit_seconds=_LIMIT_SECONDS) as held:
        job = work_on(db, job_id, Chunk(stage, number)) if held else None
    # To the back of the queue, so that several jobs take turns.
    send(db, store.work_of(job) if job else [])


def work_on(db: Database, job_id: str, chunk: Chunk) -> DesignJob | None:
    """Does and commits one chunk, and returns the job after it. None: the chunk was not wanted."""
    if not (job := store.begin_chunk(db, job_id, chunk)):
        return None
    began_seconds = db.wall_seconds()
    try:
        problem, found = _problem(db, job_id), store.read_checkpoint(db, job_id)
        if chunk.stage != "checking":
            gain = do_chunk(problem, chunk, job.progress, found)
            return store.commit_gain(db, job_id, chunk, gain, began_seconds)
        ended = store.commit_end(db, job_id, chunk, conclude(problem, job.progress, found))
    except RedisError:
        raise
    except Exception as error:
        cause = str(error) if isinstance(error, ShopmeshError) else f"internal error {error!r}"
        if ended := store.commit_end(db, job_id, chunk, cause):
            log.exception("design_failed", design=job_id, shop=job.shop, chunk=chunk)
        return ended
    if ended:
        fields = ended.model_dump(include={"shop", "state", "simulations"})
        log.info("design_ended", design=job_id, **fields, seconds=round(job.progress.seconds, 1))
    return ended


def _problem(db: Database, job_id: str) -> DesignProblem:
    """Compiling a request can cost as much as a chunk, so the latest few are kept."""
    if (problem := _problems.pop(job_id, None)) is None:
        problem = DesignProblem(store.read_part(db, job_id, store.REQUEST, Request))
    _problems[job_id] = problem
    if len(_problems) > _PROBLEMS_KEPT:
        del _problems[next(iter(_problems))]
    return problem
