"""What is doubtful about a seismic case, before it runs."""

from waveint_seismic.case.settings import SeismicSettings

# A Ricker wavelet's spectrum is down to 3% at this multiple of its peak frequency.
_BANDWIDTH = 2.5
# By order: with fewer cells, the speed of the shortest wave is wrong by more than 1 to 2%.
_LEAST_CELLS_A_WAVELENGTH = {2: 12.0, 4: 5.0, 6: 3.6, 8: 3.0, 10: 2.8, 12: 2.6, 14: 2.5, 16: 2.4}
_LEAST_LAYER_WAVELENGTHS = 0.5
_LEAST_LAYER_CELLS = 8


def shortest_wave(case: SeismicSettings) -> tuple[float, str]:
    """The cells in the shortest wavelength, and how that wavelength comes about."""
    slowest, top = case.medium.speed_range[0], _BANDWIDTH * max(s.frequency for s in case.source)
    origin = f"{slowest:.4g} km/s at {top:g} Hz, {_BANDWIDTH} times the peak frequency"
    return slowest / top / case.dx, origin


def cautions(case: SeismicSettings) -> list[str]:
    found = []
    if case.elastic and case.initial:
        found.append(
            "an [[initial]] field sets ux and leaves the stress at zero, so it starts no elastic "
            "wave; use a [[source]]"
        )
    if case.longest_wavelength is None:
        return found
    (cells, origin), least = shortest_wave(case), _LEAST_CELLS_A_WAVELENGTH[case.order]
    if cells < least * 0.999:
        found.append(
            f"only {cells:.2g} cells per wavelength ({origin}; dx = {case.dx:g} km), where order "
            f"{case.order} needs {least:g}: the waves will disperse unless dx is at most "
            f"{case.dx * cells / least:.2g} km"
        )
    width = case.grid.layer_width
    enough = max(_LEAST_LAYER_WAVELENGTHS * case.longest_wavelength, _LEAST_LAYER_CELLS * case.dx)
    if width < enough * 0.999:
        found.append(
            f"the absorbing layer is thin: {width:g} km is {width / case.dx:.3g} cells and "
            f"{width / case.longest_wavelength:.2g} wavelengths of {case.longest_wavelength:.3g} "
            f"km; it will reflect unless it is at least {enough:.3g} km wide"
        )
    for number, shot in enumerate(case.source, start=1):
        if shot.peak_time >= case.end_time:
            found.append(
                f"source {number} peaks at {shot.peak_time:g} s, but the run ends at "
                f"{case.end_time:g} s"
            )
    return found
