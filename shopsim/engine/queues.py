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
    if jobs[one].priority != jobs[other].priority:
        return bool(jobs[one].priority > jobs[other].priority)
    if jobs[one].urgency != jobs[other].urgency:
        return bool(jobs[one].urgency < jobs[other].urgency)
    return waited_longer(jobs, one, other)


@part
def _merge(jobs: Records, one: int, other: int) -> int:
    """Joins two skew heaps, which need no memory but the links in each job."""
    root = parent = NONE
    while True:
        if one == NONE or (other != NONE and _goes_before(jobs, other, one)):
            one, other = other, one
        if one != NONE:
            jobs[one].parent = parent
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
        jobs[job].parent = newest
    else:
        queue.head = _merge(jobs, queue.head, job)
    queue.newest = job
    queue.irregular += jobs[job].irregular


@part
def leave_queue(queues: Records, jobs: Records, job: int) -> None:
    queue, parent = queues[jobs[job].queue], jobs[job].parent
    rest = _merge(jobs, jobs[job].left, jobs[job].right)
    if parent == NONE:
        queue.head = rest
    else:
        if jobs[parent].left == job:
            jobs[parent].left = rest
        else:
            jobs[parent].right = rest
        if rest != NONE:
            jobs[rest].parent = parent
    if queue.newest == job:
        queue.newest = NONE
    queue.irregular -= jobs[job].irregular


@part
def next_in_queue(jobs: Records, job: int, deeper: bool) -> int:
    """Walks a heap from its head. Unless `deeper`, it skips the jobs below this one."""
    if deeper and jobs[job].left != NONE:
        return int(jobs[job].left)
    if deeper and jobs[job].right != NONE:
        return int(jobs[job].right)
    while jobs[job].parent != NONE:
        sibling = jobs[jobs[job].parent].right
        if sibling != job and sibling != NONE:
            return int(sibling)
        job = jobs[job].parent
    return NONE
