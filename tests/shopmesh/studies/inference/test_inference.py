"""A simulated shop writes a log, and the profile inferred from it is set against the true one."""

import random
from dataclasses import replace
from datetime import UTC, date, timedelta

import pytest

from shopmesh.files.records import Report
from shopmesh.studies.inference.check import check_profile
from shopmesh.studies.inference.profile import infer_profile
from shopsim.calendars import DAYS, calendar_of
from shopsim.runs.simulation import simulate
from tests.shopsim.shops import MONDAY, at, job, machine, shift, shop

WEEKDAYS = [shift("08:00", "16:30", DAYS[:5])]
MACHINES = [machine("saw", "cut drill", speed=120, setup=6), machine("press", "bend", speed=90)]


def log_of(profile, count=500, minutes_apart=32, seed=0):
    draw, calendar = random.Random(seed), calendar_of(profile)
    working, jobs = calendar.working_at(MONDAY), []
    for number in range(count):
        working += draw.expovariate(1 / minutes_apart)
        units = draw.randint(5, 50)
        steps = [(draw.choice(["cut", "drill"]), units), ("bend", units)]
        jobs.append(job(f"J{number}", *steps, arrival=calendar.time_at(working)))
    by_id, reports = {one.id: one for one in jobs}, []
    for row in sorted(simulate(profile, jobs, seed=seed).trace()):
        step = by_id[row.job].steps[row.step - 1]
        reports.append(Report(*row[:2], step.function, *row[2:], step.quantity, step.quantity))
        by_id[row.job] = by_id[row.job].model_copy(update={"completed": row.end})
    return list(by_id.values()), reports


def infer(profile, change=lambda report: report, **options):
    jobs, reports = log_of(profile, **options)
    inferred = infer_profile("copy", jobs, [*map(change, reports)], profile.timezone)
    return inferred, check_profile(inferred, jobs)


@pytest.mark.parametrize("seed", range(3))
def test_speeds_setups_and_variability_are_recovered(seed):
    inferred, check = infer(shop(*MACHINES, shifts=WEEKDAYS, variability=0.25), seed=seed)
    found = {f: how for m in inferred.profile.machines for f, how in m.functions.items()}
    assert {f: how.units_per_hour for f, how in found.items()} == pytest.approx(
        {"cut": 120, "drill": 120, "bend": 90}, rel=0.12
    )
    assert {f: how.setup_minutes for f, how in found.items()} == pytest.approx(
        {"cut": 6, "drill": 6, "bend": 0}, abs=2
    )
    assert inferred.profile.variability == pytest.approx(0.25, abs=0.04)
    assert (inferred.profile.waits, inferred.profile.operators) == ({}, ())
    assert abs(check.median_error()) < 0.2
    assert all(
        use.simulated == pytest.approx(use.real, abs=0.02) for use in check.utilisation.values()
    )


@pytest.mark.parametrize(
    "hours",
    [
        {},
        {"shifts": WEEKDAYS, "holidays": [date(2026, 2, 11)]},
        {"shifts": [shift("22:00", "06:00", ("mon", "tue", "sun"))], "timezone": "Europe/Berlin"},
        {"shifts": [shift("07:00", "15:00", DAYS[:4]), shift("07:00", "12:00", ["fri"])]},
        {"shifts": [shift("00:00", "24:00", DAYS[:5])], "timezone": "Asia/Kolkata"},
    ],
)
def test_the_working_week_is_recovered(hours):
    truth = shop(*MACHINES, **hours)
    profile = infer(truth, count=900)[0].profile
    assert (profile.shifts, profile.holidays) == (truth.shifts, truth.holidays)


def test_one_saturday_of_overtime_does_not_open_the_shop_on_saturdays():
    jobs, reports = log_of(shop(*MACHINES, shifts=WEEKDAYS))
    jobs.append(job("rush", ("bend", 90), arrival=5 * 1440 + 540))
    times = [jobs[-1].arrival + timedelta(minutes=10 * k) for k in range(19)]
    reports += [
        Report("rush", 1, "bend", "press", None, *times[k : k + 2], 5, 5) for k in range(18)
    ]
    assert [s.days for s in infer_profile("copy", jobs, reports).profile.shifts] == [DAYS[:5]]


@pytest.mark.parametrize("hours", [1, 8])
def test_times_that_are_booked_by_the_hour_or_the_shift_do_not_break_up_the_day(hours):
    def booked(report):
        start = report.start.replace(
            hour=report.start.hour // hours * hours, minute=0, second=0, microsecond=0
        )
        return replace(report, start=start, end=start + timedelta(hours=hours))

    truth = shop(*MACHINES, shifts=[shift("08:00", "16:00", DAYS[:5])])
    assert infer(truth, booked, count=900)[0].profile.shifts == truth.shifts


def test_a_resource_that_works_on_several_jobs_at_once_becomes_stations():
    presses = [machine(f"press{k}", "bend", speed=25) for k in range(3)]
    inferred, check = infer(
        shop(MACHINES[0], *presses), lambda r: replace(r, machine=r.machine.rstrip("012"))
    )
    assert inferred.stations == {"press": ["press", "press #2", "press #3"], "saw": ["saw"]}
    assert any("'press' (3)" in sentence for sentence in inferred.assumptions)
    assert abs(check.median_error()) < 0.1


def test_waiting_that_no_queue_explains_is_measured_and_brings_the_turnaround_right():
    inferred, check = infer(shop(*MACHINES, waits={"bend": {"minutes": 600, "variability": 0.5}}))
    assert list(inferred.profile.waits) == ["bend"]
    assert inferred.profile.waits["bend"].variability == pytest.approx(0.5, abs=0.11)
    assert inferred.profile.waits["bend"].minutes == pytest.approx(600, rel=0.15)
    assert abs(check.median_error()) < 0.15
    assert check.without_waits.median < 0.2 * check.real.median


def test_workers_who_do_one_step_at_a_time_are_operators_and_explain_the_queue():
    operators = [{"id": "Ann", "functions": ["cut", "drill", "bend"]}]
    inferred, check = infer(shop(*MACHINES, operators=operators), minutes_apart=45)
    assert [(o.id, set(o.functions)) for o in inferred.profile.operators] == [
        ("Ann", {"cut", "drill", "bend"})
    ]
    assert inferred.profile.waits == {}
    assert abs(check.median_error()) < 0.15


def test_a_worker_who_minds_several_machines_at_once_is_no_operator():
    inferred, _ = infer(shop(*MACHINES), lambda report: replace(report, worker="Ann"))
    assert inferred.profile.operators == ()


def test_a_one_off_on_the_wrong_machine_is_not_a_function_of_it():
    def misbooked(report):
        return replace(report, machine="saw") if report.job == "J7" else report

    machines = infer(shop(*MACHINES), misbooked)[0].profile.machines
    assert {m.id: set(m.functions) for m in machines} == {
        "saw": {"cut", "drill"},
        "press": {"bend"},
    }


def test_a_log_of_end_times_alone_still_gives_the_speeds():
    inferred, check = infer(shop(*MACHINES), lambda report: replace(report, start=report.end))
    press = next(m for m in inferred.profile.machines if m.id == "press")
    assert press.functions["bend"].units_per_hour == pytest.approx(90, rel=0.02)
    assert abs(check.median_error()) < 0.1


def test_a_log_without_machines_gives_each_function_its_own():
    inferred, _ = infer(shop(*MACHINES), lambda report: replace(report, machine=None))
    assert {m.id for m in inferred.profile.machines} == {"cut", "drill", "bend"}


def test_a_log_of_dates_alone_has_whole_working_days():
    def dated(report):
        day = report.end.astimezone(UTC).replace(hour=0, minute=0, second=0, microsecond=0)
        return replace(report, start=day, end=day)

    jobs, reports = log_of(shop(*MACHINES, shifts=WEEKDAYS))
    (only,) = infer_profile("copy", jobs, [*map(dated, reports)]).profile.shifts
    assert (only.days, only.start, only.end) == (DAYS[:5], "00:00", "24:00")


def test_any_small_untidy_log_gives_a_shop_that_can_do_its_jobs():
    for seed in range(120):
        draw, jobs, reports = random.Random(seed), [], []
        span, lengths = draw.choice([1, 300, 50_000]), draw.choice([[0], [0, 7, 900], [30, None]])
        for name in "ABCDEF"[: draw.randint(1, 6)]:
            steps = [
                (draw.choice("fg"), draw.choice([0, 1e-9, 3, 1e12]))
                for _ in range(draw.randint(1, 3))
            ]
            for number, (function, units) in enumerate(steps * draw.randint(1, 2)):
                start, length = draw.randrange(span), draw.choice(lengths)
                times = at(start), None if length is None else at(start + length)
                who = draw.choice([None, "M", "M #2"]), draw.choice([None, "Ann", "Ann", "Ben"])
                reports.append(
                    Report(name, number % len(steps) + 1, function, *who, *times, units, units)
                )
            jobs.append(
                job(name, *steps).model_copy(update={"completed": draw.choice([None, at(span)])})
            )
        inferred = infer_profile("copy", jobs, reports)
        check = check_profile(inferred, jobs)
        assert all(use.simulated >= 0 for use in check.utilisation.values()), seed
        for one in jobs:
            for step in one.steps:
                assert any(step.function in m.functions for m in inferred.profile.machines), seed
