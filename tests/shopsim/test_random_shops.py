from collections import defaultdict
from itertools import pairwise

import pytest

from messages.shop import Breakdowns
from shopsim.runs.simulation import simulate
from tests.shopsim.shops import TICK, ends, minutes, random_case, trace
from tests.shopsim.simpy_model import Model, can_work

SEEDS = [range(first, first + 50) for first in range(0, 300, 50)]


@pytest.mark.parametrize("seeds", SEEDS, ids=str)
def test_an_independent_simpy_model_gives_the_same_completions_and_moves(seeds):
    for seed in seeds:
        profile, jobs = random_case(seed)
        model = Model(profile, jobs)
        assert ends(profile, jobs) == model.done, seed
        assert simulate(profile, jobs).summary().moves.mean == model.moves, seed


@pytest.mark.parametrize("seeds", SEEDS, ids=str)
def test_every_trace_is_possible_whatever_the_luck(seeds):
    for seed in seeds:
        profile, jobs = random_case(seed)
        profile = with_chance(profile)
        rows = trace(profile, jobs, seed)
        assert_nobody_is_in_two_places(rows)
        assert_steps_are_in_order_and_able(profile, jobs, rows)
        for row in rows:
            machine, operator = holders(profile, row)
            assert can_work(profile, row.start + 1e-3, machine, operator), (seed, row)
            assert can_work(profile, row.end - 1e-3, machine, operator), (seed, row)


@pytest.mark.parametrize("seeds", SEEDS[:2], ids=str)
def test_a_step_gets_exactly_its_minutes_while_shop_machine_and_operator_can_work(seeds):
    for seed in seeds:
        profile, jobs = random_case(seed)
        steps, last_function = {job.id: job.steps for job in jobs}, {}
        for row in sorted(trace(profile, jobs), key=lambda row: row.start):
            machine, operator = holders(profile, row)
            step = steps[row.job][row.step - 1]
            how = machine.functions[step.function]
            setup = how.setup_minutes * (last_function.get(machine.id) != step.function)
            last_function[machine.id] = step.function
            ticks = range(int(row.start), int(row.end), TICK)
            worked = TICK * sum(can_work(profile, tick, machine, operator) for tick in ticks)
            assert worked == 60 * step.quantity / how.units_per_hour + setup, (seed, row)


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
        own = sorted(row for row in rows if row.job == job.id)
        assert [row.step for row in own] == list(range(1, len(job.steps) + 1))
        times = [minutes(job.arrival), *(time for row in own for time in (row.start, row.end))]
        assert times == sorted(times)
        for row, step in zip(own, job.steps, strict=True):
            machine, operator = holders(profile, row)
            assert step.function in machine.functions
            assert step.function in operator.functions if profile.operators else operator is None
