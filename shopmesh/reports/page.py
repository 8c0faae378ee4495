"""Fills a report's template. Every value is escaped unless it is `Markup`."""

from functools import cache
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from shopmesh.text import counted, duration, number, percent, short_time


def render_page(template: str, **values: object) -> str:
    """`template` is a file in `templates/` that extends base.html. All need a `title`."""
    return templates("shopmesh.reports").get_template(template).render(values)


def write_page(path: Path, template: str, **values: object) -> None:
    path.write_text(render_page(template, **values), encoding="utf-8")


@cache
def templates(package: str) -> Environment:
    """The templates in the package's `templates/`, with the formatters of `text` as filters."""
    environment = Environment(
        loader=PackageLoader(package),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.filters |= {f.__name__: f for f in (counted, duration, number, percent, short_time)}
    return environment
