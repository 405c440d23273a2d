"""The elastic operator."""

from functools import cached_property
from typing import ClassVar

from waveint import Array, Rectangle
from waveint_seismic.media import Medium
from waveint_seismic.operators.elastic_layer import ElasticLayer
from waveint_seismic.operators.elastic_spectrum import frequency_bound, has_strong_contrast
from waveint_seismic.operators.wave_operator import WaveOperator
from waveint_seismic.systems.elastic import elastic

# Where strong contrasts cross the paper's layer, modes grow at up to this share of its strength.
_GROWTH_PER_STRENGTH = 1 / 20


class Elastic2D(WaveOperator):
    """2D elastic waves in displacement, velocity and stress."""

    name = "elastic-2d"
    dim = 2
    equations: ClassVar = staticmethod(elastic)

    @classmethod
    def example_medium(cls) -> Medium:
        fast = {"x_min": 0.6, "vp": 3.0, "vs": 1.5}
        return Medium.model_validate({"vp": 2.0, "vs": 1.0, "density": 2.0, "region": fast})

    def layer_profile(self, name: str, axis: int, stagger: str) -> Array:
        return self._stable_layer.profile(name, axis, stagger)

    @cached_property
    def rectangle(self) -> Rectangle:
        """The acoustic formula, widened where contrasts make it no bound."""
        may_grow = self.medium.is_gridded or has_strong_contrast(self.grid, self.medium)
        return Rectangle(
            -self.grid.max_damping,
            self.grid.layer_strength * _GROWTH_PER_STRENGTH if may_grow else 0.0,
            frequency_bound(self.grid, self.medium, self.order, self.top_frequency),
        )

    @cached_property
    def _stable_layer(self) -> ElasticLayer:
        return ElasticLayer(self.grid, self.medium, self.max_speed)
