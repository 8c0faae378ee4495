"""One list of all that needs a person, and dismissing a notice."""

from contextlib import suppress
from typing import Annotated, Literal

from fastapi import APIRouter, Form, Query, Request, Response

from messages.errors import InputError
from shopmesh.operations.attention import DECLINED_DAYS, KINDS, Kind, read_attention
from shopmesh.operations.health import absent_roles
from shopmesh.operations.notices import dismiss_notice
from shopmesh.operations.status import read_system_status
from shopmesh.web.console.rendering import go_to, render
from shopmesh.web.visitors import Asker, Db, only
from workers.access.credential import Role

_ROWS_OF_EACH_KIND, _PAGE_ROWS = 8, 30
_OF_JOBS: tuple[Role, ...] = ("desk", "dispatcher")
_OF_NOTICES: tuple[Role, ...] = ("dispatcher", "ops")

router = APIRouter(prefix="/attention")


@router.get("", **only("desk", "dispatcher", "ops"))
def attention_page(
    request: Request,
    db: Db,
    visitor: Asker,
    kind: Kind | Literal[""] = "",
    start: Annotated[int, Query(ge=0, le=10**9)] = 0,
) -> Response:
    own = [
        one
        for one in KINDS
        if visitor.may_read(*(_OF_NOTICES if one in ("names", "notices") else _OF_JOBS))
    ]
    start, rows = (start, _PAGE_ROWS) if kind else (0, _ROWS_OF_EACH_KIND)
    found = read_attention(db, [one for one in own if kind in ("", one)], start, rows)
    return render(
        request,
        "attention.html",
        groups={one: found.groups[one] for one in own},
        now=found.now,
        kind=kind,
        start=start,
        rows=rows,
        declined_days=DECLINED_DAYS,
        absent=absent_roles(db),
        system=read_system_status(db),
    )


@router.post("/dismiss", **only(*_OF_NOTICES))
def dismiss(
    db: Db, notice: Annotated[str, Form()], kind: Annotated[Kind | Literal[""], Form()] = ""
) -> Response:
    with suppress(InputError):  # it ended while the page was open
        dismiss_notice(db, notice)
    return go_to("/attention", kind=kind)
