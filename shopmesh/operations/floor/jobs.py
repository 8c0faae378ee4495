"""Where each of a shop's jobs and machines stands, by what the shop has reported."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import Literal, NamedTuple

from messages.job import JobData, Step
from messages.shop import Machine, ShopProfile
from workers.ledger.reads.clock import read_clocks
from workers.ledger.reads.floor import latest_reports
from workers.ledger.reads.orders import read_job
from workers.ledger.reads.shops import read_totals
from workers.ledger.records.clock import LONG_WEEKEND
from workers.ledger.records.facts import Fact
from workers.ledger.records.job import NANOS_PER_UNIT, JobRecord
from workers.ledger.records.machine import MachineReport
from workers.ledger.records.story import Pause
from workers.runtime.database import Database

Stage = Literal[
    "coming", "waiting", "running", "paused", "made", "withdrawn", "completed", "given_up", "gone"
]


class ShopTime(NamedTuple):
    now: datetime
    wall: datetime

    @property
    def is_replay(self) -> bool:
        return abs(self.wall - self.now) > LONG_WEEKEND

    def after(self, time: datetime) -> datetime:
        """The time of a report that follows this one. Only a replay stays in the past."""
        return time if time < self.wall - LONG_WEEKEND else max(time, self.wall)


class LastReport(NamedTuple):
    time: datetime
    words: str


def read_shop_time(db: Database, shop_id: str) -> ShopTime:
    clocks = read_clocks(db)
    return ShopTime(clocks.at_shop(shop_id) or clocks.wall, clocks.wall)


def mark_of(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:20]


@dataclass(frozen=True)
class FloorJob:
    """A job at one shop, as of `now`. It is `made` when only its completion is still to report."""

    record: JobRecord
    now: datetime

    @property
    def id(self) -> str:
        return self.record.id

    @property
    def revision(self) -> int:
        return max(self.record.versions)

    @property
    def job(self) -> JobData:
        return self.record.versions[self.revision].job

    @cached_property
    def mark(self) -> str:
        """Changes with all that is said of the job."""
        return mark_of(self.record.to_json())

    @property
    def last_fact(self) -> datetime:
        facts = self.record.facts
        return facts[-1].time if facts else self.record.last_heard

    @cached_property
    def done(self) -> tuple[bool, ...]:
        """For each step."""
        record = self.record
        if record.is_open and record.reports:
            return record.steps_done()
        return (record.is_finished,) * len(self.job.steps)

    @cached_property
    def number(self) -> int:
        """Of the first step that is not done, or else of the last."""
        return self.done.index(False) + 1 if False in self.done else len(self.done)

    @property
    def step(self) -> Step:
        return self.job.steps[self.number - 1]

    @property
    def units_done(self) -> float:
        """Of `step`."""
        if self.number not in self.record.reports:
            return 0
        nanos_left = self.record.progress()[self.number - 1].nanos_left
        return round(self.step.quantity - nanos_left / NANOS_PER_UNIT, 9)

    @property
    def machine(self) -> str | None:
        """Where `step` was begun, if the shop has said."""
        said = (told.get(self.number) for told in (self.record.starts, self.record.reports))
        return next((one.machine for one in said if one and one.machine), None)

    @property
    def pause(self) -> Pause | None:
        pause = self.record.pauses[-1] if self.record.is_paused else None
        return None if pause and pause.until and pause.until <= self.now else pause

    @cached_property
    def stage(self) -> Stage:
        record, story = self.record, self.record.story
        if record.is_finished:
            return "completed"
        if story and (story.moved or (story.withdrawn and not record.is_open)):
            return "gone"
        if record.cancelled:
            return "given_up"
        if record.arrival is None:
            return "coming"
        if story and story.withdrawn:
            return "withdrawn"
        if all(self.done):
            return "made"
        if self.pause:
            return "paused"
        return "running" if self.number in record.starts or self.units_done else "waiting"

    @property
    def last_report(self) -> LastReport | None:
        """What an undo would take back. None for a job that has left the shop."""
        facts = latest_reports(self.record)
        if not facts or self.stage == "gone":
            return None
        return LastReport(facts[0].time, " and ".join(map(self._in_words, facts)))

    def able_machines(self, machines: Mapping[str, "FloorMachine"]) -> list[str]:
        """For `step`. None if it is all lead time."""
        function = self.step.function if self.step.needs_machine else None
        return [name for name, one in machines.items() if function in one.machine.functions]

    def _in_words(self, fact: Fact) -> str:
        if fact.step is None:
            return "finished" if fact.kind == "completed" else fact.kind
        count = "done" if fact.quantity is None else f"at {fact.quantity:,.12g}"
        return f"step {fact.step} {'started' if fact.kind == 'started' else count}"


def find_job(db: Database, shop_id: str, job_id: str, now: datetime) -> FloorJob | None:
    """Open, expected or ended."""
    record = read_job(db, shop_id, job_id)
    return FloorJob(record, now) if record and record.versions else None


@dataclass(frozen=True)
class FloorMachine:
    machine: Machine
    report: MachineReport
    now: datetime

    @property
    def id(self) -> str:
        return self.machine.id

    @cached_property
    def is_down(self) -> bool:
        """By the shop's own report."""
        return self.report.is_down(self.now)

    @property
    def until(self) -> datetime | None:
        """When a reported stop should end."""
        back = self.report.back_at(self.now, self.now)
        return back if back and back > self.now else None

    @property
    def planned_until(self) -> datetime | None:
        """The end of the profile's downtime that it is in."""
        stops = self.machine.downtime
        return max((stop.end for stop in stops if stop.start <= self.now < stop.end), default=None)

    @property
    def mark(self) -> str:
        return mark_of(self.report.model_dump_json(exclude={"last_work"}))


def read_machines(db: Database, profile: ShopProfile, now: datetime) -> dict[str, FloorMachine]:
    reports = read_totals(db, [profile.id])[0].machines
    return {
        m.id: FloorMachine(m, reports.get(m.id, MachineReport()), now) for m in profile.machines
    }
