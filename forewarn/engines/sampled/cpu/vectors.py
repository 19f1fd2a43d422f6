"""Explicit SIMD for Numba: Python arithmetic on `Vector` values emits LLVM vector instructions.

LLVM maps them to AVX-512, AVX2, SSE or NEON, so speed never hangs on the auto-vectoriser.
Lanes do not interact, so the register width changes the speed and never the result.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.registry import cpu_target
from numba.extending import intrinsic

FLOAT, WORD = ir.FloatType(), ir.IntType(32)
Operand: TypeAlias = "Vector | float"


@dataclass(frozen=True)
class Vector:
    """Lanes of float32, of 32-bit words, or of truth values."""

    builder: Any
    value: Any

    def __add__(self, other: Operand) -> "Vector":
        return self._apply("fadd" if self._is_float else "add", other)

    def __sub__(self, other: Operand) -> "Vector":
        return self._apply("fsub" if self._is_float else "sub", other)

    def __rsub__(self, other: float) -> "Vector":
        return self.like(other) - self

    def __mul__(self, other: Operand) -> "Vector":
        return self._apply("fmul", other)

    def __truediv__(self, other: Operand) -> "Vector":
        return self._apply("fdiv", other)

    def __neg__(self) -> "Vector":
        return Vector(self.builder, self.builder.fneg(self.value))

    def __and__(self, other: Operand) -> "Vector":
        return self._apply("and_", other)

    def __or__(self, other: Operand) -> "Vector":
        return self._apply("or_", other)

    def __xor__(self, other: Operand) -> "Vector":
        return self._apply("xor", other)

    def __invert__(self) -> "Vector":
        return self ^ -1

    def __lshift__(self, places: int) -> "Vector":
        return self._apply("shl", places)

    def __rshift__(self, places: int) -> "Vector":
        return self._apply("lshr", places)

    def __le__(self, other: Operand) -> "Vector":
        value = self.builder.fcmp_ordered("<=", self.value, self.like(other).value)
        return Vector(self.builder, value)

    def signed_shift(self, places: int) -> "Vector":
        return self._apply("ashr", places)

    def rotate(self, places: int) -> "Vector":
        return self.call("fshl", self, places)

    def fma(self, factor: Operand, addend: Operand) -> "Vector":
        return self.call("fmuladd", factor, addend)

    def where(self, condition: "Vector", otherwise: Operand) -> "Vector":
        value = self.builder.select(condition.value, self.value, self.like(otherwise).value)
        return Vector(self.builder, value)

    def to_float(self) -> "Vector":
        """The value of each word, read as a signed integer."""
        return Vector(self.builder, self.builder.sitofp(self.value, self._of(FLOAT)))

    def reinterpret(self) -> "Vector":
        """The same bits as floats if they were words, and as words if they were floats."""
        other = self._of(WORD if self._is_float else FLOAT)
        return Vector(self.builder, self.builder.bitcast(self.value, other))

    def call(self, name: str, *others: Operand) -> "Vector":
        """The LLVM intrinsic of that name."""
        kind = self.value.type
        values = [self.value, *(self.like(other).value for other in others)]
        full_name = f"llvm.{name}.v{kind.count}{'f32' if self._is_float else 'i32'}"
        signature = ir.FunctionType(kind, [kind] * len(values))
        function = cgutils.get_or_insert_function(self.builder.module, signature, full_name)
        return Vector(self.builder, self.builder.call(function, values))

    def like(self, other: Operand) -> "Vector":
        if isinstance(other, Vector):
            return other
        kind = self.value.type
        return broadcast(self.builder, kind.element(other), kind.count)

    @property
    def _is_float(self) -> bool:
        return self.value.type.element == FLOAT

    def _of(self, element: Any) -> Any:
        return ir.VectorType(element, self.value.type.count)

    def _apply(self, instruction: str, other: Operand) -> "Vector":
        emit = getattr(self.builder, instruction)
        return Vector(self.builder, emit(self.value, self.like(other).value))


def broadcast(builder: Any, scalar: Any, lanes: int) -> Vector:
    empty = ir.VectorType(scalar.type, lanes)(ir.Undefined)
    first = builder.insert_element(empty, scalar, WORD(0))
    return Vector(builder, builder.shuffle_vector(first, empty, ir.VectorType(WORD, lanes)(None)))


@dataclass(frozen=True)
class Memory:
    """The start of a contiguous array of float32 or of words."""

    builder: Any
    pointer: Any
    element: Any

    def scalar(self, index: Any) -> Any:
        return self.builder.load(self._address(index, self.element, self.element))

    def load(self, index: Any, lanes: int) -> Vector:
        address = self._address(index, self.element, ir.VectorType(self.element, lanes))
        return Vector(self.builder, self.builder.load(address, align=4))

    def store(self, index: Any, vector: Vector) -> None:
        """Truth values are packed, so for them `index` counts bits."""
        value, step = vector.value, self.element
        if value.type.element == ir.IntType(1):
            value = self.builder.bitcast(value, ir.IntType(value.type.count))
            index, step = self.builder.lshr(index, index.type(3)), ir.IntType(8)
        self.builder.store(value, self._address(index, step, value.type), align=1)

    def _address(self, index: Any, step: Any, pointee: Any) -> Any:
        start = self.builder.bitcast(self.pointer, step.as_pointer())
        offset = cgutils.intp_t(index) if isinstance(index, int) else index
        return self.builder.bitcast(self.builder.gep(start, [offset]), pointee.as_pointer())


@dataclass(frozen=True)
class Machine:
    """What an emitter needs to know of the function being built, and of the CPU it is for."""

    builder: Any
    register_lanes: int

    def steps(self, stop: Any, step: int = 1) -> Any:
        """A loop over range(0, stop, step), as a context manager that gives (index, count)."""
        size = cgutils.intp_t
        stop = size(stop) if isinstance(stop, int) else stop
        return cgutils.for_range_slice(self.builder, size(0), stop, size(step))


def register_lanes() -> int:
    """Floats in a vector register of the CPU that Numba compiles for, and keys its cache by."""
    features = cpu_target.target_context.codegen().magic_tuple()[2].split(",")
    return 16 if "+avx512f" in features else 8 if "+avx" in features else 4


def emitter(emit: Callable[..., None]) -> Any:
    """Makes `emit(machine, *arguments)` callable from Numba; arrays arrive as `Memory`."""

    def typer(_: Any, *kinds: Any) -> Any:
        def generate(context: Any, builder: Any, __: Any, packed: Any) -> Any:
            values = zip(kinds, cgutils.unpack_tuple(builder, packed[0]), strict=True)
            emit(
                Machine(builder, register_lanes()),
                *(_argument(context, builder, *pair) for pair in values),
            )
            return context.get_dummy_value()

        return types.void(types.StarArgTuple.from_types(kinds)), generate

    typer.__name__ = emit.__name__
    return intrinsic(typer)


def _argument(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if not isinstance(kind, types.Array):
        return value
    pointer = context.make_array(kind)(context, builder, value).data
    return Memory(builder, pointer, context.get_data_type(kind.dtype))


def lanewise(length: int, outputs: int = 1) -> Callable[[Callable[..., Any]], Any]:
    """Turns a function of vectors into a Numba call over `length` lanes, a power of two.

    The call's first `outputs` arguments receive the results. The others are the function's own:
    arrays are read lane by lane, and scalars (float32 or 32-bit words) are broadcast.
    """

    def decorate(function: Callable[..., Any]) -> Any:
        def emit(machine: Machine, *arguments: Any) -> None:
            # Several registers at a time hide the latency of long chains of arithmetic.
            lanes = min(length, 4 * machine.register_lanes)
            with machine.steps(length, lanes) as (index, _):
                inputs = [
                    argument.load(index, lanes)
                    if isinstance(argument, Memory)
                    else broadcast(machine.builder, argument, lanes)
                    for argument in arguments[outputs:]
                ]
                results = function(*inputs) if outputs > 1 else [function(*inputs)]
                for output, result in zip(arguments[:outputs], results, strict=True):
                    output.store(index, result)

        emit.__name__ = function.__name__
        return emitter(emit)

    return decorate
