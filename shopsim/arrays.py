"""What the simulator takes and returns: named tuples of contiguous arrays.

Machines, operators, functions, jobs and steps are known by their positions. Times are the shop's
working minutes, unless a name says clock (see `shopsim.calendars`).
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from shopsim.steps import JobTerms, StepTable

if TYPE_CHECKING:  # a calendar is made of these arrays
    from shopsim.calendars import Calendar

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

NONE = -1
FIFO, EDD, SPT = range(3)
DISPATCH_RULES = {"fifo": FIFO, "edd": EDD, "spt": SPT}

# Times closer than this, 0.6 ms, are one instant: seven steps of 60/7 minutes end on the hour.
INSTANT = 1e-5


class Capabilities(NamedTuple):
    """A row for each function of each machine, sorted by function and then by machine."""

    machine: Ints
    function: Ints
    minutes_per_unit: Floats  # these five are as in `timing.Rate`
    setup_minutes: Floats
    makeready_minutes: Floats
    run_factor: Floats
    setup_factor: Floats
    first_of_function: Ints  # function f has the rows from [f] up to [f + 1]
    by_machine: Ints  # the rows, sorted by machine
    first_of_machine: Ints  # machine m has `by_machine` from [m] up to [m + 1]


class Stops(NamedTuple):
    """When machines and operators cannot work although the shop is open."""

    # The rows, in order of time, of each machine's downtime, then of each operator's time off
    # shift, then of each machine's.
    first: Ints
    after_last: Ints
    begin: Floats
    end: Floats
    mean_uptime: Floats  # for each machine; 0: it never breaks down
    mean_repair: Floats


class ShopArrays(NamedTuple):
    capabilities: Capabilities
    stops: Stops
    calendar: "Calendar"  # lead time runs by the clock
    skilled: Flags  # [operator, function]; with no rows, machines need no operator
    cell: Ints  # for each machine; only equality matters
    dispatch: int
    move_minutes: float
    leave_busy_cell: bool


class JobArrays(NamedTuple):
    """Jobs, with only the steps that are still to do. `JobQueue.compile` builds them."""

    steps: StepTable
    terms: JobTerms
    wait_minutes: Floats  # for each step: before it joins a queue
    ready: Floats  # when it may go on: it has arrived, is released, and its previous step is over
    ready_clock: Floats  # when it arrived, or its previous step ended, released or not
    earliest_clock: Floats  # `ready`, or the reported start of its first step if that is later
    closed_minutes: Floats  # how long the shop had been closed by then, which orders the queue
    due: Floats  # infinite: never late
    last_machine: Ints  # where its previous step was done, or NONE
    machine: Ints  # the machine that is now at its first step, or NONE
    started: Floats  # work on its first step counts from no earlier than this
    by_ready: Ints  # the jobs, sorted by `ready`


class Start(NamedTuple):
    """The machines at the start of a run."""

    now: float
    # Later than now: it is down until then. Earlier: it took the step that is first in line then.
    free_at: Floats
    last_function: Ints  # or NONE
    last_family: Ints
    now_clock: float  # tells the time while the shop is closed; minus infinity: not known


class Luck(NamedTuple):
    """One draw of chance. It belongs to steps and machines, so any layout meets the same."""

    pace: Floats  # multiplies each step's time on its machine; empty: 1
    wait: Floats  # multiplies each step's `wait_minutes`; empty: 1
    breakdown_seed: int  # NONE: no breakdowns


class Run(NamedTuple):
    """Flat records of a run. What was left out has NONE and NaN. See `shopsim.completions`."""

    machine: Ints  # for each step; NONE if it is all lead time
    operator: Ints  # for each step
    start: Floats  # for each step, with its setup
    end: Floats  # for each step, after its lead time
    done: Floats  # for each job
    moves: Ints  # for each job
    busy_minutes: Floats  # for each machine: setups and work, without pauses
    lead_from: Floats  # for each step: the clock minute at which its lead time began, if it has any
    back_clock: Floats  # for each job: it is done no earlier, even if the shop is closed by then


NO_LUCK = Luck(np.empty(0), np.empty(0), NONE)
ALL_JOBS: Flags = np.empty(0, np.bool_)
