from datetime import datetime, timedelta

import numpy as np
import pytest
from pydantic import ValidationError

from shopsim.calendars import DAYS, calendar_of, to_minutes
from tests.shopsim.shops import MONDAY, at, ends, job, minutes, shift, shop
from tests.shopsim.simpy_model import on_shift

HOUR = 60
NIGHTS = [shift("22:00", "06:00")]


def end_of(profile, start, hours):
    """By the simulator, which must agree with the calendar's own arithmetic."""
    start = datetime.fromisoformat(start)
    end = at(ends(profile, [job("J", hours * HOUR, arrival=start)])["J"])
    assert calendar_of(profile).after(start, hours * HOUR) == end
    return end


@pytest.mark.parametrize(("hours", "end"), [(5, "2026-02-03T04:00Z"), (9, "2026-02-04T00:00Z")])
def test_an_overnight_shift_runs_past_midnight(hours, end):
    assert end_of(shop(shifts=NIGHTS), "2026-02-02T23:00Z", hours) == datetime.fromisoformat(end)


def test_whole_day_shifts_lose_no_minute_at_midnight():
    assert ends(shop(shifts=[shift("00:00", "24:00")]), [job("J", 4320)]) == {"J": 4320}


@pytest.mark.parametrize(
    ("start", "end"),
    [
        ("2026-03-28T22:00+01:00", "2026-03-29T05:00+02:00"),
        ("2026-10-24T22:00+02:00", "2026-10-25T03:00+01:00"),
    ],
)
def test_work_goes_by_real_hours_when_the_clocks_change(start, end):
    berlin = shop(timezone="Europe/Berlin", shifts=NIGHTS)
    assert end_of(berlin, start, 6) == datetime.fromisoformat(end)


def test_a_shift_that_starts_in_the_skipped_hour_starts_an_hour_on():
    berlin = shop(timezone="Europe/Berlin", shifts=[shift("02:30", "08:00")])
    assert end_of(berlin, "2026-03-29T00:00+01:00", 1) == datetime.fromisoformat(
        "2026-03-29T04:30+02:00"
    )


def test_work_pauses_over_holidays_and_the_weekend():
    easter = shop(
        shifts=[shift("08:00", "16:00", DAYS[:4]), shift("08:00", "12:00", ["fri"])],
        holidays=["2026-04-03", "2026-04-06"],
    )
    assert end_of(easter, "2026-04-02T14:00Z", 6) == datetime.fromisoformat("2026-04-07T12:00Z")


def test_a_shift_belongs_to_the_date_on_which_it_starts():
    profile = shop(shifts=NIGHTS, holidays=["2026-02-03"])
    assert end_of(profile, "2026-02-02T22:00Z", 9) == datetime.fromisoformat("2026-02-04T23:00Z")


def test_overlapping_shifts_count_once():
    profile = shop(shifts=[shift("06:00", "14:00"), shift("12:00", "20:00")])
    assert ends(profile, [job("J", 15 * HOUR)]) == {"J": (24 + 7) * HOUR}


def test_jobs_that_come_in_the_night_keep_their_order():
    jobs = [job("second", 3 * HOUR, arrival=2 * HOUR), job("first", 3 * HOUR, arrival=HOUR)]
    done = ends(shop(shifts=[shift("08:00", "16:00")]), jobs)
    assert done == {"first": 11 * HOUR, "second": 14 * HOUR}


def test_work_that_fills_the_day_ends_at_closing_despite_rounding():
    done = ends(shop(shifts=[shift("08:00", "09:00")]), [job("J", *[60 / 7] * 7)])
    assert done["J"] == pytest.approx(9 * HOUR)


def test_a_shift_that_never_opens_is_refused():
    with pytest.raises(ValidationError, match="never opens"):
        shop(shifts=[shift("08:00", "08:00")])
    with pytest.raises(ValidationError, match="days"):
        shop(shifts=[shift("08:00", "16:00", [])])


@pytest.mark.parametrize("seed", range(10))
def test_working_time_counts_the_open_hours_one_by_one(seed):
    random = np.random.default_rng(seed)
    hours = [[f"{h:02}:00" for h in random.choice(24, 2, replace=False)] for _ in range(3)]
    profile = shop(
        shifts=[shift(*pair, random.choice(DAYS, 3).tolist()) for pair in hours],
        holidays=[MONDAY.date() + timedelta(int(day)) for day in random.choice(14, 3)],
    )
    calendar, marks = calendar_of(profile), HOUR * np.arange(14 * 24 + 1)
    is_open = np.array(
        [on_shift(profile.shifts, profile.holidays, int(mark)) for mark in marks[:-1]]
    )
    working = calendar.working(to_minutes(MONDAY) + marks)
    assert np.diff(working).tolist() == (HOUR * is_open).tolist()
    for mark, worked in zip(marks[:-1][is_open], working[:-1][is_open], strict=True):
        assert minutes(calendar.time_at(worked, starting=True)) == mark
        assert minutes(calendar.time_at(worked + HOUR)) == mark + HOUR
