"""Cell designs: submit one, watch it, choose a point of its trade-off, and apply it."""

from dataclasses import replace
from typing import Annotated

from fastapi import APIRouter, Form, Query, Request, Response
from fastapi.responses import HTMLResponse
from pydantic import BaseModel

from messages.errors import InputError
from shopmesh.operations.health import absent_roles
from shopmesh.operations.profiles import read_profiles
from shopmesh.reports.cell_picture import cell_picture
from shopmesh.reports.outliers import chart_limit
from shopmesh.text import duration_unit
from shopmesh.web.console.axis import Axis
from shopmesh.web.console.rendering import go_to, render
from shopmesh.web.problems import not_found
from shopmesh.web.slow_work import in_turn
from shopmesh.web.visitors import Db, only
from workers.cells.request.request import Options
from workers.cells.result import wording
from workers.cells.service import control
from workers.cells.service.store import DesignStatus
from workers.runtime.database import Database

JobId = Annotated[str, Query(alias="id")]

# A report holds its own styles, and no script.
_REPORT_POLICY = "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'; sandbox"

router = APIRouter(prefix="/designs")


class Submission(BaseModel):
    """The design form as typed, so that a refused one comes back whole. Empty: the default."""

    shop: str = ""
    cells: str = "2-4"
    max_machines: str = ""
    seconds: str = "30"
    max_moved: str = ""
    fixed: str = ""
    last: str = ""
    lead_hours: str = ""

    def options(self) -> Options:
        typed = {name: text.strip() or None for name, text in self if name != "shop"}
        fixed = [name.strip() for name in self.fixed.splitlines() if name.strip()]
        return Options.of(**typed | {"fixed": fixed})


@router.get("", **only("ops"))
def designs_page(request: Request, db: Db) -> Response:
    return _designs(request, db, Submission(), "")


@router.post("", **only("ops"))
def submit(request: Request, db: Db, form: Annotated[Submission, Form()]) -> Response:
    try:
        job = control.submit_shop(db, form.shop, form.options())
    except InputError as error:
        return _designs(request, db, form, str(error))
    return go_to("/designs/job", id=job.id)


@router.get("/job", **only("ops"))
def design_page(request: Request, db: Db, job_id: JobId, design: int | None = None) -> Response:
    chosen = picture = None
    with not_found():
        status = control.read_status(db, job_id)
        if status.result:
            profile, result = control.read_result(db, job_id)
            chosen = result.design(design)
            picture = cell_picture(profile, chosen)
    return render(
        request,
        "design.html",
        status=status,
        chosen=chosen,
        picture=picture,
        axes=_axes(status) if status.front else None,
        cell_words=wording,
        absent=absent_roles(db, "ledger", "design"),
    )


@router.get("/report", **only("ops"))
async def download_report(db: Db, job_id: JobId, design: int | None = None) -> Response:
    def work() -> str:
        from shopmesh.reports.design_report import design_report

        with not_found():
            return design_report(*control.read_result(db, job_id), design)

    headers = {
        "Content-Disposition": f'attachment; filename="{job_id}.html"',
        "Content-Security-Policy": _REPORT_POLICY,
    }
    return HTMLResponse(await in_turn(work), headers=headers)


@router.post("/cancel", **only("ops"))
def cancel(db: Db, job_id: JobId) -> Response:
    control.cancel(db, job_id)
    return go_to("/designs/job", id=job_id)


@router.post("/apply", **only("ops"))
def apply(db: Db, job_id: JobId, design: int) -> Response:
    control.apply(db, job_id, design)
    return go_to("/designs/job", id=job_id, design=design)


def _designs(request: Request, db: Database, form: Submission, fault: str) -> Response:
    jobs, shops = control.list_jobs(db), read_profiles(db)
    status = 422 if fault else 200
    return render(request, "designs.html", status, jobs=jobs, shops=shops, form=form, fault=fault)


def _axes(status: DesignStatus) -> tuple[Axis, Axis, int]:
    """The trade-off plot's axes of moves and of the goal, and the size of the goal's unit."""
    result, title, unit = status.result, wording.GOAL_TITLES[status.goal], 1
    others = [result.current, *result.published] if result else []
    if status.goal == "turnaround":
        unit, name = duration_unit(max(point.turnaround_minutes for point in status.front))
        title += f", {name}"

    def axis(title: str, own: list[float], far: list[float]) -> Axis:
        limit = chart_limit(own, far)
        found = Axis.around(title, [*own, *(min(value, limit) for value in far)])
        is_cut = any(value > found.ticks[-1] for value in far)
        return replace(found, title=f"{title} (larger ones are at the edge)") if is_cut else found

    delays = ([p.delay(status.goal) / unit for p in part] for part in (status.front, others))
    moves = ([float(p.moves) for p in part] for part in (status.front, others))
    return axis("Moves between cells", *moves), axis(title, *delays), unit
