from itertools import islice

import numpy as np
import pytest

from shopsim.arrays import ALL_JOBS, NO_LUCK
from shopsim.engine import run
from shopsim.enterprise import cell_case
from shopsim.jobs import compile_jobs
from shopsim.luck import lucks
from shopsim.runs.figures import estimates, first_start, measure, replicate
from shopsim.runs.simulation import simulate
from shopsim.shop import compile_shop
from shopsim.timing import scale_times
from tests.shopsim.shops import job, machine, random_case, shift, shop, trace

BREAKDOWNS = {"mean_hours_between": 2, "mean_repair_hours": 1}


@pytest.fixture(scope="module")
def case():
    profile, jobs = cell_case(jobs=60, machines=20)
    compiled = compile_shop(profile)
    return compiled, compile_jobs(compiled, jobs)


def test_the_figures_of_a_small_run():
    profile = shop(machine("M"), machine("idle", "other"), shifts=[shift("08:00", "16:00")])
    # A ends at 14:00, exactly when due. B pauses overnight and ends at 10:00, 18 hours late.
    jobs = [job("A", 360, arrival=420, due=840), job("B", 240, arrival=480, due=960)]
    summary = simulate(profile, jobs).summary()
    assert summary.late == (1, None)
    assert summary.tardiness_minutes.mean == 18 * 60 / 2
    assert summary.turnaround_minutes.mean == (7 + 26) * 60 / 2
    assert summary.makespan_minutes.mean == 27 * 60
    assert summary.utilisation == {"M": (1, None), "idle": (0, None)}
    assert summary.bottleneck == "M"


def test_no_jobs_give_figures_of_zero():
    summary = simulate(shop(), [], replications=2).summary()
    assert summary.makespan_minutes == summary.utilisation["M"] == (0, 0)


def test_a_layout_compared_with_itself_differs_by_exactly_nothing(case):
    renumbered = replicate(*case, 20, seed=3, cell=100 - case[0].arrays.cell)
    assert np.array_equal(renumbered.figures, replicate(*case, 20, seed=3).figures)
    assert not np.array_equal(renumbered.figures, replicate(*case, 20, seed=4).figures)


def test_two_layouts_meet_the_same_step_times_and_breakdowns():
    def spans(*machines):
        rows = trace(shop(*machines, variability=0.5, move_minutes=9), jobs, seed=5)
        return {(row.job, row.step): pytest.approx(row.end - row.start, abs=1e-4) for row in rows}

    jobs = [job(f"J{k}", ("cut", 50), ("fold", 50)) for k in range(20)]
    cutter = machine("cutter", "cut", breakdowns=BREAKDOWNS)
    assert spans(cutter, machine("folder", "fold")) == spans(
        cutter, machine("folder", "fold", cell="b")
    )


def test_a_replication_does_not_depend_on_how_many_are_run():
    profile = shop(
        machine("M", breakdowns=BREAKDOWNS),
        variability=0.3,
        waits={"work": {"minutes": 20, "variability": 1}},
    )
    compiled = compile_shop(profile)
    jobs = compile_jobs(compiled, [job(f"J{k}", 5, 9, arrival=30 * k) for k in range(900)])
    start = first_start(compiled, jobs)
    one_by_one = [
        measure(compiled.calendar, jobs, run(compiled.arrays, jobs, start, luck, ALL_JOBS))
        for luck in islice(lucks(compiled, jobs, 7), 30)
    ]
    assert len(set(one_by_one)) == 30
    for count in (1, 5, 30):
        assert np.array_equal(replicate(compiled, jobs, count, 7).figures, one_by_one[:count])


def test_an_interval_follows_students_t():
    (estimate,) = estimates(np.array([[1.0], [2.0], [3.0], [6.0]]))
    assert estimate == pytest.approx((3, 3.182446 * (14 / 3) ** 0.5 / 2))
    assert estimate.interval() == (0, 3 + estimate.margin)


def test_a_mask_gives_what_leaving_the_jobs_out_gives():
    for seed in range(30):
        profile, jobs = random_case(seed)
        compiled, mask = compile_shop(profile), np.arange(len(jobs)) % 3 != 1
        every = compile_jobs(compiled, jobs)
        some = compile_jobs(compiled, [j for j, kept in zip(jobs, mask, strict=True) if kept])
        start = first_start(compiled, every)
        done = run(compiled.arrays, every, start, NO_LUCK, mask).done
        assert np.isnan(done[~mask]).all()
        assert np.array_equal(done[mask], run(compiled.arrays, some, start, NO_LUCK, ALL_JOBS).done)


def test_scaled_times_stretch_steps_and_setups():
    compiled = compile_shop(shop(machine("M", setup=5)))
    jobs = compile_jobs(compiled, [job("J", 10)])
    start = first_start(compiled, jobs)
    done = run(scale_times(compiled.arrays, 2.0), jobs, start, NO_LUCK, ALL_JOBS).done
    assert done[0] - start.now == 30


def test_arrays_of_another_shop_are_refused(case):
    with pytest.raises(ValueError, match="another shop"):
        replicate(*case, cell=np.zeros(3))
