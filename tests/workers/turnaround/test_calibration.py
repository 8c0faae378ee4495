import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from workers.turnaround.learning.journal import JournalEntry, promises
from workers.turnaround.model.calibration import Calibration, completed_errors, margins


def closed(errors):
    return np.array(errors, float), np.zeros(len(errors), bool)


def test_of_19_errors_the_18th_is_met_nine_times_in_ten():
    errors, is_open = closed(range(19, 0, -1))
    assert margins(errors, is_open, np.array([0.9])) == [18]
    assert Calibration.of(errors, is_open).promised == pytest.approx(18, abs=1e-3)


def test_with_8_errors_there_is_too_little_to_say():
    assert margins(*closed(range(1, 9)), np.array([0.9])) == [np.inf]
    assert Calibration.of(*closed(range(1, 9))) is None
    assert Calibration.of(*closed(range(1, 10))).promised == pytest.approx(9, abs=1e-3)


@given(st.lists(st.integers(-50, 50), max_size=60), st.integers(1, 99))
def test_with_no_open_job_the_margin_is_the_conformal_rank(errors, percent):
    rank = -(-percent * (len(errors) + 1) // 100)
    wanted = sorted(errors)[rank - 1] if rank <= len(errors) else np.inf
    assert margins(*closed(errors), np.array([percent / 100])) == [wanted]


def test_open_jobs_keep_the_slow_ones_from_being_hidden():
    random = np.random.default_rng(0)
    takes, has_had = random.exponential(1, 20_000), random.uniform(0, 5, 20_000)
    seen, is_open = np.minimum(takes, has_had), takes > has_had
    truth = np.log(10)
    assert np.quantile(takes[~is_open], 0.9) < 0.8 * truth
    assert Calibration.of(seen, is_open).promised == pytest.approx(truth, rel=0.04)
    completed = completed_errors(seen, is_open)
    assert np.quantile(completed, 0.9) == pytest.approx(truth, rel=0.04)
    assert (completed >= seen).all()
    assert (completed == seen)[~is_open].all()


def test_the_chance_agrees_with_the_median_and_the_promise():
    calibration = Calibration.of(*closed(np.random.default_rng(0).normal(size=500)), aim=0.95)
    limits = np.array([-np.inf, calibration.median, calibration.promised, np.inf])
    assert calibration.chance(limits) == pytest.approx([0, 0.5, 0.9, 1])


def test_a_promise_counts_only_once_its_time_has_come():
    def entry(promised, completed):
        return JournalEntry("J", None, 0, 0, promised, 0, 1, 1, completed)

    journal = [entry(5, 5), entry(5, 6), entry(5, None), entry(20, 3), entry(20, None)]
    assert promises(journal, now=10) == [True, False, False]
