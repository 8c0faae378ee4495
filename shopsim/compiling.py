"""How every numba kernel is compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Cached on disk. It releases the GIL, so that a worker's heartbeat goes on beside it."""
    return cast(_Function, numba.njit(cache=True, nogil=True)(function))
