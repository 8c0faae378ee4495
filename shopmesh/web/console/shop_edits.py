"""Adds and edits shops: the form or a file, the review of what changes, and the save.

An edit under way stands in the page's own fields, so nothing of it is stored until it is saved.
"""

from collections.abc import Iterable, Sequence
from functools import cache
from typing import Annotated, Any
from zoneinfo import available_timezones

from fastapi import APIRouter, Depends, Query, Request, Response, UploadFile
from pydantic import TypeAdapter, ValidationError
from starlette.concurrency import run_in_threadpool

from messages import limits
from messages.errors import InputError
from messages.shop import ShopProfile
from shopmesh.files.page_wording import without_flags
from shopmesh.files.profiles import parse_profiles
from shopmesh.operations import profile_edits
from shopmesh.operations.profile_edits import ProfileEdit
from shopmesh.operations.profiles import read_profile, shop_ids
from shopmesh.operations.what_ifs import ask_what_if, has_recorded_jobs
from shopmesh.reports import profile_wording
from shopmesh.web.console.profile_form import ProfileForm
from shopmesh.web.console.rendering import go_to, render, visitor_zone
from shopmesh.web.problems import not_found
from shopmesh.web.slow_work import in_turn
from shopmesh.web.visitors import Db, only
from workers.runtime.database import Database

_MOST_FIELDS = 100 * limits.MACHINES_IN_SHOP
_PROFILE: TypeAdapter[ShopProfile | None] = TypeAdapter(ShopProfile | None)
_EDITS = TypeAdapter(list[ProfileEdit])

router = APIRouter()


async def _typed(request: Request) -> dict[str, str]:
    """A large shop has more and longer fields than a form may have by default."""
    form = await request.form(
        max_files=0, max_fields=_MOST_FIELDS, max_part_size=limits.REQUEST_BYTES
    )
    return {name: str(text) for name, text in form.items()}


Typed = Annotated[dict[str, str], Depends(_typed)]


def edits_text(edits: Sequence[ProfileEdit]) -> str:
    """For the field `edits` of a form that is sent to /shops/review."""
    return _EDITS.dump_json(list(edits)).decode()


@router.get("/shops/new", **only("ops"))
def new_shop_page(request: Request) -> Response:
    return _form_page(request, _empty_form(request), None)


@router.get("/shop/edit", **only("ops"))
def edit_page(request: Request, db: Db, shop_id: Annotated[str, Query(alias="id")]) -> Response:
    with not_found():
        profile = read_profile(db, shop_id)
    return _form_page(request, ProfileForm.of(profile), profile)


@router.post("/shops/new", **only("ops"))
@router.post("/shop/edit", **only("ops"))
async def take_form(request: Request, db: Db, typed: Typed) -> Response:
    """Adds a row to the form, or leads on to the review."""

    def answer() -> Response:
        base = _parsed(_PROFILE, typed.get("base", "null"))
        form = ProfileForm(_parsed(_PROFILE, typed.get("draft", "null")) or base, typed)
        if adding := typed.get("add"):
            return _form_page(request, form, base, adding)
        changed = form.read()
        if changed and base and changed.id != base.id:
            form.faults[""] = "a shop's name cannot be changed"
        if changed and not base and changed.id in shop_ids(db):
            form.faults["id"] = "a shop has this name already; choose another, or edit that one"
        if changed is None or form.faults:
            return _form_page(request, form, base)
        return _review_page(request, db, [ProfileEdit(base=base, changed=changed)], form.notes)

    return await (run_in_threadpool(answer) if "add" in typed else in_turn(answer))


@router.post("/shops/upload", **only("ops"))
async def take_file(request: Request, db: Db, file: UploadFile) -> Response:
    content, notes = await file.read(), list[str]()

    def answer() -> Response:
        try:
            profiles = parse_profiles(content, file.filename or "shops", tell=notes.append)
        except InputError as error:
            fault = without_flags(str(error))
            return _form_page(request, _empty_form(request), None, file_fault=fault)
        edits = profile_edits.edits_from_file(db, profiles)
        return _review_page(request, db, edits, map(without_flags, notes), replace_layout=False)

    return await in_turn(answer)


@router.post("/shops/review", **only("ops"))
async def act_on_review(request: Request, db: Db, typed: Typed) -> Response:
    def answer() -> Response:
        if not (edits := _parsed(_EDITS, typed.get("edits", ""))):
            raise InputError("there is no edit to review")
        action, first = typed.get("action"), edits[0]
        if action == "edit":
            return _form_page(request, ProfileForm.of(first.changed), first.base)
        if action == "what_if" and first.base:
            return go_to("/whatif", id=ask_what_if(db, first.base, first.changed).id)
        if action == "save" and profile_edits.save_edits(db, edits):
            if len(edits) > 1:
                return go_to("/")
            return go_to("/shop", id=first.changed.id, done="saved" if first.base else "added")
        return _review_page(request, db, edits)

    return await (
        in_turn(answer) if typed.get("action") in ("save", "review") else run_in_threadpool(answer)
    )


def _parsed(kind: TypeAdapter[Any], text: str) -> Any:
    try:
        return kind.validate_json(text)
    except ValidationError:
        raise InputError("the page is out of date; go back, and load it again") from None


def _empty_form(request: Request) -> ProfileForm:
    usual = {"timezone": str(visitor_zone(request)), "shifts": "mon-fri 08:00-17:00"}
    return ProfileForm(None, usual | {"accepting": "true"})


def _form_page(
    request: Request,
    form: ProfileForm,
    base: ShopProfile | None,
    adding: str = "",
    file_fault: str = "",
) -> Response:
    return render(
        request,
        "shop_form.html",
        422 if form.faults or file_fault else 200,
        base=base,
        profile_form=form,
        layout=form.layout(adding),
        typed=form.typed,
        faults=form.faults,
        file_fault=file_fault,
        zones=_zones(),
        dispatch_rules=profile_wording.DISPATCH_RULES.items(),
    )


def _review_page(
    request: Request,
    db: Database,
    edits: Sequence[ProfileEdit],
    notes: Iterable[str] = (),
    *,
    replace_layout: bool = True,
) -> Response:
    reviews = profile_edits.review_edits(db, edits, replace_layout=replace_layout)
    base = reviews[0].edit.base if len(reviews) == 1 else None
    return render(
        request,
        "shop_review.html",
        409 if any(review.was_overtaken for review in reviews) else 200,
        reviews=reviews,
        edits=edits_text([review.edit for review in reviews]),
        notes=list(notes),
        can_try=bool(base and has_recorded_jobs(db, base)),
        words=profile_wording,
    )


@cache
def _zones() -> list[str]:
    return sorted(zone for zone in available_timezones() if "/" in zone and "Etc/" not in zone)
