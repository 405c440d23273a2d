"""One property of the medium, sampled on a regular grid in a file."""

import math
from typing import Annotated, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, PositiveInt, PrivateAttr, ValidationInfo, model_validator

from waveint import Array, DataFile
from waveint_seismic.models import binary, text
from waveint_seismic.models.plausibility import check_magnitude, check_samples
from waveint_seismic.models.sampled import AXIS_NAMES, Axis, Sampled
from waveint_seismic.units import UNITS, Lengths, OneOrMore, canonical_unit

Format = Literal["npy", "segy", "text", "raw"]
_FORMAT_OF_SUFFIX: dict[str, Format] = {
    ".npy": "npy",
    ".npz": "npy",
    ".sgy": "segy",
    ".segy": "segy",
    ".txt": "text",
    ".csv": "text",
    ".tsv": "text",
}


class SampleFile(DataFile):
    """A file of numbers in any of the four formats."""

    format: Format | None = None
    byte_order: binary.ByteOrder | None = None
    decimal: Literal[".", ","] | None = None

    @property
    def detected_format(self) -> Format:
        if stated := self.format or _FORMAT_OF_SUFFIX.get(self.path.suffix.lower()):
            return stated
        if self.content.startswith(binary.NPY_MAGIC):
            return "npy"
        if binary.looks_like_segy(self.content):
            return "segy"
        return "text" if text.looks_like_text(self.content) else "raw"

    def samples(self) -> NDArray:
        """The numbers as stored, without axes of length one."""
        match self.detected_format:
            case "npy":
                values = binary.read_npy(self.content)
            case "segy":
                values = binary.read_segy(self.content, self.path)
            case "text":
                values = text.read_text(self.content, self.decimal)
            case "raw":
                values = binary.read_raw(self.content, self.byte_order)
        values = np.squeeze(values)
        if values.ndim not in (1, 2, 3) or not values.size:
            raise ValueError(f"it has the shape {list(values.shape)}; a model is 1D, 2D or 3D")
        return values


class ModelFile(SampleFile):
    """Sample k along an axis lies at k·spacing. `axes` names the slowest axis first."""

    shape: Annotated[tuple[PositiveInt, ...], OneOrMore] | None = None
    axes: Literal["xz", "zx", "x", "z", "xyz", "xzy", "yxz", "yzx", "zxy", "zyx"] = "xz"
    spacing: Lengths = Field(min_length=1, max_length=3)
    unit: str | None = None
    _sampled: Sampled = PrivateAttr()

    @model_validator(mode="after")
    def _read(self, info: ValidationInfo) -> Self:
        assert info.context is not None, "the medium says which property the file holds"
        kind, may_be_zero = info.context["kind"], info.context["may_be_zero"]
        if min(self.spacing) <= 0:
            raise ValueError("spacing must be positive")
        unit = canonical_unit(kind, self.unit or next(iter(UNITS[kind])))
        try:
            values = self._arranged(self.samples())
            check_samples(kind, values, may_be_zero, self.locate)
            if values.any():
                check_magnitude(kind, float(values.max()), unit)
        except ValueError as error:
            raise ValueError(f"{self.file}: {error}") from None
        axes = (Axis(0.0, h, n) for n, h in zip(values.shape, self.spacing * 3, strict=False))
        self._sampled = Sampled(values, tuple(axes), UNITS[kind][unit])
        return self

    @property
    def sampled(self) -> Sampled:
        return self._sampled

    @property
    def grid_in_words(self) -> str:
        return f"{list(self._sampled.stored.shape)} at {self.steps[0]:g} km"

    @property
    def values(self) -> Array:
        """The samples in the default unit, indexed [x] or [x, z]."""
        return self._sampled.converted(self._sampled.stored)

    @property
    def steps(self) -> tuple[float, ...]:
        """The spacing along x and, in 2D, along z."""
        return tuple(axis.step for axis in self._sampled.axes)

    def locate(self, wrong: NDArray) -> str:
        """How many samples are flagged, and where the first lies."""
        first = np.unravel_index(np.argmax(wrong), wrong.shape)
        places = zip(AXIS_NAMES[wrong.ndim], first, self.spacing * 3, strict=False)
        where = ", ".join(f"{axis} = {k * step:g} km (sample {k})" for axis, k, step in places)
        return f"{wrong.sum():,} of {wrong.size:,} samples, the first at {where}"

    def _arranged(self, values: NDArray) -> NDArray:
        if self.shape is None:
            if self.detected_format == "raw":
                raise ValueError(f"a raw file needs a shape; {self._fitting_shapes(values.size)}")
        elif len(self.shape) > 3:
            raise ValueError(f"shape {list(self.shape)} has more than three axes")
        elif values.ndim > 1 and values.shape != self.shape:
            raise ValueError(f"shape is {list(self.shape)}, but it holds {list(values.shape)}")
        elif math.prod(self.shape) != values.size:
            raise ValueError(
                f"shape {list(self.shape)} needs {math.prod(self.shape):,} values, but "
                f"{self._fitting_shapes(values.size)}"
            )
        else:
            values = np.squeeze(values.reshape(self.shape))
        if values.ndim == 3 and len(self.spacing) != 2:
            order = self.axes if len(self.axes) == 3 else "xyz"
            return values.transpose([order.index(name) for name in "xyz"])
        if values.ndim > len(self.axes) or values.ndim < len(self.spacing):
            raise ValueError(f"it is {values.ndim}D, which does not fit its axes or spacing")
        return values.T if self.axes == "zx" else values

    def _fitting_shapes(self, count: int) -> str:
        given = self.shape if self.shape and len(self.shape) == 2 else (math.isqrt(count),) * 2

        def distance(shape: tuple[int, int]) -> tuple[bool, float]:
            ratios = (abs(math.log(a / b)) for a, b in zip(shape, given, strict=True))
            return not set(shape) & set(given), sum(ratios)

        nearest = [*sorted(binary.shapes_holding(count), key=distance)[:8], (count,)]
        shapes = ", ".join(str(list(shape)) for shape in nearest)
        return f"the file holds {count:,} values, which would fit {shapes}"
