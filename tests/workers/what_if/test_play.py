"""The same jobs under two profiles. A machine makes one unit an hour, unless a test says more."""

import pytest

from messages import InputError
from tests.ledger import at, job, profile
from workers.what_if.play import RecordedJob, play_both

FRAGILE = {"breakdowns": {"mean_hours_between": 5, "mean_repair_hours": 2}}


def saw(name="saw", speed=1, **fields):
    return {"id": name, "functions": {"cut": {"units_per_hour": speed}}} | fields


def shop(*machines, **fields):
    return profile(machines=machines, **fields)


def recorded(count, hours_apart=0, due_hours=5, is_order=False, **fields):
    arrivals = [k * hours_apart for k in range(count)]
    jobs = (
        job(f"J{k}", ("cut", 2), arrival=at(hour), due=at(hour + due_hours), **fields)
        for k, hour in enumerate(arrivals)
    )
    return [RecordedJob(one, is_order) for one in jobs]


def figures(outcome):
    return outcome.late, outcome.turnaround_minutes / 60, outcome.cost


def test_a_second_machine_is_worked_out_exactly_where_nothing_is_left_to_chance():
    one = saw(cost_per_hour=10)
    found = play_both(shop(one), shop(one, saw("new", cost_per_hour=30)), recorded(4))
    # Done after 2, 4, 6 and 8 hours, or after 2, 2, 4 and 4.
    assert (figures(found.current), figures(found.changed)) == ((2, 5, 80), (0, 3, 160))
    assert (found.runs, found.difference.intervals.late) == (1, (-2, -2))
    assert found.changed.utilisation == {"saw": 1, "new": 1}


def test_a_machine_that_no_job_needs_changes_no_luck_even_at_the_head_of_the_list():
    idle = {"id": "press", "functions": {"print": {"units_per_hour": 1}}} | FRAGILE
    before, after = (shop(*more, saw(**FRAGILE), variability=0.5) for more in ([], [idle]))
    found = play_both(before, after, recorded(30, hours_apart=3))
    low, high = found.current.intervals.turnaround_minutes
    assert low < found.current.turnaround_minutes < high
    assert found.difference.intervals.turnaround_minutes == (0, 0)


def test_the_same_luck_shows_a_gain_that_is_smaller_than_either_sides_interval():
    before, after = (shop(saw(speed=speed), variability=0.5) for speed in (1, 1.01))
    found = play_both(before, after, recorded(30, hours_apart=2.2))
    assert found.changed.intervals.turnaround_minutes[1] > found.current.turnaround_minutes
    assert found.difference.intervals.turnaround_minutes[1] < 0


def test_an_order_pays_its_freight_and_is_late_by_its_delivery():
    near, far = (shop(saw(), destinations={"n": {"hours": h, "cost": h}}) for h in (1, 4))
    found = play_both(near, far, recorded(1, is_order=True, destination="n"))
    assert (figures(found.current), figures(found.changed)) == ((0, 2, 3), (1, 2, 6))


def test_jobs_that_a_change_makes_impossible_are_left_out_of_both_sides_and_named():
    jobs = [*recorded(2), RecordedJob(job("P", ("print", 50), due=at(1)))]
    found = play_both(profile(), profile(functions=["cut"]), jobs)
    assert (found.jobs, found.current.late) == (2, 0)
    assert "could not make 1 of the 3 jobs" in found.warnings[0]
    with pytest.raises(InputError, match="no recorded job can be made under both"):
        play_both(profile(), profile(functions=["bind"]), jobs)


def test_a_holiday_outside_the_played_days_and_a_profile_far_from_the_truth_are_pointed_out():
    jobs = [
        RecordedJob(one.model_copy(update={"completed": one.due}))
        for one, _ in recorded(10, hours_apart=10)
    ]
    dates, fit = play_both(shop(saw()), shop(saw(), holidays=["2026-12-25"]), jobs).warnings
    assert "cannot show what changes on 2026-12-25" in dates
    assert "really took 5.0 hours, and takes 2.0" in fit
