"""The agenda of events, and the queues of waiting jobs."""

import numpy as np

from shopsim.arrays import NONE
from shopsim.compiling import inlined
from shopsim.engine.state import Records


@inlined
def next_event_time(agenda: Records, counts: Records) -> float:
    return float(agenda[0].time) if counts[0].events else np.inf


@inlined
def schedule(agenda: Records, counts: Records, time: float, subject: int) -> None:
    place = counts[0].events
    counts[0].events += 1
    while place and agenda[(place - 1) >> 1].time > time:
        agenda[place] = agenda[(place - 1) >> 1]
        place = (place - 1) >> 1
    agenda[place].time, agenda[place].subject = time, subject


@inlined
def pop_event(agenda: Records, counts: Records) -> int:
    """Removes the earliest event, and returns its subject."""
    subject: int = agenda[0].subject
    last = counts[0].events = counts[0].events - 1
    place, child = 0, 1
    while child < last:
        child += agenda[child + 1].time < agenda[child].time
        if agenda[child].time >= agenda[last].time:
            break
        agenda[place] = agenda[child]
        place, child = child, 2 * child + 1
    agenda[place] = agenda[last]
    return subject


@inlined
def waited_longer(jobs: Records, one: int, other: int) -> bool:
    """Equal waits go by the order of the jobs."""
    if jobs[one].since != jobs[other].since:
        return bool(jobs[one].since < jobs[other].since)
    if jobs[one].closed_minutes != jobs[other].closed_minutes:
        return bool(jobs[one].closed_minutes < jobs[other].closed_minutes)
    return one < other


@inlined
def _goes_before(jobs: Records, one: int, other: int) -> bool:
    if jobs[one].urgency != jobs[other].urgency:
        return bool(jobs[one].urgency < jobs[other].urgency)
    return waited_longer(jobs, one, other)


@inlined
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


@inlined
def join_queue(queues: Records, jobs: Records, job: int) -> None:
    queue = queues[jobs[job].queue]
    jobs[job].left = jobs[job].right = NONE
    newest = queue.newest
    if newest != NONE and jobs[newest].left == NONE and _goes_before(jobs, newest, job):
        jobs[newest].left = job  # jobs that come in order form a list, at no cost for its length
    else:
        queue.head = _merge(jobs, queue.head, job)
    queue.newest = job


@inlined
def leave_queue(queues: Records, jobs: Records, job: int) -> None:
    """The job must be at the head of its queue."""
    queue = queues[jobs[job].queue]
    queue.head = _merge(jobs, jobs[job].left, jobs[job].right)
    if queue.newest == job:
        queue.newest = NONE
