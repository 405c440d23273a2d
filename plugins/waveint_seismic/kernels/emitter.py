"""Writes the loop over one band of the grid as LLVM vector instructions.

Vectors are LANES wide on every processor; LLVM splits them where the registers are narrower.
"""

from dataclasses import dataclass, replace
from typing import Any

from llvmlite import ir
from numba.core import cgutils

from waveint_seismic.kernels.layout import LANES
from waveint_seismic.kernels.tables import Slot
from waveint_seismic.kernels.updates import in_interior
from waveint_seismic.symbolic.expression import (
    Combination,
    Equations,
    Expression,
    Field,
    Material,
    Number,
    Profile,
    Scalar,
    fields_in,
)

Value = Any
DOUBLE, INT = ir.DoubleType(), ir.IntType(64)
VECTOR = ir.VectorType(DOUBLE, LANES)
_TILES_AHEAD = 2
_INSTRUCTIONS = {"+": "fadd", "-": "fsub", "*": "fmul", "/": "fdiv"}


@dataclass(frozen=True)
class KernelSpec:
    """All that a kernel's code depends on. The grid's size is not part of it."""

    update: Equations
    main: tuple[str, ...]
    layer: tuple[str, ...]
    materials: tuple[tuple[str, str], ...]
    profiles: tuple[tuple[str, str], ...]
    dim: int
    tile_rows: int
    free_surface: bool


class BandEmitter:
    """Emits band(x, out, old, y, p, q, r, t, header, band, left, right).

    The arrays are addresses, and only the tiles from `left` up to `right` are updated.
    """

    def __init__(
        self, spec: KernelSpec, builder: ir.IRBuilder, arguments: list[Value], has_avx512: bool
    ) -> None:
        self.spec, self.builder, self.has_avx512 = spec, builder, has_avx512
        self.vectors = dict(zip(("x", "out", "old", "y"), arguments[:4], strict=True))
        self.header, self.band, self.left, self.right = arguments[8:]
        scalars = dict(zip("pqrt", arguments[4:8], strict=True))
        scalars["per_dx"] = self.load(self.header, INT(Slot.PER_DX), DOUBLE)
        self.scalars = {name: self.broadcast(value) for name, value in scalars.items()}

    def emit(self) -> None:
        """A band is three segments: the low strip of the layer, the middle, and the high strip."""
        build, update = self.builder, self.spec.update
        if self.spec.free_surface:
            self.loop(update, INT(0), INT(1), strip=INT(0), mirrored=True)
        inner_band = build.and_(
            build.icmp_signed(">=", self.band, self.slot(Slot.INNER_BAND_START)),
            build.icmp_signed("<", self.band, self.slot(Slot.INNER_BAND_STOP)),
        )
        with cgutils.for_range(build, INT(3)) as segment:
            bound = build.add(INT(Slot.SEGMENTS), segment.index)
            first = self.load(self.header, bound, INT)
            stop = self.load(self.header, build.add(bound, INT(1)), INT)
            middle = build.icmp_signed("==", segment.index, INT(1))
            with build.if_else(build.and_(inner_band, middle)) as (interior, layer):
                with interior:
                    self.loop(in_interior(update), first, stop, strip=INT(0))
                with layer:
                    self.loop(update, first, stop, strip=build.lshr(segment.index, INT(1)))

    def loop(
        self, update: Equations, first: Value, stop: Value, strip: Value, mirrored: bool = False
    ) -> None:
        build = self.builder
        first = build.select(build.icmp_signed(">", first, self.left), first, self.left)
        stop = build.select(build.icmp_signed("<", stop, self.right), stop, self.right)
        before_loop = build.block
        with cgutils.for_range_slice(self.builder, first, stop, INT(1)) as (index, _):
            for row in range(self.spec.tile_rows):
                _RowEmitter(self, before_loop, index, row, strip, mirrored).emit(update)

    def slot(self, slot: Slot) -> Value:
        return self.load(self.header, INT(slot), INT)

    def element(self, address: Value, index: Value, kind: ir.Type) -> Value:
        """A pointer to a `kind` that lies `index` 64-bit words past `address`."""
        words = self.builder.inttoptr(address, DOUBLE.as_pointer())
        return self.builder.bitcast(self.builder.gep(words, [index]), kind.as_pointer())

    def load(self, address: Value, index: Value, kind: ir.Type) -> Value:
        return self.builder.load(self.element(address, index, kind), align=8)

    def linear(self, index: Value, factor: int | Value, offset: int | Value) -> Value:
        factor, offset = (INT(n) if isinstance(n, int) else n for n in (factor, offset))
        return self.builder.add(self.builder.mul(index, factor), offset)

    def broadcast(self, scalar: Value) -> Value:
        single = self.builder.insert_element(VECTOR(ir.Undefined), scalar, ir.IntType(32)(0))
        return self.shuffle(single, single, [0] * LANES)

    def window(self, first: Value, second: Value, start: int) -> Value:
        """The LANES values from `start` on, of two vectors laid end to end."""
        if not self.has_avx512:
            return self.shuffle(first, second, list(range(start, start + LANES)))
        # Left to itself, LLVM picks a general permutation, and the kernel is a fifth slower.
        prototype, code = ir.FunctionType(VECTOR, [VECTOR] * 2), f"valignq $${start}, $1, $2, $0"
        return self.builder.asm(prototype, code, "=v,v,v", [first, second], side_effect=False)

    def prefetch(self, pointer: Value) -> None:
        word = ir.IntType(32)
        prototype = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
        function = cgutils.get_or_insert_function(
            self.builder.module, prototype, "llvm.prefetch.p0"
        )
        read, keep, data = word(0), word(3), word(1)
        self.builder.call(
            function, [self.builder.bitcast(pointer, cgutils.voidptr_t), read, keep, data]
        )

    def shuffle(self, first: Value, second: Value, lanes: list[int]) -> Value:
        return self.builder.shuffle_vector(
            first, second, ir.VectorType(ir.IntType(32), LANES)(lanes)
        )


@dataclass
class _RowEmitter:
    """One row of one tile. What is the same for all tiles is placed before the loop."""

    band: BandEmitter
    before_loop: ir.Block
    tile: Value
    row: int
    strip: Value
    mirrored: bool

    def __post_init__(self) -> None:
        self.spec, self.builder = self.band.spec, self.band.builder

    def emit(self, update: Equations) -> None:
        if self.spec.dim == 2:
            self.prefetch(update)
        # Every load precedes every store, as `out` may be the vector that is being read.
        results = {field: self.value(new, field.home) for field, new in update.items()}
        for field, result in results.items():
            self.builder.store(result, self.pointer("out", field, 0, 0), align=8)

    def prefetch(self, update: Equations) -> None:
        """Fetch two tiles ahead, and x from the next band: the hardware misses both patterns."""
        read = (replace(f, shift=()) for new in update.values() for f in fields_in(new))
        for field in dict.fromkeys(read):
            rows = self.spec.tile_rows * (field.vector == "x")
            self.band.prefetch(self.pointer(field.vector, field, rows, _TILES_AHEAD))

    def value(self, expression: Expression, position: str) -> Value:
        """`expression` in the equation of a field at `position`. LLVM merges the repeats."""
        match expression:
            case Combination(operation, left, right):
                instruction = getattr(self.builder, _INSTRUCTIONS[operation])
                operands = self.value(left, position), self.value(right, position)
                return instruction(*operands, flags=("contract",))
            case Number(number):
                return VECTOR([number] * LANES)
            case Scalar(name):
                return self.band.scalars[name]
            case Field():
                return self.field(expression)
            case Material(name):
                return self.material(self.spec.materials.index((name, position)))
            case Profile(name, axis):
                return self.profile(name, axis, position[axis])
        raise TypeError(f"no instruction for {expression}")

    def field(self, field: Field) -> Value:
        rows, lanes = field.offset if self.spec.dim == 2 else (0, field.offset[0])

        def vector(tiles: int) -> Value:
            return self.builder.load(self.pointer(field.vector, field, rows, tiles), align=8)

        here = vector(0)
        if lanes > 0:
            return self.band.window(here, vector(1), lanes)
        if lanes < 0:
            before = self.image(here, field.home[-1]) if self.mirrored else vector(-1)
            return self.band.window(before, here, LANES + lanes)
        return here

    def image(self, first: Value, stagger: str) -> Value:
        """The vector above a free surface: fields at nodes are odd, those at halves even."""
        if stagger == "h":
            return self.band.shuffle(first, first, list(range(LANES))[::-1])
        negated = self.builder.fneg(first)
        return self.band.shuffle(negated, negated, [-lane % LANES for lane in range(LANES)])

    def pointer(self, vector: str, field: Field, rows: int, tiles: int) -> Value:
        band, height = self.band, self.spec.tile_rows
        names = self.spec.layer if field.layer_only else self.spec.main
        bands, row = divmod(self.row + rows, height)
        with self.builder.goto_block(self.before_loop):
            number = self.builder.add(band.band, INT(bands))
            if field.layer_only:
                start = band.load(band.slot(Slot.STRIPS), band.linear(number, 2, self.strip), INT)
            else:
                start = band.linear(number, band.slot(Slot.PITCH), band.slot(Slot.MAIN_START))
            address = band.linear(start, 8, band.vectors[vector])
        slot = (tiles * height + row) * len(names) + names.index(field.name)
        return self.in_tile(address, len(names) * height, slot)

    def material(self, number: int) -> Value:
        band, height = self.band, self.spec.tile_rows
        per_tile = len(self.spec.materials) * height
        with self.builder.goto_block(self.before_loop):
            address = band.load(band.slot(Slot.MATERIALS), band.band, INT)
        return self.builder.load(
            self.in_tile(address, per_tile, self.row * len(self.spec.materials) + number), align=8
        )

    def profile(self, name: str, axis: int, stagger: str) -> Value:
        band, profiles = self.band, self.spec.profiles
        number, count = profiles.index((name, stagger)), len(profiles)
        with self.builder.goto_block(self.before_loop):
            if axis < self.spec.dim - 1:
                per_band = count * self.spec.tile_rows
                place = band.linear(band.band, per_band, count * self.row + number)
                return band.broadcast(band.load(band.slot(Slot.ROW_PROFILES), place, DOUBLE))
            address = band.slot(Slot.COLUMN_PROFILES)
        return self.builder.load(self.in_tile(address, count, number), align=8)

    def in_tile(self, address: Value, per_tile: int, slot: int) -> Value:
        """Vector `slot` of this tile, where each tile from `address` on has `per_tile` vectors."""
        place = self.band.linear(self.tile, LANES * per_tile, LANES * slot)
        return self.band.element(address, place, VECTOR)
