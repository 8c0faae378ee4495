"""The ways in which a what-if may mislead, in sentences."""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import date
from statistics import median
from zoneinfo import ZoneInfo

from messages.job import Job
from messages.shop import ShopProfile

_TOLERANCE = 0.3  # of the played median turnaround, as a share of the real one
_FEWEST_FINISHED = 10
_DATES_SHOWN = 5


def about_unable(current: Sequence[str | None], changed: Sequence[str | None]) -> Iterator[str]:
    """Each has, for every job, what keeps that profile from making it."""
    lost = Counter(new for old, new in zip(current, changed, strict=True) if new and not old)
    for causes, when in ((lost, "With the change"), (Counter(filter(None, current)), "As it is")):
        if causes:
            yield (
                f"{when}, the shop could not make {causes.total():,} of the {len(current):,} "
                f"jobs: it {'; it '.join(cause for cause, _ in causes.most_common(3))}. "
                "They are left out on both sides."
            )


def about_cut(played: int, recorded: int) -> Iterator[str]:
    if played < recorded:
        yield f"Only the latest {played:,} of the {recorded:,} recorded jobs are played."


def about_dates(
    current: ShopProfile, changed: ShopProfile, first: date, last: date
) -> Iterator[str]:
    spans = _dated(current) ^ _dated(changed)
    days = sorted({str(begin) for begin, end, _ in spans if end < first or begin > last})
    if days:
        more = f" and {len(days) - _DATES_SHOWN} more" * (len(days) > _DATES_SHOWN)
        yield (
            f"The recorded jobs are played from {first} to {last}, so they cannot show what "
            f"changes on {', '.join(days[:_DATES_SHOWN])}{more}. Only the work in hand can, "
            "if it lasts until then."
        )


def about_due_times(jobs: Sequence[Job]) -> Iterator[str]:
    if undated := sum(job.due is None for job in jobs):
        some = "The jobs" if undated == len(jobs) else f"{undated:,} of the {len(jobs):,} jobs"
        yield f"{some} have no due time, and so are never late."


def about_fit(real_minutes: Sequence[float], played_minutes: Sequence[float]) -> Iterator[str]:
    if len(real_minutes) >= _FEWEST_FINISHED:
        real, played = median(real_minutes), median(played_minutes)
        if abs(played - real) > _TOLERANCE * real:
            yield (
                f"A usual job really took {real / 60:,.1f} hours, and takes {played / 60:,.1f} "
                "when played under the present profile. So the profile is not true to the shop: "
                "check its hours and speeds before you rely on the size of a difference."
            )


def about_accepting(current: ShopProfile, changed: ShopProfile) -> Iterator[str]:
    if current.accepting != changed.accepting:
        yield "Both sides get the same jobs, whether or not the shop takes new orders."


def _dated(profile: ShopProfile) -> set[tuple[date, date, object]]:
    """The first and last day of each holiday, special day and planned stop, and what it is."""
    zone = ZoneInfo(profile.timezone)
    return {
        *((day, day, "holiday") for day in profile.holidays),
        *((day.date, day.date, day) for day in profile.special_days),
        *(
            (stop.start.astimezone(zone).date(), stop.end.astimezone(zone).date(), (m.id, stop))
            for m in profile.machines
            for stop in m.downtime
        ),
    }
