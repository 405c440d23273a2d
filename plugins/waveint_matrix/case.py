from functools import cached_property
from typing import Any, Literal, Self

from pydantic import Field, PrivateAttr, model_validator

from waveint import Array, Case, DataFile, MatrixOperator, Problem, Rectangle
from waveint_matrix.readers import read_matrix, read_vector


class MatrixCase(Case):
    """y' = H·y with H from `file`, started from the vector in `initial` or from seeded noise."""

    equations = ("matrix",)
    suffixes = (".mtx", ".npz", ".gz")

    equation: Literal["matrix"]
    end_time: float = Field(default=1.0, gt=0)
    file: DataFile
    initial: DataFile | None = None
    rectangle: tuple[float, float, float] | None = None
    _matrix: Any = PrivateAttr()
    _start: Array | None = PrivateAttr(None)

    @model_validator(mode="after")
    def _read(self) -> Self:
        self._matrix = read_matrix(self.file)
        if self.initial:
            self._start = read_vector(self.initial, self._matrix.shape[0])
        if self.rectangle:
            Rectangle.checked(self.rectangle)
        return self

    @cached_property
    def operator(self) -> MatrixOperator:
        if self.rectangle:
            return MatrixOperator(matrix=self._matrix, rectangle=Rectangle(*self.rectangle))
        return MatrixOperator.bounded(self._matrix)

    def build(self) -> Problem:
        start = self.operator.initial_state() if self._start is None else self._start
        return Problem(self.operator, start, self.end_time)

    def resolved(self) -> dict[str, Any]:
        settings = super().resolved()
        if self.rectangle:
            settings["stated_rectangle"] = settings.pop("rectangle")
        files = {"file": self.file, "initial": self.initial}
        return settings | {key: file.resolved() for key, file in files.items() if file}

    def summary(self) -> str:
        return f"matrix of {self._matrix.shape[0]:,} rows and {self._matrix.nnz:,} entries"

    def state_bytes(self) -> float:
        return 8.0 * self._matrix.shape[0]
