"""A shot gather as SEG-Y (revision 1, IEEE, big-endian) or Seismic Unix (little-endian)."""

import tempfile
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from waveint import Array, InputError, __version__
from waveint_seismic.case.pictures import field_axes
from waveint_seismic.case.settings import SeismicSettings

_FORMATS = {".sgy": "SEG-Y", ".segy": "SEG-Y", ".su": "Seismic Unix"}
# The headers' two-byte fields, which many readers take as signed.
_LARGEST_FIELD = 2**15 - 1
_FILE_HEADERS, _IEEE_FLOAT = 3600, 5


def coordinates(case: SeismicSettings) -> dict[str, Array]:
    """In km: the axes of the observed field, and any sources."""
    axes = dict(zip(case.grid.axis_names, field_axes(case), strict=True))
    return axes | ({"sources": np.array([s.position for s in case.source])} if case.source else {})


def writes_gather(case: SeismicSettings, path: Path) -> bool:
    """Whether `path` names one of the two formats. What that format cannot hold is refused."""
    if not (name := _FORMATS.get(path.suffix.lower())):
        return False
    if case.receivers is None:
        raise InputError(
            f"cannot save {path}: {name} holds traces, and the case has no [receivers]"
        )
    microseconds = 1e6 * case.receivers.interval
    if (
        abs(microseconds - round(microseconds)) > 1e-6 * microseconds
        or microseconds > _LARGEST_FIELD
    ):
        raise InputError(
            f"cannot save {path}: {name} holds an interval of 1 to {_LARGEST_FIELD:,} whole "
            f"microseconds, and receivers.interval is {microseconds:.10g}; change it, or save .npz"
        )
    if (samples := int(case.end_time / case.receivers.interval + 1e-6) + 1) > _LARGEST_FIELD:
        raise InputError(
            f"cannot save {path}: {name} holds {_LARGEST_FIELD:,} samples a trace, and these have "
            f"{samples:,}; lengthen receivers.interval, or save .npz"
        )
    return True


def gather_bytes(case: SeismicSettings, path: Path, traces: Array) -> bytes:
    """`traces` is [time, receiver]. Coordinates are in metres, and elevation is minus depth."""
    import segyio

    assert case.receivers is not None
    is_su, interval = path.suffix.lower() == ".su", round(1e6 * case.receivers.interval)
    samples, count = traces.shape
    spec = segyio.spec()
    spec.format, spec.endian = _IEEE_FLOAT, "little" if is_su else "big"
    spec.samples, spec.tracecount = np.arange(samples) * interval / 1e3, count
    common = {segyio.su.ns: samples, segyio.su.dt: interval, segyio.su.fldr: 1, segyio.su.trid: 1}
    with tempfile.TemporaryDirectory() as folder:
        with segyio.create(str(temporary := Path(folder, "gather")), spec) as file:
            file.text[0] = _text_header(case)
            file.bin.update(hdt=interval, dto=interval, mfeet=1, nart=0, tsort=1)
            file.bin.update(ntrpr=count if count <= _LARGEST_FIELD else 0)
            for number, geometry in enumerate(_geometry(case)):
                file.header[number] = common | {
                    getattr(segyio.su, k): v for k, v in geometry.items()
                }
                file.trace[number] = np.ascontiguousarray(traces[:, number], np.float32)
        content = bytearray(temporary.read_bytes())
    content[3500:3504] = b"\1\0\0\1"  # revision 1.0, and traces of one length
    return bytes(content[_FILE_HEADERS if is_su else 0 :])


def _geometry(case: SeismicSettings) -> list[dict[str, int]]:
    assert case.receivers is not None
    points = [(*case.source, *case.initial)[0].position, *case.receivers.points]
    metres = np.zeros((len(points), 3))
    metres[:, ["xyz".index(name) for name in case.grid.axis_names]] = 1e3 * np.array(points)
    (scalco, across), (scalel, down) = _scaled(metres[:, :2]), _scaled(metres[:, 2])
    moves = metres[:, :2] - metres[0, :2]
    offsets = np.round(np.hypot(*moves.T) * np.where(moves[:, 0] < 0, -1, 1))
    source = {"sx": across[0, 0], "sy": across[0, 1], "sdepth": down[0], "selev": -down[0]}
    rows = (
        {"tracl": k, "tracr": k, "tracf": k, "offset": offsets[k], "counit": 1, **source}
        | {"gx": across[k, 0], "gy": across[k, 1], "gelev": -down[k]}
        | {"scalco": scalco, "scalel": scalel}
        for k in range(1, len(points))
    )
    return [{key: int(value) for key, value in row.items()} for row in rows]


def _scaled(metres: Array) -> tuple[int, NDArray]:
    """The header's scalar, and whole numbers: with as many decimals as are needed and fit."""
    for factor in (1, 10, 100, 1000, 10_000):
        whole = np.round(metres * factor)
        if np.abs(whole - metres * factor).max() < 1e-4 or np.abs(whole).max() >= 2**31 / 10:
            break
    return (-factor if factor > 1 else 1), whole


def _text_header(case: SeismicSettings) -> bytes:
    field = (case.receivers and case.receivers.field) or ("uz" if case.elastic else "u")
    lines = [
        f"Synthetic shot gather, by waveint {__version__}",
        f"Case: {case.name}",
        f"{case.summary()}; recorded field: {field}",
        "Coordinates in metres: source at bytes 73 and 77, receiver at 81 and 85",
        "Source depth at byte 49; elevations (minus depth) at 41 and 45",
        f"The headers hold the first of {len(case.source)} sources" * (len(case.source) > 1),
    ]
    lines += [""] * (38 - len(lines)) + ["SEG Y REV1", "END TEXTUAL HEADER"]
    cards = (f"C{k:2} {' '.join(line.split())}"[:80].ljust(80) for k, line in enumerate(lines, 1))
    return "".join(cards).encode("ascii", "replace")
