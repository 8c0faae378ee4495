"""Logging in, by a one-time link or a token, and out."""

import re
from typing import Annotated

from fastapi import APIRouter, Form, Request, Response

from shopmesh.web import sessions
from shopmesh.web.console.navigation import home_of
from shopmesh.web.console.rendering import go_to, render
from shopmesh.web.visitors import Asker, Db, cookie_name
from workers.access.store import authenticate, read_credential
from workers.runtime.database import Database

# A browser reads `//host` and `/\host` as another site.
_OWN_PATH = re.compile(r"/([a-z][!-~]*)?", re.ASCII)

router = APIRouter()


def login_page(request: Request, status: int, then: str, fault: str = "") -> Response:
    page = render(request, "login.html", status, then=then, fault=fault)
    if status == 401:
        page.headers["WWW-Authenticate"] = "Bearer"
    return page


@router.get("/login")
def follow_link(
    request: Request, db: Db, visitor: Asker, code: str = "", then: str = "/"
) -> Response:
    if not code:
        return login_page(request, 200, then)
    holder = sessions.follow_code(db, code)
    if holder == sessions.OWNER:
        return _log_in(request, db, holder, "/")
    if credential := holder and read_credential(db, holder):
        home = home_of(credential.role)
        return _log_in(request, db, credential.id, home, sessions.ISSUED_SESSION_SECONDS)
    if visitor.by_cookie:  # a bookmark of the link outlives it
        return go_to(home_of(visitor.role))
    return login_page(request, 401, then, "this link has been used or revoked, or has expired")


@router.post("/login")
def take_token(
    request: Request, db: Db, token: Annotated[str, Form()] = "", then: Annotated[str, Form()] = "/"
) -> Response:
    credential = authenticate(db, token.strip())
    if credential is None:
        return login_page(request, 401, then, "this token is unknown, or has been revoked")
    if then == "/":
        then = home_of(credential.role)
    return _log_in(request, db, credential.id, then)


@router.post("/logout")
def log_out(request: Request, db: Db) -> Response:
    sessions.close_session(db, request.cookies.get(cookie_name(db, request), ""))
    response = go_to("/login")
    response.delete_cookie(cookie_name(db, request))
    return response


def _log_in(
    request: Request, db: Database, holder: str, then: str, seconds: int = sessions.SESSION_SECONDS
) -> Response:
    name = cookie_name(db, request)
    sessions.close_session(db, request.cookies.get(name, ""))
    response = go_to(then if _OWN_PATH.fullmatch(then) else "/")
    response.set_cookie(
        name,
        sessions.open_session(db, holder, seconds),
        max_age=seconds,
        secure=f"https://{request.url.netloc}" in request.app.state.address.origins
        or request.headers.get("origin", "").startswith("https:"),
        httponly=True,
        samesite="lax",
    )
    return response
