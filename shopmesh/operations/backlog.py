"""A shop's backlog against its capacity, by arithmetic alone: cheap enough for every page."""

from collections.abc import Collection, Sequence
from datetime import UTC, datetime
from functools import lru_cache

import numpy as np
from pydantic import BaseModel, Field

from messages.shop import Capability, Shift, ShopProfile
from shopsim.calendars import DAY_MINUTES, calendar_of, make_calendar, to_minutes
from shopsim.timing import machine_hours
from workers.ledger.records.work import Effort, Work

_ANY_MONDAY = datetime(2026, 1, 5, tzinfo=UTC)


class FunctionBacklog(BaseModel):
    """Hours are machine hours: the steps' own times, else units at the profile's speeds.

    A step's own setup counts, and a machine's does not.
    """

    function: str
    open_hours: float
    reserved_hours: float
    open_held_hours: float = Field(description="Of open_hours: behind a lead time or a release.")
    reserved_held_hours: float = Field(description="The same, of reserved_hours.")
    machines: int = Field(description="Those that can do it and are not down.")
    capacity: float = Field(description="The same, with one on half the shop's shifts as a half.")
    hours_to_clear: float | None = Field(
        description="Working hours for the work that is not held, with all other such work that "
        "only these machines can do. None: there is work, and no machine for it."
    )

    @property
    def hours(self) -> float:
        return self.open_hours + self.reserved_hours

    @property
    def held_hours(self) -> float:
        return self.open_held_hours + self.reserved_held_hours


class Backlog(BaseModel):
    functions: list[FunctionBacklog] = Field(description="The longest to clear first.")
    bottleneck: str | None = Field(description="The first of them; None if no work can start.")
    hours_per_week: float = Field(description="How long the shop is open.")
    lead_steps: dict[str, int] = Field(
        description="By function: the open jobs' steps with a lead time that are not yet done."
    )
    has_own_times: bool = Field(description="Whether units say too little of the open jobs' work.")


def backlog(
    profile: ShopProfile, in_shop: Work, reserved: Work, down: Collection[str], now: datetime | None
) -> Backlog:
    """The week of opening hours starts `now`, if the shop has reported."""
    capable = _capabilities(profile)
    working = {function: able.keys() - set(down) for function, able in capable.items()}
    on_shift = {m.id: _share_on_shift(profile.shifts, m.shifts) for m in profile.machines}
    capacity = {f: sum(on_shift[machine] for machine in sorted(own)) for f, own in working.items()}
    ready, held = {}, {}
    for function, able in capable.items():
        counted = [able[machine] for machine in sorted(working[function] or able)]
        ready[function] = [_hours(w.ready.get(function), counted) for w in (in_shop, reserved)]
        held[function] = [_hours(w.held.get(function), counted) for w in (in_shop, reserved)]

    def hours_to_clear(function: str) -> float | None:
        if not sum(ready[function]):
            return 0.0
        pool = working[function]
        skilled = sum(function in operator.functions for operator in profile.operators)
        at_once = min(capacity[function], skilled) if profile.operators else capacity[function]
        if not at_once:
            return None
        shared = sum(sum(ready[f]) for f, own in working.items() if own and own <= pool)
        return max(shared / capacity[function], sum(ready[function]) / at_once)

    rows = [
        FunctionBacklog(
            function=function,
            open_hours=ready[function][0] + open_held,
            reserved_hours=ready[function][1] + reserved_held,
            open_held_hours=open_held,
            reserved_held_hours=reserved_held,
            machines=len(working[function]),
            capacity=capacity[function],
            hours_to_clear=hours_to_clear(function),
        )
        for function, (open_held, reserved_held) in held.items()
    ]
    rows.sort(key=_urgency)
    calendar, clock = calendar_of(profile), to_minutes(now or _ANY_MONDAY)
    week_minutes = calendar.working(clock + 7 * DAY_MINUTES) - calendar.working(clock)
    bottleneck = rows[0].function if rows[0].hours_to_clear != 0 else None
    efforts = [*in_shop.ready.values(), *in_shop.held.values()]
    return Backlog(
        functions=rows,
        bottleneck=bottleneck,
        hours_per_week=float(week_minutes) / 60,
        lead_steps=dict(sorted(in_shop.lead_steps.items())),
        has_own_times=bool(in_shop.lead_steps)
        or any(effort.run_minutes or effort.setup_minutes for effort in efforts),
    )


def uncounted_functions(profile: ShopProfile, work: Work) -> set[str]:
    """Those with work that no machine does, or with units for which none has a speed."""
    capable = _capabilities(profile)
    return {
        function
        for function, effort in (*work.ready.items(), *work.held.items())
        if function not in capable
        or (effort.units and not any(how.units_per_hour for how in capable[function].values()))
    }


def _capabilities(profile: ShopProfile) -> dict[str, dict[str, Capability]]:
    """By function, and then by machine."""
    capable: dict[str, dict[str, Capability]] = {}
    for machine in profile.machines:
        for function, how in machine.functions.items():
            capable.setdefault(function, {})[machine.id] = how
    return capable


@lru_cache(maxsize=1024)
def _share_on_shift(shop: tuple[Shift, ...], machine: tuple[Shift, ...]) -> float:
    """The share of the shop's usual week in which a machine with these shifts works."""
    if not machine:
        return 1.0
    # In UTC and with no holidays, all weeks are alike.
    minutes = to_minutes(_ANY_MONDAY) + np.arange(7 * DAY_MINUTES + 1.0)
    is_open, is_on = (np.diff(make_calendar("UTC", s).working(minutes)) for s in (shop, machine))
    return float(is_open @ is_on / is_open.sum())


def _hours(effort: Effort | None, machines: Sequence[Capability]) -> float:
    """At the machines' mean speed and mean pace."""
    if effort is None:
        return 0.0
    pace = sum(how.pace for how in machines) / len(machines)
    with_speed = [how for how in machines if how.units_per_hour]
    own_hours = (effort.run_minutes / pace + effort.setup_minutes) / 60
    return own_hours + (machine_hours(effort.units, with_speed) if with_speed else 0)


def _urgency(row: FunctionBacklog) -> tuple[bool, float, float]:
    return row.hours_to_clear is not None, -(row.hours_to_clear or 0), -row.hours
