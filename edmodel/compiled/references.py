"""Compiled functions pass a large named tuple to each other by its address, as C would a constant struct.

Numba passes each field of each array on its own: over a hundred arguments for a problem's tables, which
were most of the code that it had to compile. Of such a tuple, compiled code may read fields and pass it on.
"""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.datamodel import models
from numba.core.errors import TypingError
from numba.core.typeconv import Conversion
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, lower_cast, lower_getattr_generic, register_model

_FEWEST_ARRAYS = 3


class Reference(types.Type):  # type: ignore[misc]
    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"&{target}")

    @property
    def key(self) -> Any:
        return self.target

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        return self.target.instance_class.__name__, ()

    def can_convert_from(self, _: Any, other: Any) -> Any:
        return Conversion.safe if other == self.target else None


def passed_as(kind: Any) -> Any:
    """The type that stands for this one in compiled code."""
    is_large = isinstance(kind, types.BaseNamedTuple) and _arrays_in(kind) >= _FEWEST_ARRAYS
    return Reference(kind) if is_large else kind


def _arrays_in(kind: Any) -> int:
    return sum(map(_arrays_in, kind)) if isinstance(kind, types.BaseTuple) else isinstance(kind, types.Array)


@register_model(Reference)
class _Pointer(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Reference) -> None:
        super().__init__(manager, kind, manager.lookup(kind.target).get_value_type().as_pointer())

    def as_return(self, *_: Any) -> Any:
        raise TypingError("a large tuple cannot be returned, since it may be on the stack")


@infer_getattr
class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = Reference

    def generic_resolve(self, kind: Reference, name: str) -> Any:
        fields = kind.target.fields
        return passed_as(kind.target[fields.index(name)]) if name in fields else None


@lower_getattr_generic(Reference)  # type: ignore[untyped-decorator]
def _field(_: Any, builder: Any, kind: Reference, address: Any, name: str) -> Any:
    index = kind.target.fields.index(name)
    field = cgutils.gep_inbounds(builder, address, 0, index)
    return field if isinstance(passed_as(kind.target[index]), Reference) else builder.load(field)


@lower_cast(types.BaseNamedTuple, Reference)  # type: ignore[untyped-decorator]
def _address(_: Any, builder: Any, _from: Any, _to: Reference, value: Any) -> Any:
    """Of a copy on the stack, which lasts until the function returns."""
    return cgutils.alloca_once_value(builder, value)
