"""The LLVM instructions that kernels are written in, on vectors of one register."""

from collections.abc import Sequence
from typing import Any

from llvmlite import ir
from numba.core import cgutils

from waveint_seismic.kernels.layout import LANES

Value = Any
DOUBLE, INT = ir.DoubleType(), ir.IntType(64)
_WORD = ir.IntType(32)


class Instructions:
    """Addresses are integers, and offsets from them are in bytes.

    A row of LANES values is `pieces` vectors of `width` values each.
    """

    def __init__(self, builder: ir.IRBuilder, itemsize: int, has_avx512: bool) -> None:
        self.builder, self.itemsize = builder, itemsize
        self.width = min(LANES, (64 if has_avx512 else 32) // itemsize)
        self.pieces = LANES // self.width
        self.real = DOUBLE if itemsize == 8 else ir.FloatType()
        self.vector = ir.VectorType(self.real, self.width)
        self._aligns = has_avx512 and itemsize == 8

    def linear(self, index: Value, factor: int | Value, offset: int | Value) -> Value:
        index, factor, offset = (
            INT(n) if isinstance(n, int) else n for n in (index, factor, offset)
        )
        return self.builder.add(self.builder.mul(index, factor), offset)

    def pointer(self, address: Value, *offsets: int | Value) -> Value:
        """From an address or a pointer, by each offset in turn."""
        if address.type == INT:
            address = self.builder.inttoptr(address, cgutils.voidptr_t)
        for offset in offsets:
            address = self.builder.gep(
                address, [INT(offset) if isinstance(offset, int) else offset]
            )
        return address

    def load(self, pointer: Value, kind: ir.Type) -> Value:
        return self.builder.load(self.builder.bitcast(pointer, kind.as_pointer()), align=4)

    def store(self, value: Value, pointer: Value) -> None:
        self.builder.store(value, self.builder.bitcast(pointer, value.type.as_pointer()), align=4)

    def constant(self, pointer: Value, kind: ir.Type) -> Value:
        """A load from a table, which LLVM may move past any store."""
        value = self.load(pointer, kind)
        value.set_metadata("invariant.load", self.builder.module.add_metadata([]))
        return value

    def word(self, address: Value, index: int | Value, kind: ir.Type = INT) -> Value:
        """Entry `index` of a table of 64-bit words."""
        return self.constant(self.pointer(address, self.linear(index, 8, 0)), kind)

    def broadcast(self, scalar: Value) -> Value:
        if scalar.type != self.real:
            scalar = self.builder.fptrunc(scalar, self.real)
        single = self.builder.insert_element(self.vector(ir.Undefined), scalar, _WORD(0))
        return self.shuffle(single, single, [0] * self.width)

    def window(self, first: Value, second: Value, start: int) -> Value:
        """The values from `start` on, of two vectors laid end to end."""
        if not self._aligns:
            return self.shuffle(first, second, range(start, start + self.width))
        # Left to itself, LLVM picks a general permutation, and the kernel is a fifth slower.
        prototype = ir.FunctionType(self.vector, [self.vector] * 2)
        code = f"valignq $${start}, $1, $2, $0"
        return self.builder.asm(prototype, code, "=v,v,v", [first, second], side_effect=False)

    def shuffle(self, first: Value, second: Value, lanes: Sequence[int]) -> Value:
        return self.builder.shuffle_vector(
            first, second, ir.VectorType(_WORD, self.width)(list(lanes))
        )

    def prefetch(self, pointer: Value) -> None:
        prototype = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _WORD, _WORD, _WORD])
        function = cgutils.get_or_insert_function(
            self.builder.module, prototype, "llvm.prefetch.p0"
        )
        read, keep, data = _WORD(0), _WORD(3), _WORD(1)
        self.builder.call(function, [pointer, read, keep, data])
