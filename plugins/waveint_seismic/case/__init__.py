"""The case file of an acoustic or elastic problem, and the problem that it builds.

`settings` and `survey` read and check the keys, `overview` describes them to a user, `cautions`
questions them, and `seismic_case` answers what waveint asks of a case.
It may import anything of this package.
"""

from waveint_seismic.case.seismic_case import SeismicCase
from waveint_seismic.case.settings import SYSTEMS

__all__ = ["SYSTEMS", "SeismicCase"]
