"""Who can log in: issue a login with its link, renew the link, or revoke it."""

from typing import Annotated, Literal
from urllib.parse import urlsplit

from fastapi import APIRouter, Form, Request, Response

from messages.limits import NAME_CHARACTERS
from shopmesh.operations import logins
from shopmesh.operations.profiles import shop_ids
from shopmesh.web import sessions
from shopmesh.web.console.rendering import go_to, render
from shopmesh.web.listening import is_loopback
from shopmesh.web.problems import ProblemError
from shopmesh.web.visitors import Asker, Db, Visitor, only
from workers.access.credential import Credential, Role
from workers.runtime.database import Database

router = APIRouter(prefix="/logins")


@router.get("", **only("ops"))
def logins_page(request: Request, db: Db, shop: str = "") -> Response:
    return _page(request, db, chosen=shop)


@router.post("", **only("ops"))
def issue_login(
    request: Request,
    db: Db,
    visitor: Asker,
    role: Annotated[Role, Form()] = "shop",
    shop: Annotated[str | None, Form()] = None,
    note: Annotated[str, Form(max_length=NAME_CHARACTERS)] = "",
) -> Response:
    _require_right(visitor, role)
    return _page(request, db, *logins.issue_login(db, role, shop, note.strip()))


@router.post("/change", **only("ops"))
def change_login(
    request: Request,
    db: Db,
    visitor: Asker,
    login: Annotated[str, Form()],
    choice: Annotated[Literal["link", "revoke"], Form()],
) -> Response:
    if (credential := logins.read_credential(db, login)) is None:
        raise ProblemError(404, "this login has been revoked")
    _require_right(visitor, credential.role)
    if choice == "link":
        return _page(request, db, credential)
    logins.revoke_login(db, credential.id)
    return go_to("/logins")


def _require_right(visitor: Visitor, role: Role) -> None:
    """Otherwise ops could give itself any role."""
    if role != "shop" and visitor.role != sessions.OWNER:
        raise ProblemError(
            403, f"ops manages the shops' logins; for the role {role}, use `shopmesh console`"
        )


def _page(
    request: Request,
    db: Database,
    fresh: Credential | None = None,
    token: str = "",
    chosen: str = "",
) -> Response:
    """`fresh` gets a new link, which is shown this once."""
    address = request.app.state.address
    # The guard has checked the Origin. It is the name by which this browser reaches the console.
    url = address.url if address.origins else request.headers.get("origin", address.url)
    credentials, shops = logins.read_credentials(db), shop_ids(db)
    served = {credential.shop for credential in credentials}
    return render(
        request,
        "logins.html",
        logins=sorted(credentials, key=lambda one: (one.role != "shop", one.shop or one.role)),
        shops=shops,
        chosen=chosen or next((shop for shop in shops if shop not in served), ""),
        fresh=fresh,
        fresh_link=fresh and sessions.login_link(db, url, fresh.id),
        token=token,
        is_local=is_loopback(urlsplit(url).hostname or ""),
        link_days=sessions.ISSUED_LINK_DAYS,
    )
