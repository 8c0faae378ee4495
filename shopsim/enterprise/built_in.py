"""The enterprises that `demo` and `compare` can play, by the names that users give."""

from collections.abc import Callable
from typing import NamedTuple

from messages.errors import InputError
from shopsim.enterprise.machine_shops import MACHINE_SHOP_DRIFT, machine_enterprise
from shopsim.enterprise.scenarios import Enterprise, print_enterprise
from shopsim.enterprise.truth import Drift


class BuiltIn(NamedTuple):
    draw: Callable[..., Enterprise]  # takes a seed, and `days`, `drift` and `start`
    drift: Drift  # the usual one
    batches_a_day: int
    demo_weeks: int
    compared_weeks: int


_BUILT_IN = {
    "print-shops": BuiltIn(print_enterprise, Drift(), 2, 2, 4),
    "machine-shops": BuiltIn(machine_enterprise, MACHINE_SHOP_DRIFT, 1, 3, 12),
}


def built_in(name: str) -> BuiltIn:
    if name not in _BUILT_IN:
        raise InputError(f"there is no enterprise {name!r}; choose {' or '.join(_BUILT_IN)}")
    return _BUILT_IN[name]
