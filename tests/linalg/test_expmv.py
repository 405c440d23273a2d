import numpy as np
import pytest
from helpers import cli_json, distance
from scipy import io, sparse
from scipy.linalg import expm
from scipy.sparse.linalg import LinearOperator

import waveint

ROTATION = np.array([[0.0, 10], [-10, 0]])
CHAIN = np.eye(8, k=-1) + 1e-4 * np.eye(8, k=1) - np.eye(8)
DIFFUSION = 400 * (np.eye(20, k=1) + np.eye(20, k=-1) - 2 * np.eye(20))


def random_matrix(kind, rng):
    n = int(rng.integers(2, 25))
    basis, noise = np.linalg.qr(rng.standard_normal((n, n)))[0], rng.standard_normal((n, n))
    match kind:
        case "normal":
            return 10 ** rng.uniform(-1, 1.3) * (noise - noise.T) - rng.random() * np.eye(n)
        case "non-normal":
            return np.diag(rng.uniform(-4, 1, n)) + 10 ** rng.uniform(-1, 1) * np.triu(noise, 1)
        case "defective":
            return rng.uniform(-9, 2) * np.eye(n) + 10 ** rng.uniform(-1, 1.5) * np.eye(n, k=1)
        case "stiff":
            return basis * -np.geomspace(0.1, 10 ** rng.uniform(2, 4), n) @ basis.T
        case "decaying":
            return noise - rng.uniform(10, 100) * np.eye(n)
        case "growing":
            return noise + rng.uniform(5, 60) * np.eye(n)
    return noise + 3j * rng.standard_normal((n, n)) + 20j * np.eye(n)


@pytest.mark.parametrize(
    "kind", ["normal", "non-normal", "defective", "stiff", "decaying", "growing", "complex"]
)
def test_the_error_is_below_tol_relative_to_the_result(kind):
    rng = np.random.default_rng(len(kind))
    for _ in range(12):
        matrix, t, tol = random_matrix(kind, rng), rng.uniform(0.1, 3), 10 ** rng.uniform(-10, -3)
        v = rng.standard_normal(len(matrix))
        wanted = expm(t * matrix) @ v
        assert distance(waveint.expmv(matrix, v, t, tol=tol), wanted) < tol
        # The eigenvalues' own rectangle says least about a matrix far from normal.
        values = np.linalg.eigvals(matrix)
        exact = values.real.min(), values.real.max(), np.abs(values.imag).max()
        assert distance(waveint.expmv(matrix, v, t, exact, tol=tol), wanted) < tol


@pytest.mark.parametrize(
    ("matrix", "t", "rectangle"),
    [
        (CHAIN, 10, None),
        (np.eye(6, k=-1) - np.eye(6), 5, (-1, -1, 0)),
        (30 * np.eye(60, k=-1), 1, (0, 0, 0)),
        (ROTATION, 10, (0, 0, 9)),
        (ROTATION, 10, (0, 0, 0)),
        (ROTATION, 10, (-50, -40, 1)),
        (np.diag([-2.0, -5.0]), 15, None),
        (DIFFUSION, 10, (-1600, 0, 0)),
        (np.array([[0, 1], [1, 0]], np.uint8), -1, None),
        (np.array([[0, 1], [1, 1]], bool), 2, None),
        ([[0, 1], [-4, 0]], np.float32(32), None),
        (ROTATION.astype(np.float32), np.int8(-128), None),
        (DIFFUSION, 0.1j, None),
        (DIFFUSION, 0.1 - 0.1j, (-1600, 0, 0)),
        (np.diag([700.0, 1.0]), 1, None),
    ],
)
def test_matrices_that_defeat_a_bound_and_every_numeric_type(matrix, t, rectangle):
    v = np.eye(len(matrix), dtype=np.uint8)[0]
    wanted = expm(complex(t) * np.array(matrix, complex)) @ v
    scale = np.abs(wanted).max()
    for form in (matrix, sparse.coo_array(np.array(matrix))):
        assert distance(waveint.expmv(form, v, t, rectangle) / scale, wanted / scale) < 1e-10


def test_blocks_and_times_take_scipys_shapes():
    rng = np.random.default_rng(0)
    block, times = rng.standard_normal((8, 3)) * [1, 1e-30, 0], [2.0, -0.5, 0, 1, 2.0, 1j]
    found = waveint.expmv(CHAIN, block, times)
    assert found.shape == (6, 8, 3)
    assert not found[:, :, 2].any()
    for t, states in zip(times, found, strict=True):
        for column in (0, 1):
            assert distance(states[:, column], expm(t * CHAIN) @ block[:, column]) < 1e-10
    assert waveint.expmv(CHAIN, block[:, :1]).shape == (8, 1)
    assert waveint.expmv(CHAIN, block[:, 0], [1]).dtype == np.float64


def test_a_real_linear_operator_never_sees_a_complex_vector():
    real_only = LinearOperator((2, 2), lambda x: ROTATION @ x.real, dtype=float)
    found = waveint.expmv(real_only, [1, 2j], 0.3j, (0, 0, 10))
    assert distance(found, expm(0.3j * ROTATION) @ [1, 2j]) < 1e-10


def test_what_cannot_be_had_is_an_error():
    with pytest.raises(waveint.UnreachableError, match="overflows"):
        waveint.expmv(np.diag([800.0, 1.0]), [1, 1])
    # The result is e⁻⁶⁰ of v, and v's own rounding in the other mode outlasts it.
    turn = expm(0.07 * ROTATION)
    with pytest.raises(waveint.UnreachableError, match="rounding"):
        waveint.expmv(turn * [-60, 0] @ turn.T, turn[:, 0])
    for matrix, v, t in ([[np.nan]], [1], 1), ([["a"]], [1], 1), ([[1]], [1], np.inf):
        with pytest.raises(waveint.InputError):
            waveint.expmv(matrix, v, t)
    assert not waveint.expmv([[-1e6]], [1]).any()


def test_a_cheap_problem_does_not_pay_for_eigenvalues(monkeypatch):
    monkeypatch.delattr(np.linalg, "eig")
    matrix = sparse.diags_array([1.0, -2.0, 1.0], offsets=[-1, 0, 1], shape=(1000, 1000))
    mode = np.sin(np.pi * np.arange(1, 1001) * 300 / 1001)
    wanted = np.exp(2 * np.cos(np.pi * 300 / 1001) - 2) * mode
    assert distance(waveint.expmv(matrix, mode), wanted) < 1e-10


@pytest.mark.parametrize(
    ("matrix", "end", "more"),
    [(CHAIN, 10, ""), (DIFFUSION, 3, ""), (ROTATION, 10, "rectangle = [0, 0, 9]")],
)
def test_faber_auto_is_right_on_them_too(here, matrix, end, more):
    v = np.eye(len(matrix))[0]
    io.mmwrite(here / "h.mtx", matrix)
    np.save(here / "v.npy", v)
    (here / "case.toml").write_text(
        f'equation = "matrix"\nfile = "h.mtx"\ninitial = "v.npy"\nend_time = {end}\n{more}'
    )
    (row,) = cli_json("run --case case.toml --integrator faber-auto")["rows"]
    assert row["norm"] == pytest.approx(np.linalg.norm(expm(end * matrix) @ v), rel=1e-6, abs=0)
    (row,) = cli_json("bench --case case.toml --integrator faber-auto")["rows"]
    assert row["status"] == "measured"
