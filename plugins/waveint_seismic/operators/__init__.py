"""The wave systems as waveint operators: equations, a medium, kernels and a spectral rectangle.

`wave_model` and `wave_operator` are the base classes, and `acoustic` and `elastic` hold the
registered operators. `frequency_bound` and `elastic_layer` serve media with contrasts.
It may import anything of this package but `case`.
"""
