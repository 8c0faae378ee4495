from collections import defaultdict
from itertools import pairwise
from statistics import mean

import pytest

from messages.shop import Breakdowns
from shopsim.floor import Floor
from shopsim.forecast import forecast
from shopsim.runs.simulation import simulate
from tests.shopsim.shops import TICK, at, ends, minutes, random_case, random_real_case, trace
from tests.shopsim.simpy_model import Model, can_work, is_able, uses_machine, work_minutes

SEEDS = [range(first, first + 50) for first in range(0, 300, 50)]
CASES = [
    *[pytest.param(random_case, seeds, id=f"plain-{seeds}") for seeds in SEEDS],
    *[pytest.param(random_real_case, seeds, id=f"real-{seeds}") for seeds in SEEDS[:3]],
]


@pytest.mark.parametrize(("draw_case", "seeds"), CASES)
def test_an_independent_simpy_model_gives_the_same_completions_and_moves(draw_case, seeds):
    for seed in seeds:
        profile, jobs = draw_case(seed)
        model, summary = Model(profile, jobs), simulate(profile, jobs).summary()
        assert ends(profile, jobs) == model.done, seed
        assert summary.moves.mean == model.moves, seed
        late = [job for job in jobs if job.due and model.done[job.id] > minutes(job.due)]
        assert summary.late.mean == len(late), seed
        turnaround = mean(model.done[job.id] - minutes(job.arrival) for job in jobs)
        assert summary.turnaround_minutes.mean == pytest.approx(turnaround), seed
        done = forecast(profile, Floor(at(-1)), jobs)
        assert {name: minutes(time) for name, time in done.items()} == model.done, seed


@pytest.mark.parametrize(("draw_case", "seeds"), CASES)
def test_every_trace_is_possible_whatever_the_luck(draw_case, seeds):
    for seed in seeds:
        profile, jobs = draw_case(seed)
        profile = with_chance(profile)
        rows = trace(profile, jobs, seed)
        assert_nobody_is_in_two_places(rows)
        assert_steps_are_in_order_and_able(profile, jobs, rows)
        for row in (row for row in rows if row.machine):
            machine, operator = holders(profile, row)
            assert can_work(profile, row.start + 1e-3, machine, operator), (seed, row)
            assert can_work(profile, row.end - 1e-3, machine, operator), (seed, row)


@pytest.mark.parametrize(("draw_case", "seeds"), [*CASES[:2], CASES[-1]])
def test_a_step_gets_exactly_its_minutes_while_shop_machine_and_operator_can_work(draw_case, seeds):
    for seed in seeds:
        profile, jobs = draw_case(seed)
        steps, last_step = {job.id: job.steps for job in jobs}, {}
        for row in (row for row in trace(profile, jobs) if row.machine):
            machine, operator = holders(profile, row)
            step = steps[row.job][row.step - 1]
            ticks = range(int(row.start), int(row.end), TICK)
            worked = TICK * sum(can_work(profile, tick, machine, operator) for tick in ticks)
            assert worked == work_minutes(machine, step, last_step.get(machine.id)), (seed, row)
            last_step[machine.id] = step


def test_renaming_the_cells_changes_nothing():
    names = {"a": "z", "b": None, None: "a"}
    for seed in range(40):
        profile, jobs = random_case(seed)
        renamed = tuple(m.model_copy(update={"cell": names[m.cell]}) for m in profile.machines)
        assert trace(profile.model_copy(update={"machines": renamed}), jobs) == trace(profile, jobs)


def with_chance(profile):
    breakdowns = Breakdowns(mean_hours_between=5, mean_repair_hours=1)
    machines = tuple(m.model_copy(update={"breakdowns": breakdowns}) for m in profile.machines)
    return profile.model_copy(update={"variability": 0.5, "machines": machines})


def holders(profile, row):
    machine = next(m for m in profile.machines if m.id == row.machine)
    return machine, next((o for o in profile.operators if o.id == row.operator), None)


def assert_nobody_is_in_two_places(rows):
    spans = defaultdict(list)
    for row in rows:
        for holder in filter(None, (row.machine, row.operator)):
            spans[holder].append((row.start, row.end))
    for held in spans.values():
        assert all(one[1] <= other[0] for one, other in pairwise(sorted(held)))


def assert_steps_are_in_order_and_able(profile, jobs, rows):
    for job in jobs:
        own = [row for row in rows if row.job == job.id]
        assert [(row.step, row.machine is None) for row in own] == [
            (number, is_away)
            for number, step in enumerate(job.steps, 1)
            for is_away in [False] * uses_machine(step) + [True] * bool(step.lead_hours)
        ]
        ready = minutes(max(job.arrival, job.release or job.arrival))
        for row in own:
            step = job.steps[row.step - 1]
            if row.machine:
                machine, operator = holders(profile, row)
                assert ready <= row.start <= row.end
                assert is_able(machine, step)
                assert step.function in operator.functions if profile.operators else not operator
            else:
                expected = pytest.approx((ready, ready + 60 * step.lead_hours), abs=1e-4)
                assert (row.start, row.end) == expected
                assert row.operator is None
            ready = row.end
