"""Compiles the parts of the event loop without Python's negative indices.

numba tests each signed index for being below zero. The event loop does little but index arrays,
so those tests would be a large part of its time.
"""

from collections.abc import Callable
from typing import Any, TypeVar

from numba import types
from numba.core import ir
from numba.core.compiler import DefaultPassBuilder
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.typed_passes import NopythonTypeInference

from shopsim.compiling import PartCompiler, inlined
from shopsim.engine.references import by_reference

_Function = TypeVar("_Function", bound=Callable[..., Any])


def part(function: _Function) -> _Function:
    """As `inlined`, for a function in which no index is ever negative."""
    return inlined(function, _Compiler, by_reference)


@register_pass(mutates_CFG=False, analysis_only=False)
class _UnsignedIndices(FunctionPass):  # type: ignore[misc]
    _name = "shopsim_unsigned_indices"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        for use, signature in list(state.calltypes.items()):
            if isinstance(use, ir.SetItem) or getattr(use, "op", None) == "getitem":
                array, index, *value = signature.args
                if isinstance(array, types.Array) and isinstance(index, types.Integer):
                    del state.calltypes[use]
                    state.calltypes[use] = signature.replace(args=(array, types.uintp, *value))
        return True


class _Compiler(PartCompiler):
    def define_pipelines(self) -> list[Any]:
        passes = DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.add_pass_after(_UnsignedIndices, NopythonTypeInference)
        passes.finalize()
        return [passes]
