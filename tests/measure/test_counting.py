import numpy as np
import pytest

from waveint import MatrixOperator
from waveint.measure.counting import FORWARDED, CountedOperator, Meter

FREE = """unknowns cell_volume reference_step capabilities zeros initial_state observe trace
    dtype add_part split_frequency"""


def test_every_member_of_an_operator_is_charged_or_known_to_be_free():
    uncharged = {name for name in FORWARDED if name not in vars(CountedOperator)}
    assert uncharged == set(FREE.split())


def test_what_is_built_on_products_is_counted():
    inner, meter = MatrixOperator.bounded(np.diag([1.0, 2, 3])), Meter(np.zeros(3))
    counted = CountedOperator(inner=inner, meter=meter)
    assert counted.trace() == 6
    assert counted.capabilities == {"transpose"}
    assert counted.as_dense() == pytest.approx(inner.matrix)
    assert meter.mvos == 3
