import math
import re
from fractions import Fraction

import numpy as np
import pytest
from assembled import BELOW_SECOND, FIRST, SECOND
from helpers import ROOT, cli, distance
from scipy import sparse

from waveint_seismic.discrete.assembly import assemble
from waveint_seismic.discrete.discretisation import Discretisation
from waveint_seismic.grid import Grid
from waveint_seismic.operators.wave_operator import WaveOperator
from waveint_seismic.symbolic import stencils
from waveint_seismic.symbolic.expression import Field, Material, Profile, evaluate
from waveint_seismic.symbolic.space import Space
from waveint_seismic.symbolic.system import WaveSystem
from waveint_seismic.systems.acoustic import acoustic_1sd, acoustic_2sd
from waveint_seismic.systems.elastic import elastic

ORDERS = range(2, 17, 2)
SPACE = Space(2, 4)
U, V = SPACE.scalar("u"), SPACE.scalar("v")
UNIFORM = {"c2": 4.0, "per_rho": 0.5, "M": 8.0, "lam": 4.0, "mu": 2.0}  # vp = 2, vs = 1


@pytest.mark.parametrize("order", ORDERS)
def test_weights_are_exact_on_polynomials_up_to_their_order(order):
    first, (centre, *sides) = stencils.first_derivative(order), stencils.second_derivative(order)
    for power in range(1, order, 2):
        slope = sum(2 * w * Fraction(2 * k + 1, 2) ** power for k, w in enumerate(first))
        curvature = sum(2 * w * k ** (power + 1) for k, w in enumerate(sides, start=1))
        assert (slope, curvature) == ((1, 2) if power == 1 else (0, 0))
    assert centre + 2 * sum(sides) == 0


@pytest.mark.parametrize("order", [4, 8])
def test_weights_are_the_tabulated_ones(order):
    found = (stencils.first_derivative, stencils.second_derivative, stencils.layer_derivative)
    for weights, table in zip(found, (FIRST, SECOND, BELOW_SECOND), strict=True):
        assert list(map(float, weights(order))) == pytest.approx(list(table[order]), rel=1e-15)


@pytest.mark.parametrize("order", ORDERS)
def test_the_layers_derivative_stays_just_below_the_second(order):
    phase = np.linspace(0, np.pi, 2001)[1:]
    own = stencils.first_symbol(stencils.layer_derivative(order), phase)
    ratio = own / stencils.second_symbol(stencils.second_derivative(order), phase)
    assert 0.94 < ratio.min() <= ratio.max() < 1 + 1e-14


def second_order(rate, rates=()):
    return WaveSystem(SPACE, {U: V, V: rate} | dict(rates), [V], [V], U)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: U + SPACE.D(0, U), "at 'nn' cannot be combined with one in u at 'hn'"),
        (lambda: second_order(SPACE.D(1, U)), "v lies at 'nn', but its rate lies at 'nh'"),
        (lambda: SPACE.div([U, U]), "cannot be combined"),
        (lambda: SPACE.div([U]), "cannot have 1 components"),
        (lambda: SPACE.D(2, U), "no axis 2"),
        (lambda: SPACE.D2(-1, U), "no axis -1"),
        (lambda: Space(1, 4).D(0, U), "u is 2D"),
        (lambda: second_order(Profile("damping", 2) * U), "no axis 2"),
        (lambda: second_order(SPACE.scalar("s")), "s at 'nn' has no equation"),
        (lambda: second_order(U, rates={Field("u", "hh"): U}), "share a name"),
        (lambda: SPACE.D(0, Material("c2") * U), "outside the derivative"),
        (lambda: Space(2, 5).D(0, U), "even"),
        (lambda: elastic(Space(3, 4), "paper"), "2D only"),
    ],
)
def test_equations_that_do_not_fit_the_grid_are_refused(mistake, message):
    with pytest.raises(ValueError, match=message):
        mistake()


def operator_for(system, cells=(19, 27), **layer):
    class Custom(WaveOperator):
        name = "custom"
        dim = 2

        @staticmethod
        def equations(space, layer):
            return system

    layer = {"layer_width": 0.2, "layer_strength": 9} | layer
    grid = Grid(cells=cells, dx=0.1, origin=(0, 0), **layer)
    return Custom(grid=grid, medium=Custom.example_medium())


@pytest.mark.parametrize("surface", [False, True])
def test_nested_derivatives_are_their_composition(surface):
    D = Space(2, 2).D
    rate = SPACE.div(SPACE.grad(U)) + 0.01 * D(0, D(1, D(0, D(1, U))))
    operator = operator_for(second_order(rate), free_surface=surface)
    x, out = operator.initial_state(), operator.zeros()
    operator.apply(x, out)
    assert distance(out[operator.unknowns], operator.matrix @ x[operator.unknowns]) < 1e-14

    twice = np.convolve(*[np.array([-1 / 24, 9 / 8, -9 / 8, 1 / 24]) / 0.1] * 2)
    xx, zz = (sparse.diags_array(twice, offsets=range(-3, 4), shape=(n, n)) for n in (18, 26))
    short = (
        sparse.diags_array([1e2, -2e2, 1e2], offsets=[-1, 0, 1], shape=(n, n)) for n in (18, 26)
    )
    wanted = sparse.kronsum(zz, xx) + 0.01 * sparse.kron(*short)
    gap = abs(operator.matrix[468:, :468] - wanted).max()
    assert (gap < 1e-10) != surface  # the image above a surface adds to the first rows


W = SPACE.scalar("w", layer_only=True)
S = SPACE.scalar("s")


@pytest.mark.parametrize(
    ("system", "message"),
    [
        (second_order(Space(2, 18).D2(0, U)), "9 entries away along axis 0"),
        (second_order(Space(2, 18).D2(1, U)), "9 entries away along axis 1"),
        (second_order(W, rates={W: U}), "must vanish outside"),
        (second_order(SPACE.laplacian(V)), "cannot advance v in place"),
        (WaveSystem(SPACE, {U: V, V: S, S: V}, [V, S], [V], U), "would need a solve"),
    ],
)
def test_what_a_kernel_would_get_wrong_is_refused(system, message):
    operator = operator_for(system)
    with pytest.raises(ValueError, match=message):
        operator.update_part("P", operator.zeros(), 0.01)


def matrix_3d(equations, order, cells, width):
    grid = Grid(cells=cells, dx=0.1, origin=(0, 0, 0), layer_width=width, layer_strength=30)
    system = equations(Space(3, order), "stable")

    def profile(name, axis, stagger):
        beta = grid.damping(axis, stagger)
        return {"gain": 0.9 * beta, "decay": 0.9 * beta + 0.1 * grid.max_damping}.get(
            name, 0 * beta
        )

    discrete = Discretisation(system, grid, lambda name, _: np.array(UNIFORM[name]), profile)
    return assemble(discrete), system, grid


@pytest.mark.parametrize("equations", [acoustic_1sd, acoustic_2sd, elastic])
def test_3d_eigenvalues_lie_in_the_rectangle(equations):
    cells = (3, 3, 4) if equations is elastic else (5, 5, 6)
    matrix, system, grid = matrix_3d(equations, 4, cells, 0.15)
    values, top = np.linalg.eigvals(matrix.toarray()), system.top_wavenumber * 2 / grid.dx
    assert -grid.max_damping - 1e-3 < values.real.min() < values.real.max() < 1e-3
    assert 0.75 * top < values.imag.max() < top


@pytest.mark.parametrize(
    ("equations", "polarisation", "speed"),
    [
        (acoustic_1sd, [1], 2),
        (acoustic_2sd, [1], 2),
        (elastic, [1, 2, 3], 2),
        (elastic, [1, 1, -1], 1),
    ],
)
def test_3d_plane_waves_have_their_speed(equations, polarisation, speed):
    """Applying H twice to a plane wave gives −(speed·|k|)² times it, away from the walls."""
    matrix, system, grid = matrix_3d(equations, 6, (13, 13, 13), 0)
    k, pieces, centres = 0.4 * np.array([1, 2, 3]), [], []
    amplitudes = dict(zip(system.forced, polarisation, strict=True))
    for field in system.rates:
        live = grid.unknowns(field.home, field.layer_only)
        phase = sum(grid.along(i, k[i] * x) for i, x in enumerate(grid.axes(field.home)))
        pieces.append(amplitudes.get(field, 0) * np.cos(phase)[live])
        centres.append((np.argwhere(live) == 6).all(axis=1) & (field in amplitudes))
    wave, centre = np.concatenate(pieces), np.concatenate(centres)
    found = (matrix @ (matrix @ wave))[centre] / wave[centre]
    assert list(found) == pytest.approx([-((speed * math.hypot(*k)) ** 2)] * len(amplitudes), 1e-6)


def test_3d_layers_of_both_acoustic_forms_stretch_space_alike():
    """Under constant β, eliminating the other fields leaves s²·u = c²·Σ D_i²u/(1 + β_i/s)²."""
    beta, s, k = [3.0, 5.0, 7.0], 2.0 + 1.0j, np.array([0.3, 0.5, 0.4])
    for equations in (acoustic_1sd, acoustic_2sd):
        rates = equations(Space(3, 16), "stable").rates
        names = [field.name for field in rates]

        def symbol(leaf, names=names):
            if isinstance(leaf, Field):
                return np.exp(0.5j * k @ leaf.shift) * (np.array(names) == leaf.name)
            return beta[leaf.axis] if isinstance(leaf, Profile) else 4.0

        resolvent = s * np.eye(len(names)) - [evaluate(r, symbol, 1.0) for r in rates.values()]
        schur = 1 / np.linalg.inv(resolvent)[0, 0 if equations is acoustic_1sd else 1]
        stretch = 1 + np.array(beta) / s
        factor = 1 / s if equations is acoustic_1sd else stretch.prod()
        assert schur == pytest.approx(factor * (s**2 + 4 * np.sum((k / stretch) ** 2)), 1e-9)


def test_the_example_of_the_docs_passes_every_check(here):
    page = (ROOT / "docs" / "wave-systems.md").read_text()
    (here / "lossy.py").write_text(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1])
    printed = cli(re.search(r"```sh\nwaveint (.*)", page)[1]).stdout
    assert "lossy-acoustic" in printed
    assert "Every check passes" in printed
