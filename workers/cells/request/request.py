"""What a design is asked for. It imports no numpy, so that the ledger's sweep can read it."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator

from messages import limits
from messages.errors import InputError, describe
from messages.fields import Name
from messages.job import Job
from messages.shop import ShopProfile

MOST_CELLS = 50
MOST_MACHINES = 500
MOST_SECONDS = 24 * 3600

Method = Literal["default", "paper"]
Count = Annotated[int, Field(ge=1, le=limits.MACHINES_IN_SHOP)]

_RANGE = re.compile(r"\s*(\d{1,9})\s*(?:-\s*(\d{1,9})\s*)?", re.ASCII)


class Options(BaseModel):
    """The limits of the floor, and how hard to search. Each field is a flag of `design run`."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    cells: tuple[int, int]  # the fewest and the most; also takes 3, "3" or "2-5"
    max_machines: Count | None = None  # None: as few as let the fewest cells hold the shop
    cell_size: dict[Name, Count] = {}
    fixed: tuple[str, ...] = ()
    together: tuple[tuple[str, ...], ...] = ()
    apart: tuple[tuple[str, ...], ...] = ()
    max_moved: int | None = Field(None, ge=0)
    lead_hours: float | None = Field(None, gt=0, le=10 * 366 * 24)
    last: int | None = Field(None, ge=1)

    method: Method = "default"
    seconds: float = Field(10, gt=0, le=MOST_SECONDS)
    simulations: int | None = Field(None, ge=1, le=10**9)  # in place of seconds
    hold_out: float | None = Field(None, ge=0, le=0.5)  # None: a quarter, if there are enough jobs
    seed: int = Field(0, ge=0, lt=2**63)

    @classmethod
    def of(cls, **values: Any) -> Self:
        """Like the constructor, but None means the default, and a fault is an `InputError`."""
        try:
            return cls(**{name: value for name, value in values.items() if value is not None})
        except ValidationError as error:
            name, colon, cause = describe(error).partition(":")
            raise InputError(f"--{name.replace('_', '-')}{colon}{cause}") from None

    @field_validator("cells", mode="before")
    @classmethod
    def _read_range(cls, value: object) -> object:
        if not isinstance(value, str | int):
            return value
        if not (match := _RANGE.fullmatch(str(value))):
            raise ValueError("write a number like 4, or a range like 2-5")
        return int(match[1]), int(match[2] or match[1])

    @field_validator("cells")
    @classmethod
    def _check_range(cls, cells: tuple[int, int]) -> tuple[int, int]:
        if cells[0] > cells[1]:
            raise ValueError(f"the range runs backwards; write {cells[1]}-{cells[0]}")
        if cells[0] < 1 or cells[1] > MOST_CELLS:
            raise ValueError(f"a design has from 1 to {MOST_CELLS} cells")
        return cells


class Request(BaseModel):
    """All that a worker needs. `intake.new_request` makes one."""

    model_config = ConfigDict(frozen=True)

    profile: ShopProfile
    jobs: tuple[Job, ...]
    options: Options
