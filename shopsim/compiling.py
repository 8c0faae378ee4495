"""How every numba kernel is compiled."""

import gc
import hashlib
import logging
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from subprocess import DEVNULL, Popen
from types import SimpleNamespace
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import is_jitted

_Function = TypeVar("_Function", bound=Callable[..., Any])
_PROGRESS_SECONDS = 4
_log = logging.getLogger(__name__)


def kernel(function: _Function) -> _Function:
    """Cached on disk. It releases the GIL, so that a worker's heartbeat goes on beside it."""
    compiled = numba.njit(nogil=True, no_cfunc_wrapper=True)(function)
    if not is_jitted(compiled):
        return cast(_Function, compiled)
    lock = None
    try:
        compiled.enable_caching()
    except RuntimeError:
        _warn_of_no_cache()
    else:
        # numba watches only the kernel's own file, and would go on running old code from others.
        compiled._cache._cache_file._source_stamp = _source_stamp(function.__module__)
        lock = Path(compiled.stats.cache_path, f"{function.__module__}.{function.__name__}.lock")
    compiled.compile = _in_turn(lock)(compiled.compile)
    return cast(_Function, compiled)


class _PartLibrary(JITCodeLibrary):  # type: ignore[misc]
    """Holds a part as it was written out. It is optimised once, within each kernel that uses it.

    numba would optimise it and make machine code of it, and again for every part above it.
    """

    codegen = SimpleNamespace(set_env=lambda *_: None)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, _: str) -> int:
        return 0


class PartCompiler(Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _PartLibrary(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


def inlined(
    function: _Function,
    compiler: type[PartCompiler] = PartCompiler,
    passed_as: Callable[[Any], Any] = lambda kind: kind,
) -> _Function:
    """A part of a kernel. It cannot be called from Python, and it cannot allocate arrays.

    In return it counts no references, which would cost more than the work of a small function
    that takes named tuples of arrays. `passed_as` may change the numba type of an argument.
    """
    compiled = numba.njit(
        _nrt=False,
        forceinline=True,
        no_cpython_wrapper=True,
        no_cfunc_wrapper=True,
        pipeline_class=compiler,
    )(function)
    if is_jitted(compiled):
        # numba would compile it once more for each constant that it is called with.
        resolve = compiled.get_call_template
        compiled.get_call_template = lambda types, named: resolve(
            tuple(passed_as(numba.types.unliteral(kind)) for kind in types), named
        )
    return cast(_Function, compiled)


@contextmanager
def compiling_beside(module: str, last_kernel: Callable[..., Any]) -> Iterator[None]:
    """Has a second process run the module's `warm_up`, unless its `last_kernel` is in the cache.

    The caller compiles other kernels meanwhile, and then finds these in the cache. If the process
    fails, the caller compiles them as usual.
    """
    index = getattr(getattr(last_kernel, "_cache", None), "_cache_file", None)
    with ExitStack() as stack:
        if index and not index._load_index() and (os.cpu_count() or 1) > 1:
            words = [sys.executable, "-P", "-c", f"import {module}; {module}.warm_up()"]
            with suppress(OSError):
                helper = stack.enter_context(Popen(words, stdin=DEVNULL, stderr=DEVNULL))
                stack.callback(helper.kill)
        yield


class _Progress(event.Listener):  # type: ignore[misc]
    """Explains a long wait, with a line every few seconds of compiling."""

    def __init__(self) -> None:
        self._depth = self._done = 0
        self._seconds, self._told_seconds, self._since = 0.0, 1.0 - _PROGRESS_SECONDS, 0.0

    def on_start(self, _: object) -> None:
        self._count_time()
        self._depth += 1

    def on_end(self, _: object) -> None:
        self._count_time()
        self._depth, self._done = self._depth - 1, self._done + 1
        if self._seconds >= self._told_seconds + _PROGRESS_SECONDS:
            self._told_seconds = self._seconds
            text = "Compiling, the first time only: %d functions in %.0f s so far."
            _log.warning(text, self._done, self._seconds)

    def _count_time(self) -> None:
        now = time.monotonic()
        self._seconds, self._since = self._seconds + (now - self._since) * bool(self._depth), now


_progress = _Progress()


@cache
def _warn_of_no_cache() -> None:
    _log.warning(
        "There is no folder in which to keep compiled code, so every start compiles it again. "
        "Set NUMBA_CACHE_DIR to one that this user can write to."
    )


@contextmanager
def _in_turn(lock: Path | None) -> Iterator[None]:
    """Of processes that start together, one compiles. The others wait, and find it in the cache."""
    # numba's own lock comes first, or two threads could each hold the one that the other needs.
    with global_compiler_lock, ExitStack() as held:
        if lock:
            with suppress(ImportError, OSError):  # Windows, or a folder that allows no locks
                import fcntl

                fcntl.flock(held.enter_context(lock.open("a")), fcntl.LOCK_EX)
        if _progress not in event._registered["numba:compile"]:
            held.enter_context(event.install_listener("numba:compile", _progress))
        if gc.isenabled():  # the compiler makes many objects, and looking through them is slow
            gc.disable()
            held.callback(gc.enable)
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
