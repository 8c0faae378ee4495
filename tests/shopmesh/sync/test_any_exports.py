"""After any run of exports, a shop has just the open jobs and the work that the latest lists."""

import random
from collections import Counter

import pytest

from shopmesh.sync.changes import find_changes
from tests.ledger import at, job
from tests.shopmesh.sync.exports import export, listed
from workers.ledger.records.export import KnownJobs
from workers.ledger.records.memory import MemoryLedger


def changed(chance, steps):
    """Adds, drops or resizes a step, or moves its count. A step is function, units and count."""
    steps, place = list(steps), chance.randrange(len(steps) + 1)
    function, units = chance.choice(["cut", "print", "bind"]), chance.choice([1, 4, 10])
    if place == len(steps) or chance.random() < 0.15:
        steps.insert(place, (function, units, 0))
    elif len(steps) > 1 and chance.random() < 0.2:
        del steps[place]
    elif chance.random() < 0.3:
        steps[place] = (steps[place][0], units, steps[place][2])
    else:
        steps[place] = (*steps[place][:2], chance.choice([0, 0.5, 3, None]))
    return steps


def left_to_do(steps):
    """A step that is wholly done proves all before it."""
    left = [0 if made is None else max(0, units - made) for _, units, made in steps]
    last_whole = max((k for k, units in enumerate(left) if not units), default=-1)
    return [(step[0], left[k]) for k, step in enumerate(steps) if k > last_whole]


@pytest.mark.parametrize("seed", range(40))
def test_the_latest_export_stands_whatever_came_before(seed):
    chance, ledger, published, last = random.Random(seed), MemoryLedger(), [], None
    book = {name: changed(chance, []) for name in "ABCDE"}
    expected, hours = {}, 1

    def compare(taken):
        known = KnownJobs("a", {record.id: record for record in ledger.jobs()}, last_export=last)
        return find_changes(taken, known, allow_missing=True)

    def open_work(ledger):
        records = (record for record in ledger.jobs() if record.is_open)
        return {
            r.id: [(s.function, s.quantity) for s in r.remaining_steps() if s.quantity]
            for r in records
        }

    for _ in range(25):
        for name in chance.choices(list(book), k=4):
            book[name] = changed(chance, book[name])
        states = {name: chance.choice([*["open"] * 6, "gone", "done", "void"]) for name in book}
        jobs = [
            listed(
                job(name, *(step[:2] for step in steps)),
                {n: step[2] for n, step in enumerate(steps, 1) if step[2] != 0},
                finished=states[name] == "done",
            )
            for name, steps in book.items()
            if states[name] in ("open", "done")
        ]
        void = [name for name in book if states[name] == "void"]
        hours = max(1, hours + chance.choice([-2, 0, 1, 1, 5]))
        taken = export(hours, *jobs, cancelled=void, shows_progress=True)
        if last is None or at(hours) >= last.time:
            expected = {name: left_to_do(book[name]) for name in book if states[name] == "open"}

        found = compare(taken)
        for event in found.events:
            ledger.apply(event)
        published, last = published + found.events, found.last_export or last
        assert open_work(ledger) == expected
        assert compare(taken).events == []

    assert len(Counter(event.type for event in published)) >= 4
    repeated = published + chance.sample(published, 10)
    chance.shuffle(repeated)
    assert open_work(MemoryLedger(repeated)) == expected
