"""What people do with design jobs: submit, list, look, cancel and apply. Nothing here simulates."""

import secrets
from collections import defaultdict
from collections.abc import Sequence

from messages.errors import InputError
from messages.job import Job
from messages.shop import Machine, ShopProfile
from shopsim.shop import compile_shop
from workers.cells.request.intake import new_request
from workers.cells.request.request import Options
from workers.cells.result.result import Design, LayoutScores, Result
from workers.cells.search.progress import Checkpoint, DesignProgress, FoundLayout
from workers.cells.service import store
from workers.cells.service.store import DesignJob, DesignStatus, FrontPoint
from workers.ledger.reads.shops import change_profile, read_jobs, read_profile
from workers.runtime.database import Database, read_at_once
from workers.runtime.transaction import Transaction, transact
from workers.runtime.unreadable import fetch_records, read_record

MOST_OPEN_JOBS = 50

list_jobs = store.read_all


def recorded_jobs(db: Database, profile: ShopProfile) -> tuple[list[Job], int]:
    """The shop's uncancelled jobs that its profile can do, and how many it cannot."""
    shop = compile_shop(profile)
    jobs = [record.job() for record in read_jobs(db, profile.id) if not record.cancelled]
    able = [job for job in jobs if shop.missing_function(job) is None]
    if not able:
        raise InputError(
            f"shop {profile.id!r} has no recorded jobs{' that it can do' if jobs else ''}; "
            "give a job file, or publish its history with `shopmesh replay`"
        )
    return able, len(jobs) - len(able)


def submit_shop(db: Database, shop_id: str, options: Options) -> DesignJob:
    """Queues a design job for a registered shop, on its recorded jobs."""
    profile = read_profile(db, shop_id)
    return submit(db, profile, recorded_jobs(db, profile)[0], options)


def submit(db: Database, profile: ShopProfile, jobs: Sequence[Job], options: Options) -> DesignJob:
    """Queues a design job, or refuses an impossible one. The sweep sends its first chunks."""
    request = new_request(profile, jobs, options)
    if len(store.read_open(db)) >= MOST_OPEN_JOBS:
        raise InputError(
            f"{MOST_OPEN_JOBS} design jobs are under way, which is the limit; "
            "wait for one, or stop one with `shopmesh design cancel`"
        )
    job = DesignJob(
        id=f"d-{secrets.token_hex(4)}",
        shop=profile.id,
        submitted=store.now(db),
        options=options,
        jobs=len(request.jobs),
        progress=DesignProgress.at_start(options),
    )
    tx, key = Transaction(db), db.keys.design(job.id)
    store.write(tx, job)
    tx.hset(key, {store.REQUEST: request.model_dump_json(exclude_defaults=True)})
    tx.hset(key, {store.PROFILE: profile.model_dump_json()})
    tx.command("SADD", db.keys.open_designs, job.id)
    tx.commit()
    return job


def read_status(db: Database, job_id: str) -> DesignStatus:
    pipeline = db.redis.pipeline(transaction=True).hget(db.keys.designs, job_id)
    pipeline.hmget(db.keys.design(job_id), [store.CHECKPOINT, store.RESULT, store.PROFILE])
    text, (checkpoint, result_text, profile) = read_at_once(pipeline)
    if not (job := read_record(db, DesignJob.model_validate_json, db.keys.designs, job_id, text)):
        raise _unknown(job_id)
    if result_text:
        result = store.parse_part(db, job_id, store.RESULT, Result, result_text)
        front = tuple(FrontPoint.model_validate(d, from_attributes=True) for d in result.designs)
        return DesignStatus(job=job, goal=result.goal, front=front, result=result)
    found = store.parse_part(db, job_id, store.CHECKPOINT, Checkpoint, checkpoint or b"{}")
    machines = store.parse_part(db, job_id, store.PROFILE, ShopProfile, profile).machines
    front = tuple(_point(candidate, machines) for candidate in found.front)
    return DesignStatus(job=job, goal=found.goal, front=front, result=None)


def read_result(db: Database, job_id: str) -> tuple[ShopProfile, Result]:
    """The profile as it was submitted, and the result. Refuses a job that has none."""
    status = read_status(db, job_id)
    if status.result:
        return store.read_part(db, job_id, store.PROFILE, ShopProfile), status.result
    job = status.job
    if not job.has_ended:
        raise InputError(
            f"design job {job_id} is still {job.state}; wait for it with `shopmesh design status "
            f"{job_id} --watch`, or cancel it, which keeps what it has found"
        )
    cause = f"failed: {job.error}" if job.error else "was cancelled before it had found a design"
    raise InputError(f"design job {job_id} {cause}; submit another")


def cancel(db: Database, job_id: str) -> DesignJob:
    """Stops the search. A worker then checks the front so far, and the job ends as cancelled."""

    def stop(tx: Transaction) -> DesignJob:
        if not (job := store.read_guarded(tx, job_id)):
            raise _unknown(job_id)
        if job.has_ended or job.progress.stage == "checking":
            return job
        job.cancel_asked, job.attempts = True, {}
        parse, key = Checkpoint.model_validate_json, db.keys.design(job_id)
        if any(found.front for found in fetch_records(db, parse, key, [store.CHECKPOINT]).values()):
            job.progress.stop()
            store.write(tx, job)
        else:
            store.end(tx, job, "cancelled")
        return job

    return transact(db, stop)


def apply(db: Database, job_id: str, number: int | None = None) -> Design:
    """Makes a design the registered shop's layout. None: the recommended. 0: the one it had.

    Only the cells change, so whatever else was changed in the profile meanwhile stays.
    """
    _, result = read_result(db, job_id)
    design = result.design(number)

    def lay_out(tx: Transaction) -> None:
        change_profile(tx, result.shop, design.lay_out)
        if job := store.read_guarded(tx, job_id):
            job.applied = design.number
            store.write(tx, job)

    transact(db, lay_out)
    return design


def _point(candidate: FoundLayout, machines: Sequence[Machine]) -> FrontPoint:
    cells = defaultdict(list)
    for machine, cell in zip(machines, candidate.layout, strict=True):
        cells[cell].append(machine.id)
    scores = candidate.model_dump(include=set(LayoutScores.model_fields))
    return FrontPoint(**scores, cells=tuple(tuple(cells[cell]) for cell in sorted(cells)))


def _unknown(job_id: str) -> InputError:
    return InputError(
        f"there is no design job {job_id!r}, or it cannot be read; `shopmesh design status` lists "
        f"them, and the latest {store.JOBS_KEPT} that have ended are kept"
    )
