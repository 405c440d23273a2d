"""What has gone wrong, or could, with another release of a library."""

import numpy as np
import pytest
from helpers import SMALL, cli, refusal
from scipy import linalg, sparse

import waveint

pytestmark = pytest.mark.floors


@pytest.mark.parametrize(
    "line", ["run", "run --case TC1", "compare a.json", "case show", "plugin new"]
)
def test_a_missing_argument_is_named(line):
    message = refusal(line)
    assert "Missing" in message
    assert "None" not in message


def test_run_saves_the_field_its_axis_and_nothing_else(here):
    cli(f"run {SMALL} --integrator rk97 --steps 200 --save field.npz")
    with np.load("field.npz") as saved:
        assert saved.files == ["u", "x"]


@pytest.mark.parametrize(("suffix", "mark"), [("png", b"PNG"), ("svg", b"<svg")])
def test_plots_are_drawn(here, suffix, mark):
    cli(f"case show TC5 --dx 0.2 --plot model.{suffix}")
    assert mark in (here / f"model.{suffix}").read_bytes()[:500]


@pytest.mark.parametrize("container", [np.array, sparse.csr_array, sparse.coo_matrix])
def test_expmv_takes_dense_and_sparse_matrices(container):
    matrix = np.eye(6, k=1) - np.eye(6, k=-1) - np.eye(6)
    found = waveint.expmv(container(matrix), np.ones(6), 2.0, tol=1e-10)
    assert found == pytest.approx(linalg.expm(2 * matrix) @ np.ones(6), abs=1e-9)
