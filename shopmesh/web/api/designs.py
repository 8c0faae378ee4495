"""Cell designs: submit, watch, cancel and apply."""

from fastapi import APIRouter, Request, Response
from pydantic import Field

from messages.fields import Name
from messages.job import Job
from shopmesh.operations.profiles import read_profile
from shopmesh.web.api.bodies import JsonRoute
from shopmesh.web.problems import ProblemError, not_found
from shopmesh.web.visitors import Db, only
from workers.cells.request.request import Options
from workers.cells.result.result import Design
from workers.cells.service import control
from workers.cells.service.store import DesignJob, DesignStatus

router = APIRouter(prefix="/designs", tags=["designs"], route_class=JsonRoute)


class DesignRequest(Options):
    """A registered shop, and the flags of `design submit`. `cells` also takes 3 or "2-5"."""

    shop: Name
    jobs: list[Job] | None = Field(None, description="None: the shop's recorded jobs.")


@router.post("", status_code=202, **only("ops"))
def submit_design(db: Db, asked: DesignRequest, request: Request, response: Response) -> DesignJob:
    """Hands a design to the workers. `Location` is where to watch it."""
    options = Options(**asked.model_dump(exclude={"shop", "jobs"}))
    if asked.jobs is None:
        job = control.submit_shop(db, asked.shop, options)
    else:
        job = control.submit(db, read_profile(db, asked.shop), asked.jobs, options)
    response.headers["Location"] = f"{request.url.path}/{job.id}"
    return job


@router.get("", **only("ops"))
def list_designs(db: Db) -> list[DesignJob]:
    """The newest first."""
    return control.list_jobs(db)


@router.get("/{design_id}", **only("ops"))
def read_design(db: Db, design_id: str) -> DesignStatus:
    """Its progress, the best layouts so far and, once it has ended, its result."""
    with not_found():
        return control.read_status(db, design_id)


@router.post("/{design_id}/cancel", **only("ops"))
def cancel_design(db: Db, design_id: str) -> DesignJob:
    """Stops the search, and keeps what it has found."""
    with not_found():
        return control.cancel(db, design_id)


@router.post("/{design_id}/apply", **only("ops"))
def apply_design(db: Db, design_id: str, number: int | None = None) -> Design:
    """Makes a design the shop's layout: by default the recommended; 0 is the one that it had."""
    if not read_design(db, design_id).job.has_ended:
        raise ProblemError(409, "this design job has not ended; wait for it, or cancel it")
    return control.apply(db, design_id, number)
