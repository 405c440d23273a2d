import numpy as np
import pytest

from waveint import least_passing


def test_it_finds_the_threshold():
    for edge in np.random.default_rng(0).uniform(1, 1e6, 50).tolist():
        assert least_passing(edge.__le__, 1, 1e7, growth=1.3) == np.ceil(edge)
        assert least_passing(edge.__le__, 0.5, 1e7, resolution=1e-6) == pytest.approx(edge, 1e-6)
    assert least_passing(lambda n: n > 3, 10, 100) == 10
    assert least_passing(lambda n: False, 1, 100) is None
