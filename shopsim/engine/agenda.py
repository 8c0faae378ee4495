"""The agenda of events: a binary heap. A subject has one event at most."""

from typing import NamedTuple

import numpy as np

from shopsim.arrays import Ints
from shopsim.engine.indexing import part


class Agenda(NamedTuple):
    """The heap starts at place 1. Place 0 of `subject` holds the number of events."""

    order: Ints  # the times, as whole numbers in the same order, which are quicker to compare
    subject: Ints  # jobs, then machines, then operators


@part
def _flip_negative(bits: np.int64) -> np.int64:
    """Makes the bits of floats sort like the floats. It is its own inverse."""
    return bits ^ ((bits >> 63) & 0x7FFF_FFFF_FFFF_FFFF)


@part
def _fill_hole(agenda: Agenda, hole: int, order: np.int64, subject: int) -> None:
    while hole > 1 and agenda.order[hole >> 1] > order:
        agenda.order[hole], agenda.subject[hole] = (
            agenda.order[hole >> 1],
            agenda.subject[hole >> 1],
        )
        hole >>= 1
    agenda.order[hole], agenda.subject[hole] = order, subject


@part
def next_event_time(agenda: Agenda) -> float:
    if not agenda.subject[0]:
        return np.inf
    return float(np.int64(_flip_negative(agenda.order[1])).view(np.float64))


@part
def schedule(agenda: Agenda, time: float, subject: int) -> None:
    agenda.subject[0] += 1
    _fill_hole(agenda, agenda.subject[0], _flip_negative(np.float64(time).view(np.int64)), subject)


@part
def pop_event(agenda: Agenda) -> int:
    """Removes the earliest event, and returns its subject."""
    subject: int = agenda.subject[1]
    last = agenda.subject[0]
    agenda.subject[0] -= 1
    # The hole goes right down, as the last event, which fills it, mostly belongs near the bottom.
    hole, child = 1, 2
    while child < last:
        child += agenda.order[child + 1] < agenda.order[child]
        agenda.order[hole], agenda.subject[hole] = agenda.order[child], agenda.subject[child]
        hole, child = child, 2 * child
    _fill_hole(agenda, hole, agenda.order[last], agenda.subject[last])
    return subject
