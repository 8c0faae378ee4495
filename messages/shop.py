"""A shop's profile: its machines, people and opening hours."""

from collections import Counter
from collections.abc import Iterable
from datetime import date
from typing import Annotated, Literal, NamedTuple, Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

from messages import limits
from messages.fields import Cost, DeliveryHours, Money, Name, Number, Time
from messages.optional import optional

Day = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
DispatchRule = Literal["fifo", "edd", "spt"]
ClockTime = Annotated[str, Field(pattern=r"^(([01]\d|2[0-3]):[0-5]\d|24:00)$")]
Minutes = Annotated[Number, Field(ge=0, le=366 * 24 * 60)]
Variability = Annotated[Number, Field(ge=0, le=10)]

ANYWHERE_ELSE = "*"  # among a shop's destinations

_MOST_SPECIAL_DAYS = 10_000
_MOST_SHIFTS = 100
_MOST_ROSTERS = 100
_MOST_SHIFTS_A_WEEK = 1_000  # each is written out for every week of the calendar


def known_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError("not a time zone; use a name like Europe/Berlin") from None
    return name


class _ProfilePart(BaseModel):
    # People write profiles by hand, so an unknown key is a misspelling.
    model_config = ConfigDict(frozen=True, extra="forbid")


class Shift(_ProfilePart):
    """Local working hours. An end before the start runs overnight."""

    days: tuple[Day, ...] = Field(min_length=1)
    start: ClockTime
    end: ClockTime

    @model_validator(mode="after")
    def _has_length(self) -> Self:
        _require_length("shift", self.start, self.end)
        return self


class SpecialDay(_ProfilePart):
    """Local hours in place of one date's shifts or holiday. Repeat the date for several spans."""

    date: date
    start: ClockTime
    end: ClockTime

    @model_validator(mode="after")
    def _has_length(self) -> Self:
        _require_length("special day", self.start, self.end)
        if not limits.FIRST_YEAR <= self.date.year <= limits.LAST_YEAR:
            raise ValueError(
                f"the year must lie between {limits.FIRST_YEAR} and {limits.LAST_YEAR}"
            )
        return self


class Destination(_ProfilePart):
    """Delivery from the shop to one place."""

    hours: DeliveryHours | None = optional("Clock hours. None: the shop's delivery_hours.")
    cost: Cost = optional("The freight for each order.", 0)


class Shipping(NamedTuple):
    hours: float
    cost: float


class Capability(_ProfilePart):
    """How one machine does one function."""

    units_per_hour: Annotated[Number, Field(gt=0, le=limits.QUANTITY)] | None = optional(
        "None: it does only steps that have their own run_minutes."
    )
    setup_minutes: Minutes = 0
    makeready_minutes: Minutes = optional("Paid by every step with no setup of its own.", 0)
    pace: Annotated[Number, Field(ge=0.001, le=1000)] = optional(
        "A step's own run_minutes are divided by this.", 1
    )


class Breakdowns(_ProfilePart):
    """Random failures, in the shop's working hours, whether or not the machine is in use."""

    mean_hours_between: Annotated[Number, Field(ge=1, le=1e9)]
    mean_repair_hours: Annotated[Number, Field(gt=0, le=366 * 24)]


class Downtime(_ProfilePart):
    """A planned stop, such as a service."""

    start: Time
    end: Time

    @model_validator(mode="after")
    def _has_length(self) -> Self:
        if self.end <= self.start:
            raise ValueError("the downtime must end after it starts")
        return self


class Wait(_ProfilePart):
    """Working time that a job lies between two steps for a reason other than a queue."""

    minutes: Minutes
    variability: Variability = 0


class Machine(_ProfilePart):
    id: Name
    cell: Name | None = None
    cost_per_hour: Annotated[Money, Field(ge=0)] = 1
    functions: dict[Name, Capability] = Field(min_length=1)
    breakdowns: Breakdowns | None = None
    downtime: tuple[Downtime, ...] = ()
    shifts: Annotated[tuple[Shift, ...], Field(max_length=_MOST_SHIFTS)] = optional(
        "It works only then, and only while the shop is open.", ()
    )


class Operator(_ProfilePart):
    id: Name
    functions: tuple[Name, ...] = Field(min_length=1)
    shifts: tuple[Shift, ...] = Field((), max_length=_MOST_SHIFTS)


class ShopProfile(_ProfilePart):
    """One site. With no shifts it is always open; with no operators its machines need none."""

    id: Name
    timezone: Annotated[str, AfterValidator(known_zone)] = "UTC"
    holidays: tuple[date, ...] = ()
    move_minutes: Minutes = 0
    delivery_hours: DeliveryHours = 0
    dispatch: DispatchRule = "fifo"
    variability: Variability = 0
    leave_busy_cell: bool = False
    shifts: tuple[Shift, ...] = Field((), max_length=_MOST_SHIFTS)
    machines: tuple[Machine, ...] = Field(min_length=1, max_length=limits.MACHINES_IN_SHOP)
    operators: tuple[Operator, ...] = Field((), max_length=limits.OPERATORS_IN_SHOP)
    waits: dict[Name, Wait] = Field({}, description="By the function of the step that follows.")
    accepting: bool = optional("False: it gets no new orders, and finishes those it has.", True)
    special_days: Annotated[tuple[SpecialDay, ...], Field(max_length=_MOST_SPECIAL_DAYS)] = (
        optional("Overtime and short days.", ())
    )
    destinations: dict[Name, Destination] = optional(
        'If it has any, it ships only to these. "*" is anywhere else.', {}
    )

    def shipping(self, destination: str | None) -> Shipping | None:
        """The delivery time and freight of an order. None: the shop does not ship there."""
        if destination is None or not self.destinations:
            return Shipping(self.delivery_hours, 0.0)
        way = self.destinations.get(destination) or self.destinations.get(ANYWHERE_ELSE)
        if way is None:
            return None
        return Shipping(self.delivery_hours if way.hours is None else way.hours, way.cost)

    @model_validator(mode="after")
    def _distinct_ids(self) -> Self:
        _refuse_repeats("machine", (machine.id for machine in self.machines))
        _refuse_repeats("operator", (operator.id for operator in self.operators))
        return self

    @model_validator(mode="after")
    def _few_rosters(self) -> Self:
        rosters = {operator.shifts for operator in self.operators}
        rosters |= {machine.shifts for machine in self.machines if machine.shifts}
        who = "operators and machines" if any(m.shifts for m in self.machines) else "operators"
        if len(rosters) > _MOST_ROSTERS:
            raise ValueError(
                f"the {who} have {len(rosters)} different sets of shifts; "
                f"the limit is {_MOST_ROSTERS}, so let some share theirs"
            )
        weekly = sum(len(set(shift.days)) for shifts in {self.shifts, *rosters} for shift in shifts)
        if weekly > _MOST_SHIFTS_A_WEEK:
            raise ValueError(
                f"the shop and its {who} have {weekly:,} shifts a week; the limit is "
                f"{_MOST_SHIFTS_A_WEEK:,}, so join some, or let {who} share the same set"
            )
        return self

    @model_validator(mode="after")
    def _waits_name_functions(self) -> Self:
        functions = {function for machine in self.machines for function in machine.functions}
        for function in self.waits:
            if function not in functions:
                raise ValueError(f"waits names {function!r}, which no machine does; remove it")
        return self


def _require_length(kind: str, start: str, end: str) -> None:
    if start == "24:00":
        raise ValueError(f"a {kind} cannot start at 24:00; write 00:00 and name the next day")
    if start == end:
        raise ValueError(
            f"the {kind} never opens, as it starts and ends at {start}; "
            "write 00:00 to 24:00 for a whole day"
        )


def _refuse_repeats(kind: str, ids: Iterable[str]) -> None:
    for name, count in Counter(ids).items():
        if count > 1:
            raise ValueError(f"{count} {kind}s have the id {name!r}; give each its own")
