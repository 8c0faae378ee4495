"""Each shop's backlog against its capacity, by arithmetic alone: cheap enough for every page."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from datetime import UTC, datetime

from pydantic import BaseModel, Field

from messages.shop import ShopProfile
from shopsim.calendars import DAY_MINUTES, calendar_of, to_minutes
from workers.ledger.records.facts import ShopFacts
from workers.ledger.records.job import NANOS_PER_UNIT
from workers.ledger.records.machine import MachineReport
from workers.runtime.database import Database

_ANY_MONDAY = datetime(2026, 1, 5, tzinfo=UTC)


class _Step(BaseModel):
    function: str
    quantity: float


class _Order(BaseModel):
    steps: list[_Step]


class _Record(BaseModel):
    """The little that is needed of an `OrderRecord`. The whole takes far longer to read."""

    job: _Order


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


def read_backlogs(db: Database, profiles: Sequence[ShopProfile]) -> dict[str, Backlog]:
    keys, pipeline = db.keys, db.redis.pipeline(transaction=True)
    for shop in (profile.id for profile in profiles):
        pipeline.hgetall(keys.workload(shop)).zrange(keys.reservations(shop), 0, -1)
        pipeline.hgetall(keys.machines(shop)).hget(keys.shop_facts(shop), "facts")
    replies, found = iter(pipeline.execute()), {}
    for profile, workload, ids, machines, facts in zip(profiles, *[replies] * 4, strict=True):
        now = ShopFacts.parse(facts).last_heard or _ANY_MONDAY
        units = {f.decode(): int(nanos) / NANOS_PER_UNIT for f, nanos in workload.items()}
        reports = {m.decode(): MachineReport.model_validate_json(t) for m, t in machines.items()}
        down = {machine for machine, report in reports.items() if report.is_down(now)}
        down |= {m.id for m in profile.machines for s in m.downtime if s.start <= now < s.end}
        found[profile.id] = _backlog(profile, units, _reserved_units(db, ids), down, now)
    return found


def _reserved_units(db: Database, order_ids: Sequence[bytes]) -> dict[str, float]:
    units: dict[str, float] = defaultdict(float)
    for text in filter(None, db.redis.hmget(db.keys.order_records, order_ids) if order_ids else ()):
        for step in _Record.model_validate_json(text).job.steps:
            units[step.function] += step.quantity
    return units


def _backlog(
    profile: ShopProfile,
    open_units: Mapping[str, float],
    reserved_units: Mapping[str, float],
    down: Collection[str],
    now: datetime,
) -> Backlog:
    speeds: dict[str, dict[str, float]] = {}
    for machine in profile.machines:
        for function, how in machine.functions.items():
            speeds.setdefault(function, {})[machine.id] = how.units_per_hour
    working = {function: able.keys() - set(down) for function, able in speeds.items()}
    hours = {}
    for function, able in speeds.items():
        counted = working[function] or able.keys()
        mean_speed = sum(able[machine] for machine in counted) / len(counted)
        hours[function] = [u.get(function, 0) / mean_speed for u in (open_units, reserved_units)]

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
    calendar, clock = calendar_of(profile), to_minutes(now)
    week_minutes = calendar.working(clock + 7 * DAY_MINUTES) - calendar.working(clock)
    bottleneck = rows[0].function if rows[0].hours_to_clear != 0 else None
    return Backlog(functions=rows, bottleneck=bottleneck, hours_per_week=float(week_minutes) / 60)


def _urgency(row: FunctionBacklog) -> tuple[bool, float, float]:
    return (
        row.hours_to_clear is not None,
        -(row.hours_to_clear or 0),
        -row.open_hours - row.reserved_hours,
    )
