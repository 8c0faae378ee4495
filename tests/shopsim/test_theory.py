"""Mean waits against queueing theory. The tolerances are about four standard errors."""

import math

import numpy as np
import pytest

from messages.job import Job, Step
from shopsim.arrays import ALL_JOBS
from shopsim.calendars import to_minutes
from shopsim.engine import run
from shopsim.jobs import JobQueue
from shopsim.luck import lucks
from shopsim.runs.figures import first_start
from shopsim.shop import compile_shop
from shopsim.steps import JobTerms, StepTable
from tests.shopsim.shops import MONDAY, machine, shop

JOBS = 600_000
SERVICE_MINUTES = 10


def mean_wait_and_service(profile, load, quantities, random):
    compiled = compile_shop(profile)
    gaps = random.exponential(SERVICE_MINUTES / load / len(profile.machines), JOBS)
    plain = Job(id="J", arrival=MONDAY, steps=[Step(function="any", quantity=1)])
    first = np.zeros(JOBS, np.int64)
    steps = StepTable.of([plain.steps], lambda _: 0).take(first)
    steps = steps._replace(quantity=np.asarray(quantities, float))
    arrivals = to_minutes(MONDAY) + np.cumsum(gaps)
    jobs = JobQueue.arriving(steps, JobTerms.of([plain]).take(first), arrivals).compile(compiled)
    luck = next(lucks(compiled, jobs, seed=1))
    records = run(compiled.arrays, jobs, first_start(compiled, jobs), luck, ALL_JOBS)
    return np.mean(records.start - jobs.ready), np.mean(records.end - records.start)


@pytest.mark.parametrize(("servers", "load"), [(1, 0.6), (3, 0.7), (8, 0.75)])
def test_m_m_c_waits_follow_erlang_c(servers, load):
    offered = servers * load
    queued = offered**servers / math.factorial(servers) / (1 - load)
    chance = queued / (queued + sum(offered**k / math.factorial(k) for k in range(servers)))
    random = np.random.default_rng(servers)
    profile = shop(*(machine(f"M{k}") for k in range(servers)))
    wait, _ = mean_wait_and_service(
        profile, load, random.exponential(SERVICE_MINUTES, JOBS), random
    )
    assert wait == pytest.approx(chance * SERVICE_MINUTES / (servers - offered), rel=0.05)


@pytest.mark.parametrize("variability", [0, 0.5, 1.2])
def test_m_g_1_waits_follow_pollaczek_and_khinchine(variability):
    load, quantities = 0.6, np.full(JOBS, SERVICE_MINUTES)
    random = np.random.default_rng(0)
    wait, service = mean_wait_and_service(shop(variability=variability), load, quantities, random)
    assert service == pytest.approx(SERVICE_MINUTES, rel=0.007)
    expected = load / (1 - load) * SERVICE_MINUTES * (1 + variability**2) / 2
    assert wait == pytest.approx(expected, rel=0.04)


def test_breakdowns_stretch_work_by_the_share_of_time_that_a_machine_is_down():
    profile = shop(machine("M", breakdowns={"mean_hours_between": 4, "mean_repair_hours": 1}))
    quantities = np.full(JOBS, SERVICE_MINUTES)
    _, service = mean_wait_and_service(profile, 0.6, quantities, np.random.default_rng(0))
    assert service == pytest.approx(SERVICE_MINUTES * (4 + 1) / 4, rel=0.01)
