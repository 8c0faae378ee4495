"""The foreman's pages: the machines with their jobs, one job, and the taps that report work."""

from typing import Annotated, Literal

from fastapi import APIRouter, Form, Query, Request, Response

from messages.errors import InputError
from messages.shop import ShopProfile
from shopmesh.operations.floor.board import lay_out_board, search_queue
from shopmesh.operations.floor.deeds import Tap, deeds_for
from shopmesh.operations.floor.jobs import find_job, read_machines, read_shop_time
from shopmesh.operations.floor.queue import read_queue, turn_of
from shopmesh.operations.floor.taps import read_receipt, take_tap
from shopmesh.web.console.rendering import go_to, render
from shopmesh.web.console.shop_choice import ask_for_shop, chosen_shop, named_shop
from shopmesh.web.kept import recent_plan
from shopmesh.web.problems import ProblemError
from shopmesh.web.visitors import Db, only
from workers.runtime.database import Database

router = APIRouter(prefix="/floor")
_READERS = only("shop", "dispatcher", "ops")


class TapForm(Tap):
    """A tap, and the page to come back to: its job's, a machine's, or else the whole floor."""

    shop: str = ""
    on_job_page: bool = False
    station: str = ""


@router.get("", **_READERS)
def floor_page(
    request: Request, db: Db, shop: str = "", machine: str = "", tap: str = ""
) -> Response:
    if (profile := chosen_shop(request, db, shop)) is None:
        return ask_for_shop(request, db, "Floor", "/floor")
    return _floor(request, db, profile, machine, tap=tap)


@router.get("/job", **_READERS)
def floor_job_page(
    request: Request,
    db: Db,
    job_id: Annotated[str, Query(alias="id")] = "",
    shop: str = "",
    tap: str = "",
) -> Response:
    """The job of this number, or else those that the text may mean."""
    return _job(request, db, named_shop(request, db, shop), job_id, tap=tap)


@router.get("/list", **_READERS)
def floor_list_page(
    request: Request, db: Db, of: Literal["coming", "aside"], shop: str = ""
) -> Response:
    profile = named_shop(request, db, shop)
    plan = recent_plan(db, profile).value
    queue = read_queue(db, profile, plan)
    found = queue.coming if of == "coming" else lay_out_board(queue, plan).aside
    return _render(request, db, profile, "floor_list.html", {"text": "", "of": of, "found": found})


@router.post("/tap", **only("shop"))
def report_tap(request: Request, db: Db, form: Annotated[TapForm, Form()]) -> Response:
    profile = named_shop(request, db, form.shop)
    try:
        tap_id = take_tap(db, profile, Tap(**form.model_dump(include=set(Tap.model_fields))))
    except InputError as error:
        if form.on_job_page:
            return _job(request, db, profile, form.subject, fault=str(error))
        return _floor(request, db, profile, form.station, fault=str(error))
    if form.on_job_page:
        return go_to("/floor/job", shop=profile.id, id=form.subject, tap=tap_id)
    return go_to("/floor", shop=profile.id, machine=form.station, tap=tap_id)


def _floor(
    request: Request, db: Database, profile: ShopProfile, machine: str, **news: str
) -> Response:
    plan = recent_plan(db, profile)
    queue = read_queue(db, profile, plan.value)
    if machine and machine not in queue.machines:
        raise ProblemError(404, f"{profile.id} has no machine {machine!r}")
    shown = {"plan": plan, "queue": queue, "board": lay_out_board(queue, plan.value)}
    return _render(request, db, profile, "floor.html", shown | {"station": machine}, **news)


def _job(request: Request, db: Database, profile: ShopProfile, text: str, **news: str) -> Response:
    plan, now = recent_plan(db, profile), read_shop_time(db, profile.id).now
    job = find_job(db, profile.id, text, now) or find_job(db, profile.id, text.strip(), now)
    if job is None:
        found = search_queue(read_queue(db, profile, plan.value), text := text.strip())
        # A scanner may type in the wrong case. Part of a number opens nothing by itself.
        same = [turn.job for turn in found if turn.job.id.casefold() == text.casefold()]
        if len(same) != 1:
            shown: dict[str, object] = {"text": text, "of": "", "found": found}
            return _render(request, db, profile, "floor_list.html", shown, **news)
        [job] = same
    machines = read_machines(db, profile, now)
    turn = turn_of(job, plan.value, machines)
    shown = {"plan": plan, "turn": turn, "machines": machines, "on_job_page": True}
    return _render(request, db, profile, "floor_job.html", shown, **news)


def _render(
    request: Request,
    db: Database,
    profile: ShopProfile,
    template: str,
    shown: dict[str, object],
    tap: str = "",
    fault: str = "",
) -> Response:
    common: dict[str, object] = {
        "shop": profile.id,
        "station": "",
        "on_job_page": False,
        "clock": read_shop_time(db, profile.id),
        "receipt": read_receipt(db, profile, tap) if tap else None,
        "fault": fault,
        "deeds_for": deeds_for,
    }
    return render(request, template, 409 if fault else 200, **common | shown)
