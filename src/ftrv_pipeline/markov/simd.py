"""A SIMD vector of eight doubles as a type for kernels, so that eight linear systems are solved at once.

Each *element* of a vector belongs to another system on the same chain. An array of vectors is a flat,
contiguous array of doubles, in which *item* i is the doubles from 8i up to 8i + 8. A *block* is such an array
with one item for each state.

Numba has no vector type, and LLVM does not vectorise our loops, whose indices come from tables. So this
module teaches numba one type with the operators + - * /, and four intrinsics, which are functions that emit
LLVM instructions in place of a call:

    load(array, item)           reads a vector
    store(array, item, vector)  writes one
    spread(number)              makes a vector with the number in every element
    total(vector)               adds up the elements

LLVM turns these into the vector instructions that the processor has. No bounds are checked.
"""

import operator
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Protocol, Self

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from ftrv_pipeline.base.arrays import Bools, Floats
from ftrv_pipeline.jit.compiled import subroutine

WIDTH = 8
"""A vector fills one cache line, so each line that is fetched is used whole."""

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
# A product and a sum may be fused, and the sign of a zero does not matter.
_FLAGS = ("contract", "nsz")
_INSTRUCTIONS = {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}


class _VectorType(types.Type):  # type: ignore[misc]
    """This is the vector's type in numba's type system."""

    def __init__(self) -> None:
        super().__init__(name="Vector")


_TYPE = _VectorType()


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    """This tells numba to hold the type as an LLVM vector."""

    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _define(operation: Callable[..., Any], instruction: str) -> None:
    """Tell Numba the type that an operator gives on two vectors, and the instruction for it."""
    type_callable(operation)(lambda _: lambda left, right: _TYPE if left == right == _TYPE else None)
    lower_builtin(operation, _TYPE, _TYPE)(
        lambda _context, builder, _signature, values: getattr(builder, instruction)(*values, flags=_FLAGS)
    )


for _name, _instruction in _INSTRUCTIONS.items():
    _define(getattr(operator, _name), _instruction)
    _define(getattr(operator, f"i{_name}"), _instruction)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """Emit the address of the item `values[1]` in the array `values[0]`."""
    array = context.make_array(signature.args[0])(context, builder, values[0])
    item = context.cast(builder, values[1], signature.args[1], types.intp)
    first = builder.gep(array.data, [builder.mul(item, item.type(WIDTH))])
    return builder.bitcast(first, _VECTOR.as_pointer())


# Numba calls each of the next four with the types of the arguments. Each returns the signature of the
# intrinsic, and a function that emits its instructions.
def _load(_: Any, array: Any, item: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=8)

    return _TYPE(array, item), emit


def _store(_: Any, array: Any, item: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, signature, values), align=8)
        return context.get_dummy_value()

    return types.none(array, item, value), emit


def _spread(_: Any, number: Any) -> Any:
    def emit(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        first = builder.insert_element(_VECTOR(ir.Undefined), values[0], ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))

    return _TYPE(types.float64), emit


def _total(_: Any, value: Any) -> Any:
    def emit(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        double = ir.DoubleType()
        kind = ir.FunctionType(double, [double, _VECTOR])
        add = cgutils.get_or_insert_function(builder.module, kind, f"llvm.vector.reduce.fadd.v{WIDTH}f64")
        return builder.call(add, [double(-0.0), values[0]], fastmath=("reassoc",))

    return types.float64(value), emit


# An intrinsic is defined by a function of types, so the type checker is told what its callers see.
if TYPE_CHECKING:

    class Vector(Protocol):
        def __add__(self, other: Self) -> Self: ...
        def __sub__(self, other: Self) -> Self: ...
        def __mul__(self, other: Self) -> Self: ...
        def __truediv__(self, other: Self) -> Self: ...

    def load(array: Floats, item: int) -> Vector: ...
    def store(array: Floats, item: int, value: Vector) -> None: ...
    def spread(number: float) -> Vector: ...
    def total(value: Vector) -> float: ...
else:
    load, store, spread, total = map(intrinsic, (_load, _store, _spread, _total))


@subroutine
def allocate(blocks: int, items: int) -> Floats:
    """Return an uninitialised array [block, items * WIDTH], aligned so that each item is one cache line."""
    size = blocks * items * WIDTH
    raw = np.empty(size + WIDTH)
    # Compiled code may read an array's address, but cannot ask for an alignment.
    skip = -(np.int64(raw.ctypes.data) // 8) % WIDTH
    return raw[skip : skip + size].reshape(blocks, items * WIDTH)


def pack(table: Bools | Floats) -> Floats:
    """Return a table [system, state] as blocks of eight systems each. Unused elements are zero."""
    systems, states = table.shape
    blocks = -(-systems // WIDTH)
    padded = np.zeros((blocks * WIDTH, states))
    padded[:systems] = table
    packed = allocate(blocks, states)
    packed.reshape(blocks, states, WIDTH)[:] = padded.reshape(blocks, WIDTH, states).transpose(0, 2, 1)
    return packed


@subroutine
def carve(arena: Floats, blocks: int, items: int) -> tuple[Floats, Floats]:
    """Return an array like that of `allocate` from the front of `arena`, and the rest of `arena`.

    A kernel that runs thousands of times reuses one arena, since fresh memory would cause page faults.
    """
    size = blocks * items * WIDTH
    return arena[:size].reshape(blocks, items * WIDTH), arena[size:]
