"""All that routing knows of one shop at one moment."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import Self

from messages.job import Job
from messages.shop import ShopProfile
from shopsim.shop import Shop
from workers.ledger.records.shop import LiveShop
from workers.routing.problem.profits import delivery_minutes, walk_in_profit
from workers.turnaround.forecast import Outlook
from workers.turnaround.learning.schedule import FIRST_JOBS
from workers.turnaround.model.speeds import planned_shop


@dataclass(frozen=True)
class HeldJob:
    """A job that is in a shop, on its way there, or expected to walk in."""

    job: Job
    profit: float
    delivery_minutes: float


@dataclass(frozen=True)
class ShopView:
    """`walk_ins` holds samples of the jobs that may yet walk in, each as likely as the next."""

    live: LiveShop
    outlook: Outlook
    now: datetime
    walk_ins: Sequence[Sequence[Job]] = ()

    @classmethod
    def empty(cls, profile: ShopProfile, now: datetime) -> Self:
        """A shop with no job and no history."""
        live = LiveShop(profile)
        return cls(live, Outlook(live, now), now)

    @property
    def id(self) -> str:
        return self.live.profile.id

    @cached_property
    def shop(self) -> Shop:
        """At the profile's own speeds, which set costs. The outlook's has the learned ones."""
        return planned_shop(self.live.profile)

    @property
    def is_taken_at_its_word(self) -> bool:
        """Whether nothing speaks against the profile: no model, few jobs, and no variability."""
        live = self.live
        untried = self.outlook.model is None and len(live.recent_jobs) < FIRST_JOBS
        return untried and not live.profile.variability

    def held_jobs(self) -> list[HeldJob]:
        """In the order of the outlook's rows: the open jobs, then the reserved orders."""
        live = self.live
        jobs = [(record.job(), live.routed.get(record.id)) for record in live.open_jobs]
        jobs += [(placement.job, placement) for placement in live.reserved]
        return [
            HeldJob(job, routed.profit, delivery_minutes(live.profile, routed.job))
            if routed
            else self.walk_in(job)
            for job, routed in jobs
        ]

    def walk_in(self, job: Job) -> HeldJob:
        return HeldJob(job, walk_in_profit(self.shop, job), 0.0)
