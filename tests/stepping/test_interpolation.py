import numpy as np
import pytest

from waveint.stepping.interpolation import interpolate, interpolation_error


def test_polynomials_are_exact_on_any_nodes():
    rng = np.random.default_rng(0)
    for count in (6, 15, 17, 60):
        nodes = np.cumsum(rng.uniform(0.5, 1.5, count))
        times, cubic = rng.uniform(nodes[0], nodes[-1], 40), np.poly1d(rng.standard_normal(4))
        found = interpolate(nodes, cubic(nodes)[:, None], np.sort(times))
        assert found[:, 0] == pytest.approx(cubic(np.sort(times)), rel=1e-8, abs=1e-8)


@pytest.mark.parametrize("phase", [0.4, 0.8, 1.5, 2.5])
def test_the_predicted_error_is_of_the_right_size(phase):
    def both_phases(times):
        return np.column_stack([np.cos(phase * times), np.sin(phase * times)])

    nodes, times = np.arange(200.0), np.linspace(0, 199, 1500)
    error = interpolate(nodes, both_phases(nodes), times) - both_phases(times)
    predicted = interpolation_error(np.array([phase]), 200)[0]
    assert predicted / 10 < np.linalg.norm(error) / np.sqrt(1500) < 10 * predicted
