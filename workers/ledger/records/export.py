"""What the ledger knows that bears on an export of a shop's jobs."""

from collections.abc import Mapping, Set
from dataclasses import dataclass, field
from datetime import datetime

from pydantic import AwareDatetime, BaseModel, Field

from workers.ledger.records.job import JobRecord
from workers.ledger.records.order import OrderRecord


class LastExport(BaseModel):
    """The latest export that was applied to a shop."""

    time: AwareDatetime
    shows_progress: bool = Field(False, description="It told how far each job had come.")
    sequence: int = Field(0, description="The highest that any of its exports' events has.")
    orders: list[str] = Field([], description="The routed orders that it listed as open.")


@dataclass(frozen=True)
class KnownJobs:
    """`records` are a shop's open jobs and those asked for; `orders` have any of their ids."""

    shop: str
    records: Mapping[str, JobRecord] = field(default_factory=dict)
    orders: Mapping[str, OrderRecord] = field(default_factory=dict)
    closed_for_good: Set[str] = frozenset()  # retired or unreadable, so no event changes them
    horizon: datetime | None = None  # jobs up to then have been forgotten
    last_export: LastExport | None = None
