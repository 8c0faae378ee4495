"""The events that could not be applied: mend and resend them, or drop them."""

from typing import Annotated, Literal

from fastapi import APIRouter, Form, Request, Response

from shopmesh.operations.rejected import count_rejected, read_rejected, settle_rejected
from shopmesh.web.console.rendering import go_to, render
from shopmesh.web.feeds import ENTRY_ID, Cursor
from shopmesh.web.visitors import Db, only

_PAGE_ROWS = 25

router = APIRouter(prefix="/rejected")


@router.get("", **only("ops"))
def rejected_page(request: Request, db: Db, before: Cursor = None) -> Response:
    events = read_rejected(db, count=_PAGE_ROWS + 1, before=before or "")
    return render(
        request,
        "rejected.html",
        events=events[:_PAGE_ROWS],
        total=count_rejected(db),
        before=before,
        older=events[_PAGE_ROWS - 1].id if len(events) > _PAGE_ROWS else None,
    )


@router.post("", **only("ops"))
def settle(
    db: Db,
    entry: Annotated[str, Form(pattern=f"^{ENTRY_ID}$")],
    choice: Annotated[Literal["resend", "drop"], Form()],
    text: Annotated[str, Form()] = "",
) -> Response:
    if choice == "drop":
        settle_rejected(db, [], [entry])
    else:
        settle_rejected(db, [entry], [], text.encode(), ledger_seconds=0)
    return go_to("/rejected")
