"""The work that a shop holds, forecast under two profiles."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from statistics import fmean

from workers.turnaround.forecast import JobForecast
from workers.what_if.result import HeldForecast, HeldWork


def compare_held(
    forecasts: Sequence[tuple[JobForecast, JobForecast]], now: datetime
) -> tuple[HeldWork | None, list[str]]:
    """Of the jobs that both profiles can finish, and a warning if the change strands any."""
    pairs = [(old, new) for old, new in forecasts if not old.lacking]
    stranded = [new for _, new in pairs if new.lacking]
    warnings = [
        f"With the change, {len(stranded):,} of the jobs in hand could not be finished: "
        f"{job.job.id} needs {job.lacking}. They are left out on both sides."
        for job in stranded[:1]
    ]
    if not (able := [(old, new) for old, new in pairs if not new.lacking]):
        return None, warnings
    before, after = (_summed(side, now) for side in zip(*able, strict=True))
    return HeldWork(jobs=len(able), now=now, current=before, changed=after), warnings


def _summed(jobs: Sequence[JobForecast], now: datetime) -> HeldForecast:
    return HeldForecast(
        late=sum(1 - job.on_time_chance for job in jobs),
        mean_minutes_left=fmean((job.expected - now) / timedelta(minutes=1) for job in jobs),
        last_expected=max(job.expected for job in jobs),
    )
