import numpy as np
import pytest

from messages.job import Job, Step
from shopsim.arrays import ALL_JOBS, NO_LUCK
from shopsim.engine import run
from shopsim.jobs import JobQueue, idle_start
from shopsim.shop import compile_shop
from shopsim.steps import StepTable
from shopsim.timing import job_costs, least_minutes, mean_and_variance, quickest_minutes
from tests.shopsim.shops import MONDAY, job, shop

FUNCTIONS = ["cut", "bend", "weld"]


def random_shop(random):
    def capability():
        return {"units_per_hour": random.uniform(5, 200), "setup_minutes": random.uniform(0, 20)}

    machines = [
        {
            "id": f"M{k}",
            "cost_per_hour": random.uniform(0, 90),
            "functions": {name: capability() for name in FUNCTIONS[k % 3 :][:2]},
        }
        for k in range(5)
    ]
    return compile_shop(shop(*machines))


def random_jobs(random, count, functions=FUNCTIONS):
    def steps():
        names = random.choice(functions, random.integers(1, 5)).tolist()
        return [Step(function=name, quantity=random.uniform(0, 50)) for name in names]

    dues = [None, MONDAY.replace(hour=15), MONDAY.replace(hour=20)]
    return [Job(id=f"J{k}", arrival=MONDAY, steps=steps(), due=dues[k % 3]) for k in range(count)]


def as_lists(table):
    return [as_lists(part) if isinstance(part, tuple) else part.tolist() for part in table]


def test_every_field_of_a_step_has_a_column():
    assert {name.replace("hours", "minutes") for name in Step.model_fields} <= {*StepTable._fields}


@pytest.mark.parametrize("seed", range(10))
def test_taking_and_joining_tables_equals_taking_and_joining_their_jobs(seed):
    random = np.random.default_rng(seed)
    compiled, jobs = random_shop(random), random_jobs(random, 8, [*FUNCTIONS, "unknown"])
    chosen, later = random.integers(0, 8, seed), random_jobs(random, seed % 3)
    tables = JobQueue.of(compiled, jobs).take(chosen).join(JobQueue.of(compiled, later))
    assert as_lists(tables) == as_lists(JobQueue.of(compiled, [jobs[k] for k in chosen] + later))


@pytest.mark.parametrize("seed", range(10))
def test_the_costs_of_a_batch_equal_those_of_each_job(seed):
    random = np.random.default_rng(seed)
    shops = [random_shop(random) for _ in range(3)]
    jobs = random_jobs(random, 12, [*FUNCTIONS, "unknown"])
    each = [[np.inf if s.missing_function(j) else s.cost(j) for s in shops] for j in jobs]
    assert job_costs([s.rates for s in shops], jobs) == pytest.approx(np.array(each))


@pytest.mark.parametrize("seed", range(10))
def test_the_estimates_of_a_step_agree_with_its_simulated_time_on_each_machine(seed):
    random = np.random.default_rng(seed)
    compiled = random_shop(random)
    jobs = [job(f"J{k}", ("bend", random.uniform(0, 50))) for k in range(4)]
    able = [machine for machine in compiled.profile.machines if "bend" in machine.functions]

    def simulated(machine, alone):
        own = compile_shop(shop(machine))
        arrays = JobQueue.of(own, [alone]).compile(own)
        records = run(own.arrays, arrays, idle_start(own, arrays.ready[0]), NO_LUCK, ALL_JOBS)
        return records.busy_minutes[0]

    minutes = np.array([[simulated(machine, alone) for alone in jobs] for machine in able])
    setups = np.array([[machine.functions["bend"].setup_minutes] for machine in able])
    rows, steps = compiled.arrays.capabilities, JobQueue.of(compiled, jobs).steps
    assert quickest_minutes(rows, steps) == pytest.approx(minutes.min(axis=0))
    assert least_minutes(rows, steps) == pytest.approx((minutes - setups).min(axis=0))
    mean, variance = np.array(mean_and_variance(rows, steps, 1))[
        :, rows.function == steps.function[0]
    ]
    assert (mean, variance) == (
        pytest.approx(minutes.mean(axis=1)),
        pytest.approx(minutes.var(axis=1)),
    )
