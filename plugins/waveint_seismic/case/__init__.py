"""The case file of an acoustic or elastic problem, and the problem that it builds.

`settings`, `survey` and `wavelet_file` read and check the keys, `interpolation` puts points on the
grid, `overview` describes a case to a user, `cautions` questions it, and `seismic_case` answers
what waveint asks of it. It may import anything of this package.
"""

from waveint_seismic.case.seismic_case import SeismicCase
from waveint_seismic.case.settings import SYSTEMS

__all__ = ["SYSTEMS", "SeismicCase"]
