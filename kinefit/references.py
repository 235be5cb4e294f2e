"""Bundles of arrays, passed between kernels by reference.

numba passes a named tuple as all of its words, which for a filter's bundles are several hundred at
every call. That bloats the code, and the time to compile it. A kernel only reads a bundle's fields,
so here it gets a pointer to one copy, made when Python calls.
"""

from typing import Any

import numba
from numba import extending, types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate


class _Reference(types.Type):
    def __init__(self, bundle: Any) -> None:
        self.bundle = bundle  # numba's own type for it
        self.fields = dict(zip(bundle.fields, bundle, strict=True))
        super().__init__(f"&{bundle.instance_class.__module__}.{bundle}")


def pass_by_reference(kind: type) -> None:
    """Let kernels take this named tuple by reference. They can then only read its fields."""

    def type_of(value: Any, _: Any) -> _Reference:
        return _Reference(types.NamedTuple([numba.typeof(field) for field in value], kind))

    extending.typeof_impl.register(kind, type_of)


@extending.register_model(_Reference)
class _Model(extending.models.PrimitiveModel):
    def __init__(self, models: Any, reference: _Reference) -> None:
        super().__init__(models, reference, models[reference.bundle].get_value_type().as_pointer())


@extending.infer_getattr
class _Fields(AttributeTemplate):
    key = _Reference

    def generic_resolve(self, reference: _Reference, name: str) -> Any:  # type: ignore[override]
        return reference.fields.get(name)


@extending.lower_getattr_generic(_Reference)
def _read(context: Any, builder: Any, reference: _Reference, pointer: Any, name: str) -> Any:
    place = cgutils.gep_inbounds(builder, pointer, 0, list(reference.fields).index(name))
    field = builder.load(place)
    field.set_metadata("invariant.load", builder.module.add_metadata([]))  # loops need not reload
    return field


@extending.unbox(_Reference)
def _unbox(reference: _Reference, bundle: Any, c: Any) -> Any:
    native = c.unbox(reference.bundle, bundle)
    place = cgutils.alloca_once_value(c.builder, native.value)
    return extending.NativeValue(place, native.is_error, native.cleanup)
