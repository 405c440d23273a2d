"""The same updates in Devito, with subdomains for the layer and its fastest options."""

import time
from collections.abc import Iterator, Sequence
from typing import Any

import devito
import numpy as np

from waveint import Array, Program, Term
from waveint_seismic.kernels.updates import at_depth, fused_update, part_updates
from waveint_seismic.operators.wave_operator import WaveOperator
from waveint_seismic.symbolic.expression import (
    Equations,
    Expression,
    Field,
    Material,
    Number,
    Profile,
    Scalar,
    evaluate,
    rewrite,
)

devito.configuration["log-level"] = "ERROR"
devito.configuration["language"] = "C"

OPTIONS = {
    "advanced": ("advanced", {}),
    "advanced, no blocking": ("advanced", {"blocklevels": 0}),
    "advanced, with fission": ("advanced-fsg", {}),
}


def _subdomain(name: str, grid: Any, spans: Sequence[tuple[int, int]]) -> Any:
    def define(_self: Any, dimensions: Any) -> dict[Any, Any]:
        sides = zip(dimensions, spans, grid.shape, strict=True)
        return {axis: ("middle", start, size - stop) for axis, (start, stop), size in sides}

    return type(name, (devito.SubDomain,), {"name": name, "define": define})(grid=grid)


class DevitoPeer:
    """Runs `program` as `operator.execute` would. Its constants are literals, so zeros vanish."""

    def __init__(self, operator: WaveOperator, program: Program, vector_count: int) -> None:
        self.operator = operator
        self.grid = devito.Grid(shape=operator.grid.cells, dtype=np.float64)
        sizes = {"grid": self.grid, "space_order": operator.order // 2, "time_order": 0}
        self.vectors = [
            {
                f.name: devito.TimeFunction(name=f"{f.name}{k}", **sizes)
                for f in operator.system.rates
            }
            for k in range(vector_count)
        ]
        self._coefficients: dict[str, Any] = {}
        self.interior, *self.strips = self._regions()
        self.equations = [equation for line in program for equation in self._equations(line)]

    def tune(self, repeats: int) -> str:
        """Keep the fastest of OPTIONS, with autotuned blocks, and return its name."""
        trials = []
        for name, option in OPTIONS.items():
            compiled = devito.Operator(self.equations, opt=option)
            arguments = compiled.arguments(time_M=repeats - 1, autotune=("basic", "preemptive"))
            values = [arguments[parameter.name] for parameter in compiled.parameters]
            times = []
            for _ in range(3):
                began = time.perf_counter()
                compiled.cfunction(*values)
                times.append(time.perf_counter() - began)
            trials.append((min(times), name, compiled, values))
        _, name, self._compiled, self._values = min(trials, key=lambda trial: trial[0])
        return name

    def run(self) -> None:
        """The bare C function, without Devito's argument checks."""
        self._compiled.cfunction(*self._values)

    def load(self, states: Sequence[Array]) -> None:
        for functions, state in zip(self.vectors, states, strict=True):
            values = state[self.operator.unknowns]
            for name, live in self._masks():
                plane = np.zeros(live.shape)
                plane[live], values = values[: live.sum()], values[live.sum() :]
                functions[name].data[0] = plane

    def unknowns(self, vector: int) -> Array:
        functions = self.vectors[vector]
        return np.concatenate([np.asarray(functions[n].data[0])[live] for n, live in self._masks()])

    def _masks(self) -> Iterator[tuple[str, Any]]:
        for field in self.operator.system.rates:
            yield field.name, self.operator.grid.unknowns(field.home, field.layer_only)

    def _regions(self) -> list[Any]:
        grid, reach = self.operator.grid, self.operator.order // 2
        free = [np.flatnonzero(grid.damping(axis, "h") == 0) for axis in (0, 1)]
        (left, right), (top, bottom) = ((int(f[0]) + reach, int(f[-1]) + 1 - reach) for f in free)
        nx, nz = grid.cells
        boxes = {
            "inner": ((left, right), (top, bottom)),
            "west": ((0, left), (0, nz)),
            "east": ((right, nx), (0, nz)),
            "north": ((left, right), (0, top)),
            "south": ((left, right), (bottom, nz)),
        }
        return [_subdomain(name, self.grid, spans) for name, spans in boxes.items()]

    def _equations(self, line: Any) -> Iterator[Any]:
        rates = self.operator.system.rates
        if isinstance(line, Term):
            updates, numbers = [fused_update(rates)], line._asdict()
            vectors = {"x": line.x, "out": line.out, "old": line.out, "y": line.y}
        else:
            part = self.operator.system.fields_of(line.part)
            updates, numbers, vectors = (
                part_updates(rates, part),
                {"p": line.h},
                {"x": 0, "out": 0},
            )

        def literal(leaf: Expression) -> Expression:
            known = isinstance(leaf, Scalar) and leaf.name in numbers
            return Number(numbers[leaf.name]) if isinstance(leaf, Scalar) and known else leaf

        for update in updates:
            fixed = {field: rewrite(new, literal) for field, new in update.items()}
            yield from self._on(self.interior, at_depth(fixed, 0), vectors)
            for strip in self.strips:
                yield from self._on(strip, fixed, vectors)

    def _on(self, region: Any, update: Equations, vectors: dict[str, int]) -> Iterator[Any]:
        x, z = self.grid.dimensions
        for own, new in update.items():

            def value(leaf: Expression, position: str = own.home) -> Any:
                if not isinstance(leaf, Field):
                    return self._coefficient(leaf, position)
                function = self.vectors[vectors[leaf.vector]][leaf.name]
                return function[self.grid.stepping_dim, x + leaf.offset[0], z + leaf.offset[1]]

            target = self.vectors[vectors["out"]][own.name]
            yield devito.Eq(target, evaluate(new, value, self.operator.grid.dx), subdomain=region)

    def _coefficient(self, leaf: Expression, position: str) -> Any:
        if isinstance(leaf, Material):
            name, dimensions = f"{leaf.name}_{position}", self.grid.dimensions
        else:
            assert isinstance(leaf, Profile)
            name = f"{leaf.name}{leaf.axis}{position[leaf.axis]}"
            dimensions = (self.grid.dimensions[leaf.axis],)
        if name not in self._coefficients:
            if isinstance(leaf, Material):
                values: Any = self.operator.material(leaf.name, position)
            else:
                values = self.operator.discretisation.profile(
                    leaf.name, leaf.axis, position[leaf.axis]
                )
            function = devito.Function(
                name=name,
                dimensions=dimensions,
                shape=values.shape,
                space_order=0,
                dtype=np.float64,
            )
            function.data[:] = values
            self._coefficients[name] = function
        return self._coefficients[name]
