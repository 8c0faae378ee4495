"""Hands the event loop's named tuples of arrays to its parts by their address.

numba passes a tuple field by field, and the state of a run has some 500 of them. Writing and then
optimising all those arguments took most of the time to compile the simulator. Once the parts are
inlined, the machine code is the same.
"""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    lower_cast,
    lower_getattr_generic,
    models,
    register_model,
)


class Reference(types.Type):  # type: ignore[misc]
    """The address of a named tuple. Its fields can be read by name, and that is all."""

    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"{target.instance_class.__name__}@{target._code}")

    def can_convert_from(self, _: object, other: Any) -> Any:
        return Conversion.safe if other == self.target else None


def by_reference(kind: Any) -> Any:
    """The numba type in which a part gets a value of this type."""
    holds_arrays = isinstance(kind, types.BaseNamedTuple) and any(
        isinstance(by_reference(field), types.Array | Reference) for field in kind
    )
    return Reference(kind) if holds_arrays else kind


register_model(Reference)(models.OpaqueModel)


@infer_getattr
class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = Reference

    def generic_resolve(self, reference: Reference, name: str) -> Any:
        fields = dict(zip(reference.target.fields, reference.target, strict=True))
        return by_reference(fields.get(name))


@lower_cast(types.BaseNamedTuple, Reference)  # type: ignore[untyped-decorator]
def _take_address(context: Any, builder: Any, _: Any, reference: Reference, value: Any) -> Any:
    return builder.bitcast(cgutils.alloca_once_value(builder, value), cgutils.voidptr_t)


@lower_getattr_generic(Reference)  # type: ignore[untyped-decorator]
def _read_field(context: Any, builder: Any, reference: Reference, address: Any, name: str) -> Any:
    target, place = reference.target, reference.target.fields.index(name)
    whole = builder.bitcast(address, context.get_value_type(target).as_pointer())
    field = cgutils.gep_inbounds(builder, whole, 0, place)
    if isinstance(by_reference(target[place]), Reference):
        return builder.bitcast(field, cgutils.voidptr_t)
    return builder.load(field)
