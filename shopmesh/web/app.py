"""Puts the API and the console together."""

from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from functools import cache, partial
from http import HTTPStatus
from importlib.metadata import version

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.staticfiles import StaticFiles
from starlette.exceptions import HTTPException

from shopmesh.web import api, console, health, metrics
from shopmesh.web.api.description import describe
from shopmesh.web.api.streams import come_back
from shopmesh.web.console.login import login_page
from shopmesh.web.console.rendering import STATIC, compile_templates, own_address, render
from shopmesh.web.guard import Guard
from shopmesh.web.listening import WebAddress
from shopmesh.web.problems import as_problem
from workers.runtime.database import Database

_TITLES = {403: "Not allowed", 404: "Not found", 422: "That did not work", 503: "Not available"}


def create_app(db: Database, address: WebAddress, when_ready: Callable[[], object]) -> FastAPI:
    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        compile_templates()
        when_ready()
        yield

    app = FastAPI(
        title="shopmesh",
        version=version("shopmesh"),
        lifespan=lifespan,
        # These pages would load their scripts from the internet.
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        exception_handlers={HTTPException: _refuse, RequestValidationError: _refuse},
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.db, app.state.address = db, address
    app.add_middleware(Guard, db=db, address=address, refuse=_refuse)
    app.include_router(api.router, prefix="/api/v1")
    app.include_router(health.router)
    app.include_router(metrics.router)
    app.include_router(console.router, include_in_schema=False)
    app.mount("/static", StaticFiles(directory=STATIC))
    app.openapi = cache(partial(describe, app))  # type: ignore[method-assign]
    return app


async def _refuse(request: Request, error: Exception) -> Response:
    """Answers an error: with a page for a browser, and an RFC 9457 problem for a program."""
    problem, path = as_problem(error), request.scope["path"]
    status = problem.status_code
    if status == HTTPStatus.SERVICE_UNAVAILABLE and (answer := come_back(request)):
        return answer
    wants_page = "text/html" in request.headers.get("accept", "") and not path.startswith("/api/")
    # Under a foreign name, the page's own styles would be refused too.
    if not wants_page or status == HTTPStatus.MISDIRECTED_REQUEST:
        return problem.response()
    if status == HTTPStatus.UNAUTHORIZED:
        return login_page(request, status, own_address(request))
    title = _TITLES.get(status, HTTPStatus(status).phrase.capitalize())
    return render(request, "error.html", status, title=title, problem=problem)
