"""The queues of waiting jobs."""

from shopsim.arrays import NONE
from shopsim.engine.indexing import part
from shopsim.engine.state import Records


@part
def waited_longer(jobs: Records, one: int, other: int) -> bool:
    """Equal waits go by the order of the jobs."""
    if jobs[one].since != jobs[other].since:
        return bool(jobs[one].since < jobs[other].since)
    if jobs[one].closed_minutes != jobs[other].closed_minutes:
        return bool(jobs[one].closed_minutes < jobs[other].closed_minutes)
    return one < other


@part
def _goes_before(jobs: Records, one: int, other: int) -> bool:
    if jobs[one].urgency != jobs[other].urgency:
        return bool(jobs[one].urgency < jobs[other].urgency)
    return waited_longer(jobs, one, other)


@part
def _merge(jobs: Records, one: int, other: int) -> int:
    """Joins two skew heaps, which need no memory but two links in each job."""
    root = parent = NONE
    while True:
        if one == NONE or (other != NONE and _goes_before(jobs, other, one)):
            one, other = other, one
        if parent == NONE:
            root = one
        else:
            jobs[parent].left = one
        if other == NONE:
            return root
        parent, one = one, jobs[one].right
        jobs[parent].right = jobs[parent].left


@part
def join_queue(queues: Records, jobs: Records, job: int) -> None:
    queue = queues[jobs[job].queue]
    jobs[job].left = jobs[job].right = NONE
    newest = queue.newest
    if newest != NONE and jobs[newest].left == NONE and _goes_before(jobs, newest, job):
        jobs[newest].left = job  # jobs that come in order form a list, at no cost for its length
    else:
        queue.head = _merge(jobs, queue.head, job)
    queue.newest = job


@part
def leave_queue(queues: Records, jobs: Records, job: int) -> None:
    """The job must be at the head of its queue."""
    queue = queues[jobs[job].queue]
    queue.head = _merge(jobs, jobs[job].left, jobs[job].right)
    if queue.newest == job:
        queue.newest = NONE
