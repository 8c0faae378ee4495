"""How a period went: finished jobs by their completion, and decisions by their time."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from itertools import pairwise
from typing import Literal, NamedTuple

from pydantic import BaseModel, ConfigDict, Field

from messages.errors import InputError
from messages.fields import rfc3339
from shopmesh.operations.result_books import Books, Totals

Unit = Literal["day", "week", "month", "year"]

_MOST_DAYS: dict[Unit, float] = {"day": 45, "week": 7 * 45, "month": 31 * 48, "year": float("inf")}


class ShopResults(BaseModel):
    completed: int
    late: int = Field(description="Delivered after their due time. Walk-ins count.")
    on_time_profit: float = Field(description="A late job earns nothing, nor an unpriced walk-in.")
    promises_kept: float | None = Field(description="A share; null if no order was completed.")
    promises: int = Field(description="The completed orders that this share is of.")
    with_due_time: int = Field(description="The completed jobs that could have been late.")
    overrides: int = Field(description="Orders that a person moved here.")
    returned: int = Field(description="Orders that it refused or cancelled.")

    @property
    def on_time(self) -> float | None:
        return 1 - self.late / self.with_due_time if self.with_due_time else None

    @classmethod
    def of(cls, totals: Totals) -> "ShopResults":
        return cls(
            **totals._asdict(),
            on_time_profit=totals.micros / 1e6,
            promises_kept=totals.kept / totals.promises if totals.promises else None,
        )


class Cut(BaseModel):
    """Retention has dropped records of the period, so it counts in full only after this time."""

    shop: str | None = Field(description="Whose finished jobs; null for the decisions.")
    whole_after: datetime

    def __str__(self) -> str:
        what = f"jobs of {self.shop}" if self.shop else "declines, overrides and returns"
        return f"retention has dropped {what} up to {rfc3339(self.whole_after)}"


class Results(BaseModel):
    model_config = ConfigDict(serialize_by_alias=True, validate_by_name=True)

    begin: datetime | None = Field(alias="from")
    end: datetime | None = Field(alias="to", description="The first instant after the period.")
    declined: int | None = Field(description="Null for one shop, since a decline has no shop.")
    declined_by_reason: dict[str, int]
    total: ShopResults
    shops: dict[str, ShopResults]
    cut_short: list[Cut]


class Stretch(NamedTuple):
    """One day, week, month or year of a trend, as far as it lies in the period."""

    first_day: date
    begin: datetime
    end: datetime


@dataclass(frozen=True)
class Period:
    """From `begin` up to but not including `end`, at one shop or at all."""

    books: Books
    begin: datetime | None = None
    end: datetime | None = None
    shop: str | None = None

    def __post_init__(self) -> None:
        if self.begin and self.end and self.end <= self.begin:
            raise InputError("the period ends before it begins; swap its two times")
        if self.shop is not None and self.shop not in self.books.shops:
            raise InputError(f"there is no shop {self.shop!r}")

    @property
    def shops(self) -> list[str]:
        return [shop for shop in self.books.shops if self.shop in (None, shop)]

    def results(self) -> Results:
        by_shop = {shop: self._totals(shop) for shop in self.shops}
        declines = self.declines()
        cuts = ((shop, self.books.whole_after.get(shop)) for shop in (None, *self.shops))
        return Results(
            begin=self.begin,
            end=self.end,
            declined=None if self.shop else declines.total(),
            declined_by_reason=dict(declines.most_common()),
            total=self.total(),
            shops={shop: ShopResults.of(totals) for shop, totals in by_shop.items()},
            cut_short=[
                Cut(shop=shop, whole_after=after)
                for shop, after in cuts
                if after and (self.begin is None or self.begin <= after)
            ],
        )

    def active_shops(self) -> dict[str, ShopResults]:
        """Those of which there is anything to tell."""
        active = (shop for shop in self.shops if self._places(self.books.shops[shop].times))
        return {shop: ShopResults.of(self._totals(shop)) for shop in active}

    def total(self) -> ShopResults:
        rows = [Totals(), *map(self._totals, self.shops)]
        return ShopResults.of(Totals._make(map(sum, zip(*rows, strict=True))))

    def declines(self) -> Counter[str]:
        by_reason = {} if self.shop else self.books.declines
        return +Counter({reason: len(self._places(times)) for reason, times in by_reason.items()})

    def part(self, stretch: Stretch) -> "Period":
        return Period(self.books, stretch.begin, stretch.end, self.shop)

    def stretches(self, zone: tzinfo) -> tuple[Unit, list[Stretch]]:
        """From the first thing that happened to the last, in a unit that suits."""
        lists = self._time_lists()
        ends = [times[own[k]] for times in lists if (own := self._places(times)) for k in (0, -1)]
        if not ends:
            return "day", []
        first, last = (pick(ends).astimezone(zone).date() for pick in (min, max))
        unit = next(unit for unit, most in _MOST_DAYS.items() if (last - first).days < most)
        days = pairwise(_first_days(first, last, unit))
        return unit, [self._stretch(day, following, zone) for day, following in days]

    def active_days(self, zone: tzinfo) -> Iterator[Stretch]:
        """Those on which anything happened."""
        rest, lists = self, self._time_lists()
        while firsts := [times[own[0]] for times in lists if (own := rest._places(times))]:
            day = min(firsts).astimezone(zone).date()
            yield (stretch := self._stretch(day, day + timedelta(1), zone))
            if stretch.end == self.end:
                return
            rest = Period(self.books, stretch.end, self.end, self.shop)

    def _stretch(self, day: date, following: date, zone: tzinfo) -> Stretch:
        begin, end = midnight(day, zone), midnight(following, zone)
        return Stretch(day, max(begin, self.begin or begin), min(end, self.end or end))

    def _time_lists(self) -> list[list[datetime]]:
        lists = [self.books.shops[shop].times for shop in self.shops]
        return lists if self.shop else [*lists, *self.books.declines.values()]

    def _totals(self, shop: str) -> Totals:
        times, running = self.books.shops[shop]
        own = self._places(times)
        pairs = zip(running[own.stop], running[own.start], strict=True)
        return Totals._make([after - before for after, before in pairs])

    def _places(self, times: list[datetime]) -> range:
        first = bisect_left(times, self.begin) if self.begin else 0
        return range(first, bisect_left(times, self.end) if self.end else len(times))


def midnight(day: date, zone: tzinfo) -> datetime:
    return datetime.combine(day, time(), zone).astimezone(UTC)


def _first_days(first: date, last: date, unit: Unit) -> Iterator[date]:
    """Of each unit from the one that holds `first`, to the one after that which holds `last`."""
    longest = timedelta({"day": 1, "week": 7, "month": 31, "year": 366}[unit])
    day = _first_day(first, unit)
    while day <= last:
        yield day
        day = _first_day(day + longest, unit)
    yield day


def _first_day(day: date, unit: Unit) -> date:
    if unit in ("day", "week"):
        return day - timedelta(day.weekday() * (unit == "week"))
    return day.replace(month=day.month if unit == "month" else 1, day=1)
