"""SEG-Y of revisions 0 to 2: a line, or a cube with a trace at every inline and crossline."""

from dataclasses import dataclass, replace

from waveint_seismic.models.contents import Buffer, ByteOrder, Contents, Request, as_damage
from waveint_seismic.models.readers.trace_headers import TRACE_HEADER, arranged

_HEADERS, _TEXT = 3600, 3200
_SAMPLE_BYTES = {1: 4, 2: 4, 3: 2, 5: 4, 6: 8, 8: 1, 9: 8, 10: 4, 11: 2, 12: 8, 16: 1}
_UNREAD_FORMATS = {4: "fixed point with gain", 7: "3-byte integers", 15: "3-byte integers"}
_END_OF_TEXT = "((SEG: EndText))"
_FEET = 2


@dataclass(frozen=True)
class _Header:
    content: Buffer
    order: ByteOrder

    def number(self, byte: int, size: int = 2, signed: bool = False) -> int:
        """`byte` counts from 1, as the standard does."""
        return int.from_bytes(self.content[byte - 1 : byte - 1 + size], self.order, signed=signed)

    @property
    def revision(self) -> int:
        # Little-endian writers disagree on whether this is two bytes or one word.
        major, minor = self.content[3500:3502]
        return major if major in (1, 2) else minor if self.order == "little" and not major else 0

    def since_2(self, byte: int, size: int) -> int:
        return self.number(byte, size, signed=True) if self.revision == 2 else 0

    @property
    def samples(self) -> int:
        """Trace headers are often wrong, so they are asked last."""
        return self.since_2(3269, 4) or self.number(3221) or self.number(_HEADERS + 115)

    @property
    def trace_bytes(self) -> int:
        return TRACE_HEADER + self.samples * _SAMPLE_BYTES.get(self.number(3225), 4)

    @property
    def stop(self) -> int:
        return len(self.content) - _TEXT * max(self.since_2(3529, 4), 0)

    @property
    def start(self) -> int:
        """Where the first trace lies, after any extended textual headers."""
        count = self.number(3505, signed=True)
        if offset := self.since_2(3521, 8):
            return offset
        if count == -1 and self.revision:
            marks = (
                self.content.find(_END_OF_TEXT.encode(c), _HEADERS) for c in ("ascii", "cp037")
            )
            end = min((mark for mark in marks if mark > 0), default=_HEADERS - 1)
            return _HEADERS + _TEXT * ((end - _HEADERS) // _TEXT + 1)
        # Revision 0 leaves these bytes unassigned, and yet some of its writers use them.
        if count > 0 and (self.revision or _is_text(self.content[_HEADERS : _HEADERS + _TEXT])):
            return _HEADERS + _TEXT * count
        return _HEADERS

    @property
    def is_whole(self) -> bool:
        size = self.stop - self.start
        return self.samples > 0 and size > 0 and size % self.trace_bytes == 0


def _is_text(block: bytes) -> bool:
    texts = (block.rstrip(b"\0").decode(code, "replace") for code in ("ascii", "cp037"))
    return any(sum(c.isascii() and c.isprintable() for c in t) >= 0.9 * len(t) for t in texts)


def _header(content: Buffer) -> _Header | None:
    """SEG-Y rarely marks its byte order, but only one order gives a valid format code."""
    headers = (_Header(content, "big"), _Header(content, "little"))
    known = (h for h in headers if h.number(3225) in _SAMPLE_BYTES | _UNREAD_FORMATS)
    return next(known, None) if len(content) >= _HEADERS else None


def recognises(request: Request) -> bool:
    header, text = _header(request.content), request.content[:_TEXT]
    return header is not None and (header.is_whole or (any(text) and _is_text(text)))


def _check(header: _Header) -> None:
    code = header.number(3225)
    if code in _UNREAD_FORMATS:
        feature = f"sample format {code} ({_UNREAD_FORMATS[code]})"
    elif header.since_2(3507, 4):
        feature = "additional trace headers, of revision 2"
    elif header.since_2(3529, 4) < 0:
        feature = "an unknown number of trailer records, of revision 2"
    elif header.revision == 2 and header.content[3296:3300] in (b"\2\1\4\3", b"\3\4\1\2"):
        feature = "bytes swapped in pairs, of revision 2"
    elif not header.is_whole:
        raise ValueError(
            f"it is not whole SEG-Y: its {max(header.stop - header.start, 0):,} bytes of traces "
            f"are no multiple of one trace of {header.samples:,} samples; it is cut short, or "
            "its traces vary in length"
        )
    else:
        return
    raise ValueError(f"it is SEG-Y with {feature}, which waveint does not read")


def _plain(request: Request, header: _Header) -> Request:
    """The file without what segyio would take amiss."""
    content = request.content
    extras = header.number(3505) or header.revision == 2 or not header.number(3221)
    if not extras:
        return request
    head = bytearray(content[:3260].ljust(_HEADERS, b"\0"))
    if header.samples < 2**16:
        head[3220:3222] = header.samples.to_bytes(2, header.order)
    else:
        head[3220:3222], head[3268:3272] = b"\0\0", content[3268:3272]
    return replace(request, content=bytes(head) + content[header.start : header.stop], path=None)


def read(request: Request) -> Contents:
    import segyio

    if (header := _header(request.content)) is None:
        raise ValueError("it is not SEG-Y: its binary header names no known sample format")
    _check(header)
    with _plain(request, header).on_disk() as path:
        with as_damage("SEG-Y"):
            file = segyio.open(str(path), ignore_geometry=True, endian=header.order)
        with file:
            interval = header.number(3217) or header.number(header.start + 117)
            return arranged(file, interval, "ft" if header.number(3255) == _FEET else "m")
