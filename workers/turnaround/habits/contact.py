"""What is known of a shop's reporting besides its events. Times are clock minutes."""

from collections.abc import Sequence
from math import inf
from typing import NamedTuple


class Silence(NamedTuple):
    """A time in which a shop that held work reported none."""

    since: float  # the date of its latest report of work
    last_walk_in: float  # the arrival of the latest that it had announced
    until: float  # when this was last seen to be so
    hid_work: bool = False  # reports that came later were dated within it


class Contact(NamedTuple):
    silences: Sequence[Silence] = ()
    exported: float = -inf  # the time of its latest export
    exports_progress: bool = False  # that one told how far each job had come
