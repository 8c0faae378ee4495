import pytest

from messages import InputError
from shopsim.jobs import JobQueue
from shopsim.runs.simulation import simulate
from shopsim.shop import compile_shop
from shopsim.timing import least_minutes, mean_minutes, quickest_minutes
from tests.shopsim.shops import at, ends, job, machine, shift, shop, trace

HOUR = 60


def places(profile, jobs):
    return [(row.job, row.machine, row.start) for row in trace(profile, jobs)]


def test_a_setup_is_paid_first_and_at_each_change_of_function():
    profile = shop(machine("M", "cut fold", setup=5))
    rows = trace(profile, [job("J", ("cut", 10), ("cut", 10), ("fold", 10))])
    assert [(row.start, row.end) for row in rows] == [(0, 15), (15, 25), (25, 40)]


@pytest.mark.parametrize(("rule", "order"), [("fifo", "ABCD"), ("edd", "ADBC"), ("spt", "ACDB")])
def test_a_free_machine_takes_a_step_by_the_dispatch_rule(rule, order):
    jobs = [
        job("A", 60),
        job("B", 30, arrival=1, due=900),
        job("C", 10, arrival=2),
        job("D", 20, arrival=3, due=800),
    ]
    assert "".join(row.job for row in trace(shop(dispatch=rule), jobs)) == order


def test_the_shortest_step_counts_its_setup():
    profile = shop(machine("M", "cut fold", setup=15), dispatch="spt")
    jobs = [
        job("A", ("cut", 5)),
        job("B", ("fold", 10), arrival=1),
        job("C", ("cut", 20), arrival=2),
    ]
    assert [row.job for row in trace(profile, jobs)] == ["A", "C", "B"]


def test_all_that_happens_at_an_instant_is_known_before_anything_starts():
    jobs = [job("A", 10), job("long", 50, arrival=5), job("short", 1, arrival=10)]
    assert ends(shop(dispatch="spt"), jobs) == {"A": 10, "short": 11, "long": 61}


def test_ties_follow_the_order_of_machines_and_of_jobs():
    profile = shop(machine("Z", cell="z"), machine("A", cell="a"))
    jobs = [job("y", 10), job("x", 10), job("w", 10)]
    assert places(profile, jobs) == [("y", "Z", 0), ("x", "A", 0), ("w", "Z", 10)]


def test_a_step_waits_for_its_operator_to_come_on_shift():
    profile = shop(
        machine("A"),
        machine("B"),
        shifts=[shift("06:00", "22:00")],
        operators=[{"id": "op", "functions": ["work"], "shifts": [shift("14:00", "22:00")]}],
    )
    rows = trace(profile, [job("J", 2 * HOUR, arrival=6 * HOUR)])
    assert rows == [("J", 1, "A", "op", 14 * HOUR, 16 * HOUR)]


def test_one_operator_runs_one_machine_at_a_time_and_serves_the_longest_wait():
    operators = [{"id": "op", "functions": ["cut", "fold"]}]
    profile = shop(machine("A", "cut"), machine("B", "fold"), operators=operators)
    jobs = [
        job("1", ("cut", 10)),
        job("2", ("fold", 10), arrival=1),
        job("3", ("cut", 10), arrival=2),
    ]
    assert ends(profile, jobs) == {"1": 10, "2": 20, "3": 30}


def test_a_step_pauses_for_planned_downtime_and_others_avoid_the_machine():
    service = [{"start": at(10), "end": at(40)}]
    assert ends(shop(machine("M", downtime=service)), [job("J", 20)]) == {"J": 50}
    profile = shop(machine("M", downtime=service), machine("N"))
    assert places(profile, [job("J", 20, arrival=15)]) == [("J", "N", 15)]


def two_cells(**more):
    machines = [machine("printer", "print", cell="a"), machine("far", "cut bind", cell="b")]
    return shop(*machines, machine("near", "cut", cell="a"), move_minutes=7, **more)


BLOCKED = [job("first", ("print", 1), ("cut", 100)), job("second", ("print", 1), ("cut", 10))]


def test_a_job_stays_in_its_cell_even_while_a_machine_elsewhere_is_idle():
    assert ends(two_cells(), BLOCKED) == {"first": 101, "second": 111}
    assert simulate(two_cells(), BLOCKED).summary().moves.mean == 0


def test_a_job_may_be_let_out_of_a_busy_cell():
    profile = two_cells(leave_busy_cell=True)
    assert ends(profile, BLOCKED) == {"first": 101, "second": 2 + 7 + 10}
    assert simulate(profile, BLOCKED).summary().moves.mean == 1


def test_a_job_moves_when_its_cell_cannot_do_the_next_step():
    jobs = [job("J", ("print", 10), ("bind", 10), ("cut", 10))]
    assert places(two_cells(), jobs) == [("J", "printer", 0), ("J", "far", 17), ("J", "far", 27)]


def test_a_wait_comes_between_steps_and_holds_no_machine():
    profile = shop(waits={"work": {"minutes": 100}})
    assert ends(profile, [job("A", 10, 10), job("B", 10)]) == {"A": 120, "B": 20}


def test_a_step_of_no_length_takes_no_time():
    assert ends(shop(), [job("J", 30, 0, 20)]) == {"J": 50}


@pytest.mark.parametrize("shifts", [[], [shift("08:00", "16:00")]])
def test_a_job_of_nothing_ends_on_arrival(shifts):
    profile, jobs = shop(shifts=shifts), [job("J", 0, 0, arrival=90, due=90)]
    assert [(row.start, row.end) for row in trace(profile, jobs)] == [(90, 90)] * 2
    summary = simulate(profile, jobs).summary()
    assert (summary.late.mean, summary.makespan_minutes.mean, summary.bottleneck) == (0, 0, None)


@pytest.mark.parametrize(
    ("function", "more", "cause"),
    [
        ("emboss", {}, "no machine"),
        ("work", {"operators": [{"id": "op", "functions": ["other"]}]}, "no operator"),
        (
            "work",
            {
                "shifts": [shift("08:00", "16:00")],
                "operators": [
                    {"id": "op", "functions": ["work"], "shifts": [shift("16:00", "08:00")]}
                ],
            },
            "never on shift",
        ),
    ],
)
def test_a_job_that_can_never_be_done_is_named_with_its_function(function, more, cause):
    with pytest.raises(InputError, match=f"job 'J7' needs '{function}'.*{cause}"):
        simulate(shop(**more), [job("J7", (function, 1))])


def test_a_job_that_would_outlast_the_calendar_is_named():
    breakdowns = {"mean_hours_between": 100, "mean_repair_hours": 1}
    profile = shop(
        machine("M", speed=1e-9, breakdowns=breakdowns), shifts=[shift("08:00", "16:00")]
    )
    with pytest.raises(InputError, match="job 'huge' would not be through 'work'"):
        simulate(profile, [job("behind", 0, arrival=1), job("huge", 1e12)])


def test_time_and_cost_each_take_the_best_machine_for_them():
    quick = machine("quick", speed=120, setup=5, cost_per_hour=120)
    compiled = compile_shop(shop(quick, machine("cheap", setup=10, cost_per_hour=30)))
    order = job("J", 60)
    rows, steps = compiled.arrays.capabilities, JobQueue.of(compiled, [order]).steps
    assert quickest_minutes(rows, steps) == [30 + 5]
    assert least_minutes(rows, steps) == [30]
    assert mean_minutes(rows, steps) == pytest.approx([40 + 7.5])
    assert compiled.cost(order) == (60 + 10) / 60 * 30
    assert compiled.missing_function(job("K", 1, ("emboss", 1))) == "emboss"
