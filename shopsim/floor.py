"""A shop's live state, from which a forecast starts."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Self

from messages.job import Job


@dataclass(frozen=True, slots=True)
class OpenJob:
    """A job that has arrived and is not finished. Its current step is the first not done."""

    job: Job
    remaining: tuple[float, ...]  # units left, for each step
    done: tuple[bool, ...]  # for each step, since one with no units may be still to do
    ready_since: datetime  # when its current step began to wait
    machine: str | None = None  # the machine that said it started the current step
    started: datetime | None = None  # when it said so
    last_machine: str | None = None  # where its previous step was done
    paused_until: datetime | None = None  # till then it waits, and holds no machine

    @classmethod
    def untouched(cls, job: Job) -> Self:
        """The job as it arrives."""
        remaining = tuple(step.quantity for step in job.steps)
        return cls(job, remaining, (False,) * len(remaining), job.arrival)


@dataclass(frozen=True, slots=True)
class Floor:
    """What is in a shop at one moment."""

    now: datetime
    jobs: tuple[OpenJob, ...] = ()
    down: Mapping[str, datetime] = field(default_factory=dict)  # machine: when it is back
    last_function: Mapping[str, str] = field(default_factory=dict)  # by machine, where known
    # By function: when a step of it last ended. Where no step says that it has started, this
    # tells how long the machines have been at the steps that are first in line.
    last_finish: Mapping[str, datetime] = field(default_factory=dict)
    last_family: Mapping[str, str] = field(default_factory=dict)  # by machine, where known
