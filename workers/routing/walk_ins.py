"""The walk-in jobs that a shop can expect: those of the same days in earlier weeks."""

from collections.abc import Sequence
from datetime import datetime, timedelta

from messages.job import Job

WEEKS = 4
_WEEK = timedelta(weeks=1)
LOOK_BACK = WEEKS * _WEEK + timedelta(days=1)
_HORIZON = timedelta(days=5)
_MOST_IN_SAMPLE = 100


def expected_walk_ins(past: Sequence[Job], now: datetime) -> list[list[Job]]:
    """A sample for each whole week of `past`, which is by arrival, moved on to start `now`."""
    samples = []
    for weeks in range(1, WEEKS + 1):
        shift = weeks * _WEEK
        if not past or past[0].arrival > now - shift + timedelta(days=1):
            break
        coming = [job for job in past if now < job.arrival + shift <= now + _HORIZON]
        samples.append([_moved(job, shift) for job in coming[:_MOST_IN_SAMPLE]])
    return samples if any(samples) else []


def _moved(job: Job, shift: timedelta) -> Job:
    return job.model_copy(
        update={"arrival": job.arrival + shift, "due": job.due and job.due + shift}
    )
