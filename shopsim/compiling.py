"""How every numba kernel is compiled."""

import hashlib
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import is_jitted

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Cached on disk. It releases the GIL, so that a worker's heartbeat goes on beside it."""
    compiled = numba.njit(cache=True, nogil=True)(function)
    if is_jitted(compiled):
        # numba watches only the kernel's own file, and would go on running old code from others.
        compiled._cache._cache_file._source_stamp = _source_stamp(function.__module__)
    return cast(_Function, compiled)


def inlined(function: _Function, **options: Any) -> _Function:
    """A part of a kernel. It cannot be called from Python, and it cannot allocate arrays.

    In return it counts no references, which would cost more than the work of a small function
    that takes named tuples of arrays. `options` go to `numba.njit`.
    """
    compiled = numba.njit(
        _nrt=False, forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True, **options
    )(function)
    if is_jitted(compiled):
        # numba would compile it once more for each constant that it is called with.
        resolve = compiled.get_call_template
        compiled.get_call_template = lambda types, named: resolve(
            tuple(map(numba.types.unliteral, types)), named
        )
    return cast(_Function, compiled)


@cache
def _source_stamp(module: str) -> str:
    """A digest of the module and of all whose compiled functions or named tuples it imports."""
    found, to_read = {module}, [module]
    while to_read:
        for value in list(vars(sys.modules[to_read.pop()]).values()):
            is_tuple = isinstance(value, type) and issubclass(value, tuple)
            if (is_tuple or is_jitted(value)) and value.__module__ not in found:
                found.add(value.__module__)
                to_read.append(value.__module__)
    files = (getattr(sys.modules[name], "__file__", None) for name in sorted(found))
    return hashlib.sha256(b"".join(Path(f).read_bytes() for f in files if f)).hexdigest()
