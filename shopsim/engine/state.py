"""What changes during a run."""

from typing import Any, NamedTuple

import numpy as np

from shopsim.arrays import Flags, Ints, JobArrays, Luck, Run, ShopArrays
from shopsim.engine.agenda import Agenda

# An array of one of the record types below. Compiled code reads their fields as attributes.
Records = Any


def _record(**fields: type) -> np.dtype[np.void]:
    # As `np.record`, its fields are attributes in plain Python too.
    return np.dtype((np.record, np.dtype(list(fields.items()), align=True)))


JOB = _record(
    step=np.int64,  # its current one
    priority=np.int64,
    urgency=np.float64,  # what the dispatch rule ranks it by within a queue
    since=np.float64,  # when it joined the queue
    closed_minutes=np.float64,
    clock=np.float64,  # it goes on no earlier than this clock minute, which may be a closed one
    machine=np.int64,  # where it is worked on, or was last
    queue=np.int64,  # the one that it is in or bound for; NONE while it is worked on
    left=np.int64,  # its children in the queue's heap
    right=np.int64,
    parent=np.int64,
    worked=np.bool_,  # its current step has had its time on a machine
    timed=np.bool_,  # that step has its own running time, so it needs no speed
    irregular=np.bool_,  # a machine may prefer it to the head of its queue
)
MACHINE = _record(
    clear_until=np.float64,  # it has no stop before this
    fails_at=np.float64,  # its next breakdown
    repaired_at=np.float64,
    random=np.uint64,  # the state of its own stream of random numbers
    last_function=np.int64,
    last_family=np.int64,
    free=np.bool_,
    woken=np.bool_,
)
QUEUE = _record(head=np.int64, newest=np.int64, irregular=np.int64)
COUNTS = _record(woken=np.int64, start_clock=np.float64)


class State(NamedTuple):
    """Each function has a queue in each cell that can do it, and an open one for all cells.

    A cell's queue has the number of the first row of `Capabilities` that serves it. The open
    queues follow.
    """

    shop: ShopArrays
    given: JobArrays
    luck: Luck
    records: Run
    jobs: Records
    machines: Records
    operator_free: Flags
    hands: Ints  # for each function, how many of the free operators have it
    queues: Records
    cell_queue: Ints  # for each row of `Capabilities`
    agenda: Agenda
    woken: Ints  # the free machines that may have something to start at this instant
    counts: Records
