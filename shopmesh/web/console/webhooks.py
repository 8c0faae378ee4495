"""The webhooks: add one, see its state, rotate its secret, send again, or remove it."""

from datetime import datetime
from typing import Annotated, Literal

from fastapi import APIRouter, Form, Request, Response

from shopmesh.operations.health import absent_roles
from shopmesh.operations.profiles import shop_ids
from shopmesh.web.console.rendering import go_to, render, visitor_zone
from shopmesh.web.visitors import Db, only
from workers.runtime.database import Database
from workers.webhooks import store
from workers.webhooks.endpoint import Endpoint

router = APIRouter(prefix="/webhooks")


@router.get("", **only("ops"))
def webhooks_page(request: Request, db: Db) -> Response:
    return _page(request, db)


@router.post("", **only("ops"))
def add_webhook(
    request: Request,
    db: Db,
    url: Annotated[str, Form()],
    stream: Annotated[str, Form(pattern="^(decisions|ops|inbox:.+)$")],
) -> Response:
    shop = stream.partition(":")[2] or None
    kind: Literal["decisions", "ops"] = "ops" if stream == "ops" else "decisions"
    return _page(request, db, store.add_endpoint(db, url.strip(), "inbox" if shop else kind, shop))


@router.post("/change", **only("ops"))
def change_webhook(
    request: Request,
    db: Db,
    webhook: Annotated[str, Form()],
    choice: Annotated[Literal["resend", "rotate", "remove"], Form()],
    start: Annotated[datetime | None, Form()] = None,
) -> Response:
    if choice == "rotate":
        return _page(request, db, store.rotate_secret(db, webhook))
    if choice == "remove":
        store.remove_endpoint(db, webhook)
    else:
        store.resend(db, webhook, start and start.replace(tzinfo=visitor_zone(request)))
    return go_to("/webhooks")


def _page(request: Request, db: Database, fresh: Endpoint | None = None) -> Response:
    """`fresh` has a new secret, which is shown this once."""
    return render(
        request,
        "webhooks.html",
        webhooks=store.read_states(db),
        shops=shop_ids(db),
        fresh=fresh,
        no_worker=bool(absent_roles(db, "webhooks")),
        old_secret_hours=store.OLD_SECRET_HOURS,
    )
