"""How every numba kernel is compiled."""

import hashlib
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import is_jitted

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Cached on disk. It releases the GIL, so that a worker's heartbeat goes on beside it."""
    compiled = numba.njit(cache=True, nogil=True)(function)
    if is_jitted(compiled):
        # numba watches only the kernel's own file, and would go on running old code from others.
        compiled._cache._cache_file._source_stamp = _source_stamp(function.__module__)
        lock = Path(compiled.stats.cache_path, f"{function.__module__}.{function.__name__}.lock")
        compiled.compile = _in_turn(lock)(compiled.compile)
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


@contextmanager
def _in_turn(lock: Path) -> Iterator[None]:
    """Of processes that start together, one compiles. The others wait, and find it in the cache."""
    # numba's own lock comes first, or two threads could each hold the one that the other needs.
    with global_compiler_lock, ExitStack() as held:
        with suppress(ImportError, OSError):  # Windows, or a folder that allows no locks
            import fcntl

            fcntl.flock(held.enter_context(lock.open("a")), fcntl.LOCK_EX)
        yield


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
