"""The state is a function of the set of events."""

from collections import Counter

from hypothesis import given, settings
from hypothesis import strategies as st

from messages.client import ShopClient
from messages.shop_events import (
    JobArrived,
    JobCancelled,
    JobCompleted,
    JobPaused,
    JobRefused,
    JobReopened,
    JobResumed,
    MachineDown,
    MachineUp,
    ReportRetracted,
    StepCompleted,
    StepStarted,
)
from tests.ledger import apply_all, at, job, profile
from tests.workers.routing.test_commit import Enterprise
from workers.ledger.reads.orders import read_order
from workers.ledger.reads.shops import (
    read_facts,
    read_jobs,
    read_live_shop,
    read_workload,
)
from workers.ledger.records.memory import MemoryLedger

times = st.integers(0, 5).map(at)
jobs = st.sampled_from(["J1", "J2"])
units = st.integers(0, 30).map(lambda tenths: tenths / 10)
steps = st.lists(
    st.fixed_dictionaries({"function": st.sampled_from(["cut", "bind"]), "quantity": units}),
    min_size=1,
    max_size=3,
)
revisions, numbers = st.integers(1, 3), st.integers(1, 3)
sequences = st.sampled_from([None, None, None, "9", "10", "1a"])
machines = st.sampled_from(["cut", "bind"])


def events_of(kind, subject=jobs, **data):
    attributes = {"data": st.fixed_dictionaries(data)} if data else {}
    return st.builds(kind.new, times, subject=subject, sequence=sequences, **attributes)


events = st.one_of(
    events_of(JobArrived, steps=steps, revision=revisions),
    events_of(JobArrived, steps=steps),
    events_of(StepCompleted, step=numbers, quantity=st.none() | units, revision=revisions),
    events_of(StepCompleted, step=numbers, quantity=st.none() | units),
    events_of(JobArrived) | events_of(JobArrived, due=times),
    events_of(JobPaused, until=st.none() | times) | events_of(JobResumed),
    events_of(JobReopened) | events_of(JobRefused),
    events_of(ReportRetracted, reported=times),
    events_of(StepStarted, step=numbers, machine=machines),
    events_of(JobCompleted) | events_of(JobCancelled),
    events_of(MachineDown, machines, until=st.none() | times) | events_of(MachineUp, machines),
)


ORDER = job("J1", ("cut", 2), ("bind", 1), due=at(9), revenue=5)


def state_after(db, rounds):
    """J1 is a routed order, and J2 a walk-in."""
    Enterprise(db).route(ORDER)
    for events in rounds:
        ShopClient(db.redis, "a", prefix=db.keys.prefix).publish(events)
        apply_all(db)
    [facts] = read_facts(db, ["a"])
    live = read_live_shop(db, profile("a"))
    return read_workload(db, "a"), read_jobs(db, "a"), live, facts.finished, facts.last_heard


@settings(max_examples=60)
@given(st.lists(events, min_size=4, max_size=14), st.randoms())
def test_repeats_and_shuffling_change_nothing(open_db, events, random):
    shuffled = events + random.sample(events, len(events) // 2)
    random.shuffle(shuffled)
    assert state_after(open_db(), [events]) == state_after(open_db(), [[e] for e in shuffled])


@settings(max_examples=40)
@given(st.lists(events, min_size=4, max_size=14))
def test_the_ledger_in_memory_answers_as_redis_does(open_db, events):
    _, jobs, live, *_ = state_after(db := open_db(), [events])
    memory = MemoryLedger()
    memory.place(read_order(db, "J1").placement)
    for event in reversed(events):
        memory.apply(event)
    assert (memory.jobs(), memory.live_shop(profile("a"))) == (jobs, live)


@settings(max_examples=40)
@given(st.lists(st.tuples(steps, st.integers(0, 4)), min_size=1, max_size=8), st.randoms())
def test_the_workload_is_the_steps_not_yet_done(open_db, plans, random):
    events, tenths = [], Counter()
    for number, (steps, done) in enumerate(plans):
        name = f"W{number}"
        events.append(JobArrived.new(at(0), subject=name, data={"steps": steps}))
        for step in range(1, min(done, len(steps)) + 1):
            events.append(StepCompleted.new(at(step), subject=name, data={"step": step}))
        for step in steps[done:]:
            tenths[step["function"]] += round(step["quantity"] * 10)
    random.shuffle(events)
    workload = state_after(open_db(), [events[::2], events[1::2]])[0]
    assert workload == {function: n / 10 for function, n in tenths.items() if n}
