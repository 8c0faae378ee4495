"""Who is asking, and whether their role may."""

from dataclasses import dataclass
from typing import Annotated, Any

from fastapi import Depends, Request
from fastapi.security import HTTPBearer

from shopmesh.web.listening import WebAddress
from shopmesh.web.problems import ProblemError
from shopmesh.web.sessions import OWNER, session_holder
from workers.access.credential import Role
from workers.access.store import authenticate, read_credential
from workers.runtime.database import Database

READING_METHODS = ("GET", "HEAD")

_PROXY_HEADERS = ("forwarded", "via", "x-forwarded-for", "x-forwarded-host", "x-real-ip")
_BEARER = HTTPBearer(auto_error=False, description="From `shopmesh access issue ROLE`.")


@dataclass(frozen=True)
class Visitor:
    """The sender of a request. `role` is None without a login, and `OWNER` after a login link."""

    role: str | None = None
    shop: str | None = None
    reads_all: bool = False
    by_cookie: bool = False

    def may_write(self, *roles: Role) -> bool:
        return self.role == OWNER or self.role in roles

    def may_read(self, *roles: Role) -> bool:
        return self.reads_all or self.may_write(*roles)

    def choose_shop(self, asked: str | None) -> str | None:
        """The shop that the request is about. A shop's token may name only its own."""
        if self.shop is not None and asked not in (None, self.shop):
            raise ProblemError(403, f"this token is of the shop {self.shop!r}, not {asked!r}")
        return self.shop or asked


def identify(db: Database, address: WebAddress, request: Request) -> Visitor:
    """Finds the sender by token or cookie. A token is held to its role even on loopback."""
    if header := request.headers.get("authorization"):
        scheme, _, token = header.partition(" ")
        credential = authenticate(db, token.strip()) if scheme.lower() == "bearer" else None
        if credential is None:
            raise ProblemError(
                401, "the token is unknown or revoked; send it as `Authorization: Bearer TOKEN`"
            )
        return Visitor(credential.role, credential.shop)
    # What a proxy on this machine passes on may come from anywhere.
    is_local = address.is_local and not any(name in request.headers for name in _PROXY_HEADERS)
    secret = request.cookies.get(cookie_name(db, request))
    holder = session_holder(db, secret) if secret else None
    if holder == OWNER:
        return Visitor(OWNER, by_cookie=True)
    if holder and (credential := read_credential(db, holder)):
        # A shop's login sees only that shop, even on this machine.
        reads_all = is_local and credential.shop is None
        return Visitor(credential.role, credential.shop, reads_all, by_cookie=True)
    return Visitor(reads_all=is_local)


def cookie_name(db: Database, request: Request) -> str:
    """The session cookie's name. It holds the port, as browsers share cookies between ports."""
    return f"{db.keys.prefix}-session-{request.url.port or 0}"


def only(*roles: Role) -> dict[str, Any]:
    """The options of a route that is for these roles."""

    async def check(request: Request, _: Annotated[object, Depends(_BEARER)]) -> None:
        visitor: Visitor = request.state.visitor
        may = visitor.may_read if request.method in READING_METHODS else visitor.may_write
        if not may(*roles):
            needed = " or ".join(roles)
            raise ProblemError(403, f"this is for the role {needed}, and yours is {visitor.role}")

    return {"dependencies": [Depends(check)], "openapi_extra": {"x-roles": list(roles)}}


async def _database(request: Request) -> Database:
    db: Database = request.app.state.db
    return db


async def _visitor(request: Request) -> Visitor:
    visitor: Visitor = request.state.visitor
    return visitor


Db = Annotated[Database, Depends(_database)]
Asker = Annotated[Visitor, Depends(_visitor)]
