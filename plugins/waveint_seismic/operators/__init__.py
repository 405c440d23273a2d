"""The wave systems as waveint operators: equations, a medium, kernels and a spectral rectangle.

`wave_operator` is the base class, and `acoustic` and `elastic` hold the registered operators.
It may import anything of this package but `case`.
"""
