import numpy as np
import pytest

from messages.shop_events import JobCancelled, JobCompleted
from tests.workers.turnaround import shops
from tests.workers.turnaround.shops import arrived, event, job, profile
from workers.turnaround.baselines.fitting import CleanedJobs, fit_network
from workers.turnaround.baselines.paper import Network, TimeScale, paper_features

FUNCTIONS = ("print", "bind", "pack")
STAFFED = profile(
    shifts=[{"days": ["mon", "tue"], "start": "00:00", "end": "08:00"}],
    operators=[{"id": "ann", "functions": FUNCTIONS}, {"id": "bo", "functions": ["bind"]}],
)


def test_twenty_hours_are_seven_bins_of_three():
    assert TimeScale().bins(np.array([20, 21, 21.01]) * 60).tolist() == [7, 7, 8]


@pytest.mark.parametrize(
    ("recipe", "available"),
    [(TimeScale(), 7), (TimeScale(shift_adjusted=False), 23), (TimeScale(binned=True), 3)],
)
def test_the_five_groups_of_features(recipe, available):
    events = [
        arrived(job("gone", 0, print=100)),
        event(JobCompleted, "gone", 2),
        arrived(job("open", 1, print=10, bind=20, pack=30)),
        arrived(job("this", 3, due=26, print=1, bind=2)),
        arrived(job("yet to come", 4, print=1000)),
    ]
    [row] = paper_features(shops.history(events), np.array([2]), FUNCTIONS, STAFFED, recipe)
    quantity, workload, stations, operators = [1, 2, 0], [10, 20, 0], [2, 1, 0], [1, 2, 0]
    assert row.tolist() == [*quantity, *workload, *stations, *operators, available]


def test_cleaning_says_what_it_dropped_and_why():
    events = []
    for k, took in enumerate([1, 2, 3] * 4 + [5_000]):
        events += [arrived(job(f"J{k}", k, print=1)), event(JobCompleted, f"J{k}", k + took)]
    events += [arrived(job("rare", 1, pack=1)), event(JobCompleted, "rare", 3)]
    events += [arrived(job("backwards", 9, print=1)), event(JobCompleted, "backwards", 8)]
    events += [arrived(job("off", 1, print=1)), event(JobCancelled, "off", 2)]
    events += [arrived(job("open", 1, print=1))]
    history = shops.history(events, (*shops.JOB_EVENTS, JobCancelled))
    assert CleanedJobs.of(history, None, TimeScale()).cleaning._asdict() == {
        "kept": 12,
        "unfinished": 1,
        "bad_records": 2,
        "outliers": 1,
        "rare_types": 1,
    }


@pytest.mark.parametrize("recipe", [TimeScale(), TimeScale(binned=True, bin_hours=1)])
def test_the_network_learns_and_survives_being_stored(recipe):
    history = shops.history(shops.usual_events())
    lessons = CleanedJobs.of(history, profile(), recipe)
    network = Network.model_validate_json(fit_network(lessons).model_dump_json())
    errors = network.completions(history, lessons.jobs, profile()) - history.jobs.left[lessons.jobs]
    assert (
        np.abs(errors).mean() < 0.65 * np.abs(lessons.minutes - np.median(lessons.minutes)).mean()
    )
