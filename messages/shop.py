"""A shop's profile: its machines, people and opening hours."""

from collections import Counter
from collections.abc import Iterable
from datetime import date
from typing import Annotated, Literal, Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from messages import limits
from messages.fields import DeliveryHours, Money, Name, Number

Day = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
DispatchRule = Literal["fifo", "edd", "spt"]
ClockTime = Annotated[str, Field(pattern=r"^(([01]\d|2[0-3]):[0-5]\d|24:00)$")]
Minutes = Annotated[Number, Field(ge=0, le=366 * 24 * 60)]


class _ProfilePart(BaseModel):
    # People write profiles by hand, so an unknown key is a misspelling.
    model_config = ConfigDict(frozen=True, extra="forbid")


class Shift(_ProfilePart):
    """Local working hours. An end before the start runs overnight."""

    days: tuple[Day, ...] = Field(min_length=1)
    start: ClockTime
    end: ClockTime


class Capability(_ProfilePart):
    """How one machine does one function."""

    units_per_hour: Annotated[Number, Field(gt=0, le=limits.QUANTITY)]
    setup_minutes: Minutes = 0


class Machine(_ProfilePart):
    id: Name
    cell: Name | None = None
    cost_per_hour: Annotated[Money, Field(ge=0)] = 1
    functions: dict[Name, Capability] = Field(min_length=1)


class Operator(_ProfilePart):
    id: Name
    functions: tuple[Name, ...] = Field(min_length=1)
    shifts: tuple[Shift, ...] = ()


class ShopProfile(_ProfilePart):
    """One site. With no shifts it is always open; with no operators its machines need none."""

    id: Name
    timezone: str = "UTC"
    holidays: tuple[date, ...] = ()
    move_minutes: Minutes = 0
    delivery_hours: DeliveryHours = 0
    dispatch: DispatchRule = "fifo"
    variability: Annotated[Number, Field(ge=0, le=10)] = 0
    shifts: tuple[Shift, ...] = ()
    machines: tuple[Machine, ...] = Field(min_length=1, max_length=limits.MACHINES_IN_SHOP)
    operators: tuple[Operator, ...] = Field((), max_length=limits.OPERATORS_IN_SHOP)

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise ValueError("not a time zone; use a name like Europe/Berlin") from None
        return name

    @model_validator(mode="after")
    def _distinct_ids(self) -> Self:
        _refuse_repeats("machine", (machine.id for machine in self.machines))
        _refuse_repeats("operator", (operator.id for operator in self.operators))
        return self


def _refuse_repeats(kind: str, ids: Iterable[str]) -> None:
    for name, count in Counter(ids).items():
        if count > 1:
            raise ValueError(f"{count} {kind}s have the id {name!r}; give each its own")
