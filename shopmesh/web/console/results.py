"""The manager's page: how a period went, as figures, trends and a spreadsheet."""

from datetime import date, timedelta, tzinfo
from typing import Annotated, Literal, NamedTuple

from fastapi import APIRouter, Query, Request, Response
from pydantic import BaseModel, BeforeValidator, Field
from starlette.concurrency import run_in_threadpool

from messages import limits
from messages.errors import InputError
from shopmesh.files.writing import table_bytes
from shopmesh.operations.result_books import Books
from shopmesh.operations.results import Period, ShopResults, midnight
from shopmesh.reports.results_export import results_table
from shopmesh.web.console.axis import Axis
from shopmesh.web.console.rendering import render, visitor_zone
from shopmesh.web.kept import current_books, recent_books
from shopmesh.web.visitors import Asker, Db, only

_MEDIA_TYPES = {
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "csv": "text/csv",
}
_Day = Annotated[
    Annotated[date, Field(ge=date(limits.FIRST_YEAR, 1, 1), le=date(limits.LAST_YEAR, 12, 31))]
    | None,
    BeforeValidator(lambda text: text or None),
]

router = APIRouter(prefix="/results")
_READERS = only("shop", "dispatcher", "ops")


class Choice(BaseModel):
    """Whole days in the visitor's zone, the last included."""

    first: _Day = Field(None, alias="from")
    last: _Day = Field(None, alias="to")
    shop: str = ""
    form: Literal["xlsx", "csv"] = "xlsx"

    def period(self, books: Books, zone: tzinfo, shop: str | None) -> Period:
        if self.first and self.last and self.last < self.first:
            raise InputError("the period ends before it begins; swap its two dates")
        begin = midnight(self.first, zone) if self.first else None
        end = midnight(self.last + timedelta(1), zone) if self.last else None
        return Period(books, begin, end, shop)


class Point(NamedTuple):
    """One day, week, month or year of the trends."""

    day: date
    figures: ShopResults
    declined: int

    @property
    def setbacks(self) -> int:
        return self.declined + self.figures.overrides + self.figures.returned


@router.get("", **_READERS)
def results_page(
    request: Request, db: Db, visitor: Asker, choice: Annotated[Choice, Query()]
) -> Response:
    shop, zone = visitor.choose_shop(choice.shop or None), visitor_zone(request)
    books = recent_books(db)
    shown: dict[str, object] = {"choice": choice, "shop": shop, "books": books, "results": None}
    if books.value is None or (shop and shop not in books.value.shops and not books.is_current):
        return render(request, "results.html", **shown)
    try:
        period = choice.period(books.value, zone, shop)
    except InputError as error:
        return render(request, "results.html", 422, **shown, faults={"": str(error)})
    unit, stretches = period.stretches(zone)
    parts = ((stretch.first_day, period.part(stretch)) for stretch in stretches)
    shown |= {
        "results": period.results(),
        "unit": unit,
        "points": [Point(day, part.total(), part.declines().total()) for day, part in parts],
        "presets": _presets(books.value.now.astimezone(zone).date()),
        "axis": Axis.from_zero,
    }
    return render(request, "results.html", **shown)


@router.get("/spreadsheet", **_READERS)
async def results_spreadsheet(
    request: Request, db: Db, visitor: Asker, choice: Annotated[Choice, Query()]
) -> Response:
    shop, zone = visitor.choose_shop(choice.shop or None), visitor_zone(request)
    period = choice.period(await current_books(db), zone, shop)
    content = await run_in_threadpool(
        lambda: table_bytes(f".{choice.form}", *results_table(period, zone))
    )
    saved = {"Content-Disposition": f'attachment; filename="results.{choice.form}"'}
    return Response(content, headers=saved, media_type=_MEDIA_TYPES[choice.form])


def _presets(today: date) -> dict[str, tuple[date | None, date | None]]:
    last_month = today.replace(day=1) - timedelta(1)
    return {
        "7 days": (today - timedelta(6), today),
        "30 days": (today - timedelta(29), today),
        "Last month": (last_month.replace(day=1), last_month),
        "This year": (today.replace(month=1, day=1), today),
        "All": (None, None),
    }
