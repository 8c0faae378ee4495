"""The errors that shopmesh raises on purpose. Each message names the cause and the mend."""

import reprlib

from pydantic import ValidationError

_CAUSES_SHOWN = 5


class ShopmeshError(Exception):
    """The base of every error that shopmesh raises on purpose."""


class InputError(ShopmeshError, ValueError):
    """A file, event, argument or setting that cannot be used as it is."""


class UnavailableError(ShopmeshError):
    """The running system cannot be reached, or did not answer in time."""


def describe(error: ValidationError, *, skip: int = 0) -> str:
    """One line that names each faulty field. `skip` drops the first parts of each place."""
    # A list whose every item is faulty is also reported as too short, which would mislead.
    faults = [f for f in error.errors() if f["type"] != "too_short" or not f["input"]]
    causes = []
    for fault in faults[:_CAUSES_SHOWN]:
        # People count steps, shifts and machines from 1.
        place = ".".join(str(p + 1) if isinstance(p, int) else p for p in fault["loc"][skip:])
        cause = fault["msg"].removeprefix("Value error, ")
        if place and isinstance(fault["input"], str | int | float):
            cause += f" (got {reprlib.repr(fault['input'])})"
        causes.append(f"{place}: {cause}" if place else cause)
    if len(faults) > _CAUSES_SHOWN:
        causes.append(f"and {len(faults) - _CAUSES_SHOWN} more")
    return "; ".join(causes)
