"""Well logs in LAS 1.2 and 2.0, wrapped or not."""

import re

import numpy as np

from waveint import decode
from waveint_seismic.models.contents import Contents, Request

_ENTRY = re.compile(r"^\s*([^#.\n][^.\n]*?)\s*\.(\S*)[ \t]*([^:\n]*)", re.MULTILINE)


def recognises(request: Request) -> bool:
    return bool(re.match(r"(\s*#[^\n]*\n)*\s*~V", decode(request.content[:4096]), re.IGNORECASE))


def read(request: Request) -> Contents:
    parts = re.split(r"^\s*~(\w)[^\n]*", decode(request.content[:]), flags=re.MULTILINE)
    sections = {key.upper(): body for key, body in zip(parts[1::2], parts[2::2], strict=True)}
    stated = {
        name.upper(): value.strip()
        for name, _, value in _ENTRY.findall(sections.get("V", "") + sections.get("W", ""))
    }
    if stated.get("VERS", "").startswith("3"):
        raise ValueError("it is a well log in LAS 3.0, which waveint does not read; save it as 2.0")
    curves = [f"{name} ({unit})" for name, unit, _ in _ENTRY.findall(sections.get("C", ""))]
    words = re.sub(r"#.*", "", sections.get("A", "")).split()
    if len(curves) < 2 or not words or len(words) % len(curves):
        raise ValueError(
            f"it is a LAS well log, but its {len(words):,} values do not fill {len(curves)} curves"
        )
    values = np.array(words, dtype=np.float64).reshape(-1, len(curves))
    values[values == float(stated.get("NULL") or "nan")] = np.nan
    return Contents(values, columns=curves, may_be_table=True)
