"""What a person should look at, and dismissing it."""

from contextlib import suppress
from typing import Annotated

from fastapi import APIRouter, Form, Request, Response

from messages.errors import InputError
from shopmesh.operations.notices import dismiss_notice, list_notices
from shopmesh.web.console.rendering import go_to, render
from shopmesh.web.visitors import Db, only

_MOST_ROWS = 200

router = APIRouter(prefix="/notices")


@router.get("", **only("dispatcher", "ops"))
def notices_page(request: Request, db: Db) -> Response:
    notices = list_notices(db)[::-1]
    return render(request, "notices.html", notices=notices[:_MOST_ROWS], total=len(notices))


@router.post("", **only("dispatcher", "ops"))
def dismiss(db: Db, notice: Annotated[str, Form()]) -> Response:
    with suppress(InputError):  # it ended while the page was open
        dismiss_notice(db, notice)
    return go_to("/notices")
