"""Fills the console's templates. Every value is escaped unless it is `Markup`."""

import hashlib
import re
from contextlib import suppress
from datetime import UTC, datetime, tzinfo
from functools import cache
from pathlib import Path
from urllib.parse import unquote, urlencode

from fastapi import Request
from fastapi.responses import HTMLResponse, RedirectResponse
from jinja2 import Environment, pass_context
from jinja2.runtime import Context
from markupsafe import Markup, escape
from redis import RedisError

from messages.fields import rfc3339, to_utc
from shopmesh import job_text
from shopmesh.files.profile_parts.shifts import write_shifts
from shopmesh.files.values.zones import zone_named
from shopmesh.operations.status import UNREADABLE_MEND
from shopmesh.reports.page import templates
from shopmesh.web.console import navigation
from workers.routing.explain import wording

STATIC = Path(__file__).parent.parent / "static"

# Set by the console's script, from the browser's own zone.
_ZONE_COOKIE = "shopmesh-zone"
# As decisions and notices spell a time.
_TIME_IN_TEXT = re.compile(r"\b(\d{4}-\d\d-\d\d(?: \d\d:\d\d UTC|T\d\d:\d\d:[\d.]+Z))\b")


def render(request: Request, template: str, status: int = 200, /, **values: object) -> HTMLResponse:
    zone = visitor_zone(request)
    common = {"address": own_address(request), "visitor": request.state.visitor, "zone": zone}
    # The answer to a form cannot be fetched again.
    common |= {"can_refresh": request.method == "GET", "typed": {}, "faults": {}}
    common["redis_full"] = getattr(request.state, "redis_full", False)
    page = _environment().get_template(template).render(common | values)
    return HTMLResponse(page.encode(errors="backslashreplace"), status)


def note_full_redis(request: Request) -> None:
    """Before each page, for the banner that all of them carry."""
    with suppress(RedisError):
        request.state.redis_full = request.app.state.db.is_full()


def visitor_zone(request: Request) -> tzinfo:
    """The zone in which the pages show times, and forms take them."""
    return zone_named(unquote(request.cookies.get(_ZONE_COOKIE, ""))) or UTC


def compile_templates() -> None:
    """Compiles every template now, so that a page's first visitor does not wait."""
    for name in _environment().list_templates():
        _environment().get_template(name)


def link(path: str, **query: object) -> str:
    given = {name: value for name, value in query.items() if value not in (None, "")}
    return f"{path}?{urlencode(given)}" if given else path


def own_address(request: Request) -> str:
    """The request's path and query, to come back to after logging in."""
    path, query = request.scope["path"], request.scope["query_string"].decode("latin-1")
    return "/" if request.method != "GET" else f"{path}?{query}" if query else path


def go_to(path: str, **query: object) -> RedirectResponse:
    return RedirectResponse(link(path, **query), 303)


@pass_context
def _when(context: Context, time: datetime | None) -> Markup:
    if time is None:
        return Markup("&ndash;")
    zone: tzinfo = context["zone"]
    local = time.astimezone(zone)
    year = "" if local.year == datetime.now(zone).year else f" {local.year}"
    name = local.tzname() or ""
    return Markup('<time datetime="{0}" title="{0}">{1} <small>{2}</small></time>').format(
        rfc3339(time),
        f"{local:%a} {local.day} {local:%b}{year}, {local:%H:%M}",
        name if name[:1].isalpha() else f"UTC{name}",
    )


@pass_context
def _prose(context: Context, text: str) -> Markup:
    """The system's own sentences, with their times in the visitor's zone."""
    parts = _TIME_IN_TEXT.split(text.replace(" %", "\N{NO-BREAK SPACE}%"))
    marked = list(map(escape, parts))
    for k in range(1, len(parts), 2):
        with suppress(ValueError):
            marked[k] = _when(context, to_utc(parts[k].replace(" UTC", "Z")))
    return Markup().join(marked)


def _sentence(text: str) -> str:
    """An error's message, with what it puts in backticks as code."""
    parts = (text[:1].upper() + text[1:] + ("" if text.endswith((".", "?")) else ".")).split("`")
    if len(parts) % 2 == 0:
        return "`".join(parts)
    marked = (Markup("<code>{}</code>").format(p) if k % 2 else p for k, p in enumerate(parts))
    return Markup().join(marked)


@cache
def _asset(name: str) -> str:
    """A static file's address, which changes with its content, so that no old copy is used."""
    return f"/static/{name}?{hashlib.sha256((STATIC / name).read_bytes()).hexdigest()[:8]}"


@cache
def _environment() -> Environment:
    environment = templates("shopmesh.web")
    environment.globals.update(
        link=link,
        asset=_asset,
        wording=wording,
        job_text=job_text,
        navigation=navigation,
        zip=zip,
        unreadable_mend=UNREADABLE_MEND,
    )
    environment.filters.update(
        chance=wording.percent,
        money=wording.money,
        prose=_prose,
        sentence=_sentence,
        shifts=write_shifts,
        when=_when,
    )
    return environment
