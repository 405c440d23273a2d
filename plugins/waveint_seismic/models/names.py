"""What the names of columns, variables and axes mean."""

import re

from waveint_seismic.units import known_unit

_MEANINGS = {
    "x": "x xx xs distance dist offset easting east lateral midpoint position cdpx xline crossline",
    "y": "y yy ys northing north cdpy inline iline",
    "z": "z zz zs depth dept dep depths md tvd tvdss tiefe profondeur profundidad top",
    "height": "elevation elev height altitude",
    "thickness": "thickness thick thk h",
    "degrees": "lat latitude lon long longitude",
    "time": "t time twt owt",
    "vp": "vp v vel velocity c speed pvelocity pvel velp vpv alpha vint dt dtc dtco dtp ac sonic "
    "slowness",
    "vs": "vs svelocity svel vels vsv beta dts dtsm dtsh",
    "density": "rho rhob rhoz den dens density",
    "mu": "mu",
    "lam": "lam lambda",
}
_MEANING_OF = {word: meaning for meaning, words in _MEANINGS.items() for word in words.split()}
_BRACKETED = re.compile(r"(.*?)\s*[(\[{](.*)[)\]}]\s*")
SPATIAL = ("x", "y", "z", "height")


def split_unit(heading: str) -> tuple[str, str | None]:
    """The name and the unit in "Vp (m/s)", "depth_m", "vp_m_s" or "z/km"."""
    heading = heading.strip()
    if match := _BRACKETED.fullmatch(heading):
        return match[1], match[2].strip() or None
    for mark in re.finditer(r"[ _./]", heading):
        unit = heading[mark.end() :].replace("_per_", "/").replace("_", "/").removeprefix("in ")
        if any(known_unit(kind, unit) for kind in ("length", "density", "modulus", "velocity")):
            return heading[: mark.start()], unit
        if unit.casefold() in ("ms", "s", "kms", "mps", "kmps", "us/ft", "us/m", "s/km", "s/m"):
            return heading[: mark.start()], unit
    return heading, None


def meaning(heading: str) -> str | None:
    """One of the keys of `_MEANINGS`, if the heading is a usual name for it."""
    name = split_unit(heading)[0].rpartition("/")[2].casefold()
    plain = re.sub(r"wave|coord(inate)?s?|axis|[\W_]", "", name)
    return _MEANING_OF.get(plain)
