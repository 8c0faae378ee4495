"""A shop's backlog against its capacity, by arithmetic alone: cheap enough for every page."""

from collections.abc import Collection, Mapping
from datetime import UTC, datetime

from pydantic import BaseModel, Field

from messages.shop import Capability, ShopProfile
from shopsim.calendars import DAY_MINUTES, calendar_of, to_minutes
from shopsim.timing import machine_hours

_ANY_MONDAY = datetime(2026, 1, 5, tzinfo=UTC)


class FunctionBacklog(BaseModel):
    """Hours are machine hours at the profile's speeds, without setups."""

    function: str
    open_hours: float
    reserved_hours: float
    machines: int = Field(description="Those that can do it and are not down.")
    hours_to_clear: float | None = Field(
        description="Working hours, with all other work that only these machines can do. "
        "None: there is work, and no machine for it."
    )


class Backlog(BaseModel):
    functions: list[FunctionBacklog] = Field(description="The longest to clear first.")
    bottleneck: str | None = Field(description="The first of them; None if there is no work.")
    hours_per_week: float = Field(description="How long the shop is open.")


def backlog(
    profile: ShopProfile,
    open_units: Mapping[str, float],
    reserved_units: Mapping[str, float],
    down: Collection[str],
    now: datetime | None,
) -> Backlog:
    """Units are by function. The week of opening hours starts `now`, if the shop has reported."""
    capable: dict[str, dict[str, Capability]] = {}
    for machine in profile.machines:
        for function, how in machine.functions.items():
            capable.setdefault(function, {})[machine.id] = how
    working = {function: able.keys() - set(down) for function, able in capable.items()}
    hours = {}
    for function, able in capable.items():
        counted = [able[machine] for machine in sorted(working[function] or able)]
        units = open_units.get(function, 0), reserved_units.get(function, 0)
        hours[function] = [machine_hours(amount, counted) for amount in units]

    def hours_to_clear(function: str) -> float | None:
        if not sum(hours[function]):
            return 0.0
        pool = working[function]
        skilled = sum(function in operator.functions for operator in profile.operators)
        at_once = min(len(pool), skilled) if profile.operators else len(pool)
        if not at_once:
            return None
        shared = sum(sum(hours[f]) for f, own in working.items() if own and own <= pool)
        return max(shared / len(pool), sum(hours[function]) / at_once)

    rows = [
        FunctionBacklog(
            function=function,
            open_hours=in_shop,
            reserved_hours=on_its_way,
            machines=len(working[function]),
            hours_to_clear=hours_to_clear(function),
        )
        for function, (in_shop, on_its_way) in hours.items()
    ]
    rows.sort(key=_urgency)
    calendar, clock = calendar_of(profile), to_minutes(now or _ANY_MONDAY)
    week_minutes = calendar.working(clock + 7 * DAY_MINUTES) - calendar.working(clock)
    bottleneck = rows[0].function if rows[0].hours_to_clear != 0 else None
    return Backlog(functions=rows, bottleneck=bottleneck, hours_per_week=float(week_minutes) / 60)


def _urgency(row: FunctionBacklog) -> tuple[bool, float, float]:
    return (
        row.hours_to_clear is not None,
        -(row.hours_to_clear or 0),
        -row.open_hours - row.reserved_hours,
    )
