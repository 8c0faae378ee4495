"""One shop's live state, as routing and forecasting read it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from pydantic import AwareDatetime, Field

from messages.decision_events import Placement
from messages.shop import ShopProfile
from workers.ledger.records.clock import SourceClock
from workers.ledger.records.job import JobRecord
from workers.ledger.records.machine import MachineReport

# A machine that is down with no `until` must not attract orders, yet forecasts must end.
OPEN_ENDED_OUTAGE = timedelta(days=30)
RECENT_JOBS = 40


class ShopFacts(SourceClock):
    """A shop's clock, and running totals of its events."""

    version: int = Field(0, description="Rises with each commit, and so guards the shop's keys.")
    finished: int = Field(0, description="Jobs ever finished, whether still kept or not.")
    ignored: int = Field(0, description="Events of a type that this release does not know.")
    horizon: AwareDatetime | None = Field(None, description="Jobs up to then have been forgotten.")


@dataclass(frozen=True)
class LiveShop:
    """`reserved` are the orders on their way here, in the order in which they will arrive.

    `routed` has the decision for each of `open_jobs` that is not a walk-in.
    """

    profile: ShopProfile
    open_jobs: tuple[JobRecord, ...] = ()
    reserved: tuple[Placement, ...] = ()
    routed: Mapping[str, Placement] = field(default_factory=dict)
    machines: Mapping[str, MachineReport] = field(default_factory=dict)
    recent_jobs: tuple[JobRecord, ...] = ()  # the latest to leave, which last used the machines
    silent: bool = False  # it holds work and has long said nothing, as of its forecast
    reserved_at: Mapping[str, datetime] = field(default_factory=dict)  # when each was routed here
