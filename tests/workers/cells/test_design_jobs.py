"""Design jobs in a real Redis. Here the test takes the workers' part, to order their steps."""

import pytest

from messages.errors import InputError
from shopsim.floor import Floor
from shopsim.forecast import forecast
from tests.system import read_stream
from tests.workers.cells.shops import START, assert_valid, design, job, random_shop, shop_of
from workers.cells.request.request import Options
from workers.cells.search.progress import Checkpoint, Chunk, DesignProgress
from workers.cells.service import control, store, tasks
from workers.ledger.reads.shops import add_shops, read_profile
from workers.runtime.unreadable import list_unreadable

PROFILE, JOBS = random_shop(0, machines=16, functions=6)
SHORT = Options.of(cells="2-3", max_machines=9, simulations=500)
ENDLESS = Options.of(cells="2-3", max_machines=9, simulations=10**6)

SPLIT = shop_of(
    {"A": ("x", "a"), "B": ("y", "b"), "C": ("x", "c"), "D": ("y", "d")}, move_minutes=30
)


def work(db, chunks=10**6):
    while chunks and (owed := store.owed(db)):
        stage, number, job_id = owed[0].arguments
        tasks.work_on(db, job_id, Chunk(stage, number))
        chunks -= 1


def endings(db):
    return [event.data for event in read_stream(db, db.keys.ops)]


def test_a_job_gives_what_a_run_without_a_server_gives_and_announces_it(db):
    job_id = control.submit(db, PROFILE, JOBS, SHORT).id
    assert control.read_status(db, job_id).job.state == "queued"
    work(db)
    status = control.read_status(db, job_id)
    assert (status.job.state, status.job.progress.share) == ("finished", 1)
    assert status.result.designs == design(PROFILE, JOBS, SHORT).designs
    (ending,) = endings(db)
    assert (ending.design, ending.shop, ending.state) == (job_id, "shop", "finished")
    assert ending.scores["moves"] == status.result.design().moves
    assert ending.scores["current_late"] == status.result.current.late


def test_a_repeated_or_stale_chunk_changes_nothing(db):
    job_id, done = control.submit(db, PROFILE, JOBS, SHORT).id, []
    while owed := store.owed(db):
        done.append(Chunk(*owed[0].arguments[:2]))
        tasks.work_on(db, job_id, done[-1])
        before = control.read_status(db, job_id)
        for chunk in done:
            assert tasks.work_on(db, job_id, chunk) is None
            assert store.commit_gain(db, job_id, chunk, Checkpoint(simulations=9), 0) is None
            assert store.commit_end(db, job_id, chunk, "too late") is None
        assert control.read_status(db, job_id) == before
    assert len(endings(db)) == 1


def test_each_worker_gets_a_chunk_and_overlapping_seconds_count_once():
    options, progress = Options.of(cells=2, seconds=3), DesignProgress(open=[])
    progress.open_more(options, Checkpoint(), workers=2)
    assert progress.open == [0, 1]
    for number, began, ended in [(0, 10, 11), (1, 10.5, 11.5), (2, 60, 61)]:
        progress.close(Chunk("searching", number), began, ended)
        progress.open_more(options, Checkpoint(), workers=2)
    assert (progress.seconds, progress.open) == (2.5, [3, 4])


def test_cancelling_keeps_the_front_so_far(db):
    job_id = control.submit(db, PROFILE, JOBS, ENDLESS).id
    work(db, chunks=3)
    so_far = control.read_status(db, job_id)
    assert (so_far.job.state, so_far.result) == ("running", None)
    with pytest.raises(InputError, match="still running"):
        control.apply(db, job_id)

    control.cancel(db, job_id)
    assert tasks.work_on(db, job_id, so_far.job.progress.chunks()[0]) is None
    work(db, chunks=1)
    control.cancel(db, job_id)
    status = control.read_status(db, job_id)
    assert status.front == so_far.front
    assert_valid(PROFILE, ENDLESS, status.result.design())
    assert (store.owed(db), [ending.state for ending in endings(db)]) == ([], ["cancelled"])


def test_a_job_that_is_cancelled_before_it_starts_ends_at_once(db):
    job_id = control.submit(db, PROFILE, JOBS, ENDLESS).id
    assert control.cancel(db, job_id).state == "cancelled"
    assert (store.owed(db), [ending.scores for ending in endings(db)]) == ([], [{}])
    with pytest.raises(InputError, match="before it had found a design"):
        control.read_result(db, job_id)


def test_a_chunk_that_raises_fails_its_job(db, monkeypatch):
    job_id = control.submit(db, PROFILE, JOBS, SHORT).id
    monkeypatch.setattr(tasks, "do_chunk", lambda *_: 1 / 0)
    work(db)
    assert [ending.state for ending in endings(db)] == ["failed"]
    with pytest.raises(InputError, match="failed: internal error"):
        control.read_result(db, job_id)


@pytest.mark.parametrize("field", [store.REQUEST, store.CHECKPOINT])
def test_a_job_with_an_unreadable_part_fails_and_says_why_or_can_be_cancelled(db, field):
    cancelled, failed = (control.submit(db, PROFILE, JOBS, SHORT).id for _ in range(2))
    for job_id in (cancelled, failed):
        db.redis.hset(db.keys.design(job_id), field, "damaged")
    assert control.cancel(db, cancelled).state == "cancelled"
    work(db)
    with pytest.raises(InputError, match=f"failed: the stored {field} of design job {failed}"):
        control.read_result(db, failed)
    assert db.redis.xrange(db.keys.unreadable_copies)[-1][1][b"text"] == b"damaged"


def test_an_unreadable_job_is_kept_reported_and_passed_by(db, monkeypatch):
    monkeypatch.setattr(control, "MOST_OPEN_JOBS", 1)
    damaged = control.submit(db, PROFILE, JOBS, SHORT).id
    db.redis.hset(db.keys.designs, damaged, "{}")
    sound = control.submit(db, SPLIT, [job(1, "a b")], Options.of(cells=2)).id
    work(db)
    assert [(each.id, each.state) for each in control.list_jobs(db)] == [(sound, "finished")]
    db.redis.hset(db.keys.design(sound), store.RESULT, "{}")
    for job_id in (damaged, sound):
        with pytest.raises(InputError, match="cannot be read"):
            control.read_status(db, job_id)
    assert {report.field for report in list_unreadable(db)} == {damaged, store.RESULT}


def test_a_chunk_that_keeps_killing_its_worker_fails_its_job(db):
    job_id = control.submit(db, PROFILE, JOBS, SHORT).id
    begun = [store.begin_chunk(db, job_id, Chunk("starting", 0)) for _ in range(7)]
    assert [bool(each) for each in begun] == [True] * 5 + [False] * 2
    assert (store.owed(db), [ending.state for ending in endings(db)]) == ([], ["failed"])


def test_only_the_latest_ended_jobs_are_kept(db, monkeypatch):
    monkeypatch.setattr(store, "JOBS_KEPT", 2)
    still_open, *others = (control.submit(db, PROFILE, JOBS, SHORT).id for _ in range(5))
    for job_id in others:
        control.cancel(db, job_id)
    assert [each.id for each in control.list_jobs(db)] == [others[3], others[2], still_open]
    assert len(db.redis.keys(db.keys.design("*"))) == 3
    with pytest.raises(InputError, match="no design job"):
        control.read_status(db, others[0])


def test_open_jobs_are_limited(db, monkeypatch):
    monkeypatch.setattr(control, "MOST_OPEN_JOBS", 1)
    control.submit(db, PROFILE, JOBS, SHORT)
    with pytest.raises(InputError, match="the limit"):
        control.submit(db, PROFILE, JOBS, SHORT)


@pytest.fixture
def finished(db):
    job_id = control.submit(db, SPLIT, [job(1, "a b"), job(2, "c d")], Options.of(cells=2)).id
    work(db)
    return job_id


def test_applying_a_design_changes_the_forecast_and_can_be_undone(db, finished):
    def minutes():
        done = forecast(read_profile(db, "shop"), Floor(START), [job(9, "a b")])["J9"]
        return (done - START).total_seconds() / 60

    add_shops(db, [SPLIT.model_copy(update={"move_minutes": 45})])
    control.apply(db, finished)
    assert (minutes(), control.read_status(db, finished).job.applied) == (20, 1)
    control.apply(db, finished, 0)
    assert minutes() == 20 + 45


def test_a_design_is_applied_only_to_a_shop_with_the_same_machines(db, finished):
    with pytest.raises(InputError, match="no shop 'shop'"):
        control.apply(db, finished)
    add_shops(db, [SPLIT.model_copy(update={"machines": SPLIT.machines[1:]})])
    with pytest.raises(InputError, match="no longer has machine 'A'"):
        control.apply(db, finished)
    with pytest.raises(InputError, match="no design 2; choose one from 1 to 1"):
        control.apply(db, finished, 2)
