from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from tests.shopmesh.files.helpers import AT, HEADER, read, refusal, says, shop_with, utc


def with_arrivals(*times):
    rows = (f'J{number},"{time}",,Cut,1' for number, time in enumerate(times))
    return "\n".join([HEADER, *rows])


def arrivals(*times, **options):
    return [job.arrival for job in read(with_arrivals(*times), **options).jobs]


def test_an_offset_is_converted_and_never_dropped():
    (job,) = read("""
        id,arrival,functions,quantities,completed
        J1,2026-02-03T10:00+05:00,Cut,1,2026-02-03T07:00Z
    """).jobs
    assert job.completed - job.arrival == timedelta(hours=2)


def test_one_clear_date_settles_the_order_for_the_whole_file():
    assert arrivals("03/04/2026", "13/04/2026") == [utc("2026-04-03T00"), utc("2026-04-13T00")]
    assert arrivals("03/04/2026", "04/13/2026") == [utc("2026-03-04T00"), utc("2026-04-13T00")]


def test_a_clear_date_in_another_column_settles_the_order():
    (job,) = read(f"{HEADER}\nJ1,03/04/2026 08:00,13/04/2026 08:00,Cut,1").jobs
    assert job.arrival == utc("2026-04-03T08:00")


def test_dates_that_could_all_be_either_are_refused_until_told():
    either = "03/04/2026", "05/04/2026"
    assert "--dates day-first or --dates month-first" in refusal(with_arrivals(*either))
    assert arrivals(*either, dates="month-first")[0] == utc("2026-03-04T00")


def test_dates_that_contradict_each_other_are_both_cited():
    message = refusal(with_arrivals("13/04/2026", "04/13/2026"))
    assert "row 2" in message
    assert "'04/13/2026' in row 3" in message


def test_a_short_year_that_could_be_first_is_refused():
    assert "--dates year-first" in refusal(with_arrivals("26-02-03", "26-02-14"))
    assert arrivals("26-02-03", dates="year-first") == [utc("2026-02-03T00")]


@pytest.mark.parametrize(
    "spelling",
    [
        "11-24-2026 03:10:00 PM",
        "2026-11-24 15:10",
        "2026/11/24 15:10:00.000",
        "24.11.2026 15:10",
        "24.11.26 15.10 Uhr",
        "24-11-2026:15.10",
        "24/11/2026, 3:10 p.m.",
        "24-Nov-2026 15:10",
        "Nov 24, 2026 at 3:10PM",
        "Tue, 24 Nov 2026 16:10:00 +0100",
        "24th November 2026 15:10 UTC",
        "2026-11-24T10:10:00-0500",
        "2026-11-24 16:10 Europe/Berlin",
        "20261124T151000Z",
        "20261124151000",
        "46350.631944444",
        "1795533000",
        "1795533000000",
    ],
)
def test_usual_spellings_of_one_time(spelling):
    assert arrivals(spelling) == [utc("2026-11-24T15:10")]


def test_noon_midnight_and_the_end_of_a_day():
    times = "2026-02-03 12:05 AM", "2026-02-03 12:05 PM", "2026-02-03 24:00"
    assert arrivals(*times) == [
        *map(utc, ("2026-02-03T00:05", "2026-02-03T12:05", "2026-02-04T00"))
    ]


@pytest.mark.parametrize(
    ("spelling", "cause"),
    [
        ("2026-02-30T10:00:00Z", "no such date"),
        ("2026-02-03 25:00", "no such time of day"),
        ("2026-02-03 10:00+25:00", "no such offset"),
        ("2026-02-03 10:00 CST", "CST is not the time of UTC"),
        ("0001-01-01 00:00", "the year must lie between"),
        ("9999-12-31 00:00", "the year must lie between"),
        ("soon", "not a date or time"),
        ("42", "not a date or time"),
    ],
)
def test_an_impossible_time_is_explained(spelling, cause):
    assert cause in refusal(with_arrivals(spelling))


def test_a_due_date_with_no_time_is_the_end_of_that_local_day():
    found = read(f"{HEADER}\nJ1,2026-02-02,2026-02-04,Cut,1", timezone="America/New_York")
    assert found.jobs[0].arrival == utc("2026-02-02T05:00")
    assert found.jobs[0].due == utc("2026-02-05T04:59:59")
    assert says(found, "23:59:59")


def test_due_times_that_are_all_midnight_stand_and_are_pointed_out():
    found = read(f"{HEADER}\nJ1,{AT},2026-02-04 00:00:00,Cut,1")
    assert found.jobs[0].due == utc("2026-02-04T00:00")
    assert says(found, "Every due time is 00:00")


def test_a_whole_serial_is_midnight_only_beside_serials_with_times():
    alone = read(f"{HEADER}\nJ1,{AT},46057,Cut,1").jobs[0]
    beside = read(f"{HEADER}\nJ1,{AT},46057,Cut,1\nJ2,{AT},46057.5,Cut,1").jobs[0]
    assert (alone.due, beside.due) == (utc("2026-02-04T23:59:59"), utc("2026-02-04T00"))


def test_the_zone_is_the_flags_then_the_shops_then_utc():
    tokyo, lima = (shop_with("Cut", timezone=z) for z in ("Asia/Tokyo", "America/Lima"))
    noon = "2026-02-03 12:00"
    assert arrivals(noon, shops=[tokyo], timezone="europe/berlin")[0].hour == 11
    assert arrivals(noon, shops=[tokyo])[0].hour == 3
    assert arrivals(noon, shops=[tokyo, lima])[0].hour == 12


def test_a_zone_in_a_header_outranks_the_flag():
    text = "id,Arrival (UTC),functions,quantities\nJ1,2026-02-03 12:00,Cut,1"
    assert read(text, timezone="Asia/Tokyo").jobs[0].arrival.hour == 12


def test_a_misspelt_zone_gets_a_suggestion():
    assert "did you mean 'Europe/Berlin'?" in refusal(with_arrivals(AT), timezone="Europe/Berln")


def test_a_repeated_local_time_is_the_first_and_a_skipped_one_moves_on():
    found = read(with_arrivals("2026-10-25 02:30", "2026-03-29 02:30"), timezone="Europe/Berlin")
    assert [job.arrival for job in found.jobs] == [utc("2026-10-25T00:30"), utc("2026-03-29T01:30")]
    assert says(found, "repeats, such as '2026-10-25 02:30'")
    assert says(found, "skips, such as '2026-03-29 02:30'")


def test_a_repeated_local_time_is_the_second_where_work_would_end_before_it_began():
    text = "case,activity,start,end\nJ1,Cut,2026-10-25 02:50,2026-10-25 02:10"
    (job,) = read(text, timezone="Europe/Berlin").jobs
    assert job.completed - job.arrival == timedelta(minutes=20)


@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/Santiago", "Australia/Lord_Howe"])
def test_local_times_through_a_year_agree_with_zoneinfo(zone):
    first = datetime(2026, 1, 1, tzinfo=ZoneInfo(zone))
    local = [first + timedelta(minutes=173 * number) for number in range(3_000)]
    found = arrivals(*(f"{time:%d/%m/%Y %H:%M}" for time in local), timezone=zone)
    assert found == [time.astimezone(UTC) for time in local]


def test_dates_and_times_in_columns_of_their_own_are_joined():
    (job,) = read("""
        Job,Operation,Date,Start,End
        J1,Cut,2026-02-03,22:00,01:30
    """).jobs
    assert (job.arrival, job.completed) == (utc("2026-02-03T22:00"), utc("2026-02-04T01:30"))
    text = f"id,arrival,Due date,Due time,functions,quantities\nJ1,{AT},2026-02-04,4:00 PM,Cut,1"
    assert read(text).jobs[0].due == utc("2026-02-04T16:00")


def test_timestamps_that_lost_their_dates_are_refused_even_when_skipping():
    text = "Case ID,Activity,Start Timestamp,Complete Timestamp\nA,Cut,24:00.0,43:00.0"
    assert "the timestamps have lost their dates" in refusal(text, skip_bad=True)
