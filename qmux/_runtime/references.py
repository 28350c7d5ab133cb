"""Large named tuples, handed from part to part of a loop by their address.

Numba would spell out each of their hundreds of numbers in every call. The optimizer removes all of
that again, but writing and removing it is half of the time that a loop takes to compile.
"""

import hashlib
from typing import Any

from numba import extending, types
from numba.core import cgutils, imputils
from numba.core.typing.templates import AttributeTemplate


class _Reference(types.Type):
    def __init__(self, target: Any) -> None:
        self.target = target
        # The name becomes part of each function's, where the whole type would fill pages.
        super().__init__(f"Reference{hashlib.sha256(str(target).encode()).hexdigest()[:16]}")

    @property
    def key(self) -> Any:
        return self.target


@extending.register_model(_Reference)
class _Address(extending.models.PrimitiveModel):
    def __init__(self, models: Any, reference: _Reference) -> None:
        super().__init__(models, reference, models[reference.target].get_value_type().as_pointer())


@extending.infer_getattr
class _Fields(AttributeTemplate):
    key = _Reference

    def generic_resolve(self, reference: _Reference, name: str) -> Any:
        return dict(zip(reference.target.fields, reference.target, strict=True)).get(name)


@extending.lower_getattr_generic(_Reference)
def _read_field(context: Any, builder: Any, reference: _Reference, address: Any, name: str) -> Any:
    place = reference.target.fields.index(name)
    value = builder.load(cgutils.gep_inbounds(builder, address, 0, place))
    # Where references to arrays are counted, the reader gets one of its own.
    return imputils.impl_ret_borrowed(context, builder, reference.target[place], value)


@extending.intrinsic
def reference_to(context: Any, fields: Any) -> Any:
    def store(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return cgutils.alloca_once_value(builder, arguments[0])

    return _Reference(fields)(fields), store
