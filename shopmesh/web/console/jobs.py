"""Finding a job, and each job's own page."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from shopmesh.operations.catalogue import shops_to_move_to
from shopmesh.operations.desk import desk_time
from shopmesh.operations.health import missing_workers, routing_fault
from shopmesh.operations.job_story import tell_story
from shopmesh.operations.jobs import better_shop, find_jobs, view_job
from shopmesh.operations.notices import list_notices
from shopmesh.web.console.rendering import render
from shopmesh.web.visitors import Db, only

_PAGE_ROWS = 25
_OF_JOBS = ("clock", "forgotten_job", "id_clash", "made_twice", "stranded")

router = APIRouter()


@router.get("/find", **only("desk", "dispatcher"))
def find_page(
    request: Request, db: Db, q: str = "", start: Annotated[int, Query(ge=0, le=10**9)] = 0
) -> Response:
    views, older = find_jobs(db, q.strip(), _PAGE_ROWS, start)
    return render(request, "find.html", q=q.strip(), start=start, views=views, older=older)


@router.get("/decisions/job", **only("desk", "dispatcher"))
def job_page(
    request: Request, db: Db, job_id: Annotated[str, Query(alias="id")], shop: str = ""
) -> Response:
    view = view_job(db, job_id, shop)
    shops = {view.order.shop, *view.order.shops_told}
    notices = [
        notice
        for notice in list_notices(db)
        if notice.subject == job_id and notice.kind in _OF_JOBS and notice.shop in shops
    ]
    fault = missing_workers(db, "route") if view.is_held else None
    return render(
        request,
        "job.html",
        view=view,
        story=tell_story(db, view),
        notices=notices,
        now=desk_time(db, view.job.arrival if view.job else None),
        fault=routing_fault(db) if view.stage == "waiting" else fault,
        better_shop=better_shop(db, view),
        other_shops=shops_to_move_to(db, view),
    )
