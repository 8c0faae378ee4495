"""Fills a report's template. Every value is escaped unless it is `Markup`."""

from datetime import datetime, tzinfo
from functools import cache
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined


def render_page(template: str, **values: object) -> str:
    """`template` is a file in `templates/` that extends base.html. All need a `title`."""
    return _environment().get_template(template).render(values)


def write_page(path: Path, template: str, **values: object) -> None:
    path.write_text(render_page(template, **values), encoding="utf-8")


def number(value: float, decimals: int = 1) -> str:
    """With thousands marked, and no decimals that are all zero."""
    return f"{value:,.{decimals}f}".removesuffix("." + "0" * decimals)


def percent(share: float) -> str:
    return f"{100 * share:.0f} %"


def duration(minutes: float) -> str:
    size, unit = duration_unit(minutes)
    return f"{number(minutes / size)} {unit}"


def duration_unit(minutes: float) -> tuple[int, str]:
    """The unit in which a person would say it, and that unit's minutes."""
    if abs(minutes) < 120:
        return 1, "min"
    return (60, "h") if abs(minutes) < 72 * 60 else (24 * 60, "days")


def local_time(time: datetime, zone: tzinfo | None = None) -> str:
    return f"{time.astimezone(zone or time.tzinfo):%Y-%m-%d %H:%M %Z}"


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("shopmesh.reports"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        number=number, percent=percent, duration=duration, local_time=local_time
    )
    return environment
