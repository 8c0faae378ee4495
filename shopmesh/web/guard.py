"""What every request passes first: its Host, its Origin, its login and its size."""

from collections.abc import Awaitable, Callable

from fastapi import Request, Response
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import MutableHeaders
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from messages.limits import REQUEST_BYTES
from shopmesh.web.listening import WebAddress
from shopmesh.web.problems import ProblemError
from shopmesh.web.visitors import READING_METHODS, Visitor, identify
from workers.runtime.database import Database

_LOGIN_BODY_BYTES = 16 * 1024
_OPEN_PATHS = ("/login", "/logout")

_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; "
    "img-src 'self'; connect-src 'self'; form-action 'self'; base-uri 'none'; "
    "frame-ancestors 'none'",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    # With no-referrer, browsers would send the console's own forms with `Origin: null`.
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class Guard:
    """Middleware that checks each request before its body is read. `refuse` answers errors."""

    def __init__(
        self,
        app: ASGIApp,
        db: Database,
        address: WebAddress,
        refuse: Callable[[Request, Exception], Awaitable[Response]],
    ) -> None:
        self._app, self._db, self._address, self._refuse = app, db, address, refuse

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        request, started = Request(scope), False
        request.state.visitor, is_static = Visitor(), scope["path"].startswith("/static/")

        async def send_with_headers(message: Message) -> None:
            nonlocal started
            if message["type"] == "http.response.start":
                started, headers = True, MutableHeaders(scope=message)
                if is_static and message["status"] < 400:
                    headers["Cache-Control"] = "max-age=86400"
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        try:
            self._check_addresses(request)
            if not is_static:
                request.state.visitor = await run_in_threadpool(
                    identify, self._db, self._address, request
                )
                _check_login(request)
            if request.method == "HEAD" and scope["path"] not in _OPEN_PATHS:
                scope = {**scope, "method": "GET"}  # the server leaves out the body
            await self._app(scope, _capped(request, receive), send_with_headers)
        except ClientDisconnect:
            pass
        except Exception as error:
            if started:
                raise
            response = await self._refuse(request, error)
            await response(scope, receive, send_with_headers)

    def _check_addresses(self, request: Request) -> None:
        host, origin = request.headers.get("host", ""), request.headers.get("origin")
        if not self._address.answers_to(host):
            raise ProblemError(
                421,
                f"this server does not answer to the name {host!r}; "
                "if it should, add that address to SHOPMESH_WEB_URL",
            )
        if origin is not None and not self._address.is_own_origin(origin, host):
            raise ProblemError(
                403,
                f"requests from pages of {origin!r} are refused; "
                "if that is this console's own address, add it to SHOPMESH_WEB_URL",
            )


def _check_login(request: Request) -> None:
    visitor: Visitor = request.state.visitor
    reading = request.method in READING_METHODS
    if visitor.by_cookie and not reading and "origin" not in request.headers:
        raise ProblemError(403, "a browser's login needs an Origin header; programs send a token")
    is_open = request.scope["path"] in _OPEN_PATHS or (reading and visitor.reads_all)
    if visitor.role is None and not is_open:
        raise ProblemError(
            401,
            "this needs a token; make one with `shopmesh access issue ROLE`, "
            "and send it as `Authorization: Bearer TOKEN`",
        )


def _capped(request: Request, receive: Receive) -> Receive:
    limit = _LOGIN_BODY_BYTES if request.scope["path"] in _OPEN_PATHS else REQUEST_BYTES
    too_large = ProblemError(413, f"a request holds at most {limit:,} bytes; send it in parts")
    if int(request.headers.get("content-length", 0)) > limit:
        raise too_large
    received = 0

    async def counting_receive() -> Message:
        nonlocal received
        message = await receive()
        received += len(message.get("body", b""))
        if received > limit:
            raise too_large
        return message

    return counting_receive
