"""Models saved as text: by a script, by a spreadsheet in any locale, or by hand."""

import csv
import itertools
import math
import re
from collections.abc import Iterator

import numpy as np

from waveint import Array, decode
from waveint_seismic.models.contents import Contents, Request, Ruler
from waveint_seismic.models.names import SPATIAL, meaning, split_unit
from waveint_seismic.units import is_ambiguous, known_unit

_COMMENT = re.compile(r"(#|!|%|//).*")
# Missing values, which must pass neither for a comment nor for a title.
_MISSING = re.compile(r"#N/A|#[A-Z/0]+[!?]|\b(?i:n/a|na|null|none)\b")
_NUMBER = re.compile(r"[-+.,]?\d[\d.,]*([eEdD][-+]?\d+)?|[-+]?(nan|inf)", re.IGNORECASE)
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+(\D\d*)?") for mark in ".,"}
_DIGITS_COMMA_DIGITS = re.compile(r"[-+]?\d+,\d+([eE][-+]?\d+)?")
_HEADING = re.compile(r"[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])?|[(\[][^)\]]*[)\]]")
_SAMPLED_LINES = 200
LONGEST_WRAPPED_LINE = 12

Line = tuple[int, str]
Row = tuple[int, list[str]]


def recognises(request: Request) -> bool:
    head = decode(request.content[:4096])
    if request.name.suffix.lower() in (".txt", ".csv", ".tsv") and "\0" not in head:
        return True
    plain = sum(char.isascii() and (char.isprintable() or char.isspace()) for char in head)
    return plain > 0.9 * len(head)


def read(request: Request, as_written: bool = False) -> Contents:
    """The numbers, one row a line. Unless `as_written`, the rows may be of a wrapped list."""
    text = decode(request.content[:]).replace("−", "-").split("\n")
    lines = list(itertools.islice(_data_lines(text), _SAMPLED_LINES))
    if not lines:
        raise ValueError("it holds no numbers")
    above, decimal = text[: lines[0][0] - 1], request.decimal
    # Under "depth,vp", a comma between two whole numbers is no decimal comma.
    if "," in "".join(above[-1:]) and meaning(above[-1].partition(",")[0].strip('#"')) in SPATIAL:
        decimal = decimal or ("." if '"' not in lines[0][1] else None)
    values, separator = _read_plain(text, lines, decimal)
    if values is None:
        lines = list(_data_lines(text))
        separator = _separator(lines, decimal)
        rows = [(number, _cells(line, separator)) for number, line in lines]
        _blank_unused(rows, above, separator)
        corner = None if as_written else _take_corner(rows)
        decimal = decimal or _decimal_mark(rows)
        numbers = [_numbers(cells, decimal, number) for number, cells in rows]
        if corner is not None:
            return _with_top_row(numbers, rows, corner)
        if not as_written and (flat := _as_list(numbers)) is not None:
            return Contents(flat, is_flat=True)
        values = _rectangular(numbers, rows)
    headings = _headings(above, separator, values.shape[1])
    return Contents(values, columns=headings, may_be_table=True)


def _read_plain(
    text: list[str], lines: list[Line], decimal: str | None
) -> tuple[Array | None, str | None]:
    """A long table of plain numbers, by NumPy, which is twenty times faster."""
    if len(lines) < _SAMPLED_LINES or decimal == ",":
        return None, None
    try:
        separator = _separator(lines, decimal)
        body = text[lines[0][0] - 1 :]
        return np.loadtxt(body, delimiter=separator, comments=None, ndmin=2), separator
    except ValueError:
        return None, None


def _blank_unused(rows: list[Row], above: list[str], separator: str | None) -> None:
    """Under headings that name a coordinate, gaps and columns of words stand for missing values."""
    headings = _headings(above, separator, max(len(cells) for _, cells in rows))
    if not any(meaning(heading) in SPATIAL for heading in headings):
        return
    for _, cells in rows if separator else ():
        cells += [""] * (len(headings) - len(cells))
    for k in (k for k, heading in enumerate(headings) if meaning(heading) not in SPATIAL):
        column = [cells for _, cells in rows if k < len(cells)]
        words = [cells for cells in column if not _NUMBER.fullmatch(cells[k]) or cells[k] == "nan"]
        for cells in words:
            cells[k] = "nan" if len(words) == len(column) or not cells[k] else cells[k]


def _rectangular(numbers: list[list[float]], rows: list[Row]) -> Array:
    for number, cells in rows:
        if len(cells) != len(rows[0][1]):
            raise ValueError(
                f"line {number} has {len(cells)} values, but line {rows[0][0]} has "
                f"{len(rows[0][1])}; a line that is no part of the model must start with #"
            )
    return np.array(numbers)


def _take_corner(rows: list[Row]) -> str | None:
    """The label, perhaps empty or left out, that starts a top row of indices or coordinates."""
    top = rows[0][1]
    if len(rows) < 3 or len(top) < 4:
        return None
    if len(top) == len(rows[1][1]) - 1 == len(rows[2][1]) - 1:
        return ""
    return None if _NUMBER.match(top[0]) or re.search(r"\d", top[0]) else top.pop(0)


def _with_top_row(numbers: list[list[float]], rows: list[Row], corner: str) -> Contents:
    top, body = np.array(numbers[0]), _rectangular(numbers[1:], rows[1:])
    if len(top) != body.shape[1] - 1 or not (np.diff(top) * (top[1] - top[0]) > 0).all():
        start = f"starts with {corner!r}, which is not a number" if corner else "lacks a value"
        raise ValueError(f"line {rows[0][0]} {start}")
    down, across, *_ = [*re.split(r"[\\/]", corner), ""]
    (label, unit), (other, other_unit) = split_unit(down), split_unit(across)
    rulers = [Ruler(label, body[:, 0], unit), Ruler(other, top, other_unit or unit)]
    return Contents(body[:, 1:], rulers)


def _as_list(numbers: list[list[float]]) -> Array | None:
    """A list under a line with its sizes, or wrapped at a few values a line as Fortran does."""
    first, *rest = numbers
    widths = np.array([len(row) for row in numbers])
    if len(set(widths)) == 1:
        return None
    if len(first) <= 3 and math.prod(first) == widths[1:].sum():
        return np.concatenate(rest)
    short = np.flatnonzero(widths != widths[0]) + 1
    is_regular = np.array_equal(short, np.arange(short[0], len(widths) + 1, short[0]))
    is_wrapped = is_regular and short[-1] == len(widths) and len(set(widths)) == 2
    is_long = len(widths) > 3 * widths[0]
    if is_wrapped and is_long and widths[-1] < widths[0] <= LONGEST_WRAPPED_LINE:
        return np.concatenate(numbers)
    return None


def _headings(above: list[str], separator: str | None, count: int) -> list[str]:
    """The last line above the table that has a word for each column, and any line of units."""
    found = []
    for line in above[::-1][:_SAMPLED_LINES]:
        line = re.sub(r"^\s*[#!%/]+\s*((?i:columns?|fields):)?", "", line).rstrip(" ,;\t")
        options = [_HEADING.findall(line.replace('"', " ")), line.split("\t")]
        options += [next(csv.reader([line[:10_000]], delimiter=m), []) for m in separator or ",;"]
        cells = next((cells for cells in options[::-1] if len(cells) == count), None)
        if cells and re.search(r"[^\W\d]", line):
            found.append([cell.strip(" \"'") for cell in cells])
    if len(found) > 1 and known_unit("length", found[0][0].strip("()[]")):
        return [f"{n} ({u.strip('()[]')})" for u, n in zip(*found[:2], strict=True)]
    return found[0] if found else []


def _data_lines(text: list[str]) -> Iterator[Line]:
    """The numbered lines, without comments, empty rows and the titles above the table."""
    started = False
    for number, whole in enumerate(text, start=1):
        line = _COMMENT.sub("", _MISSING.sub("nan", whole)).strip(" ")
        if not line.strip(",;|\t\"' "):
            continue
        started = started or not _is_title(line)
        if started:
            yield number, line


def _is_title(line: str) -> bool:
    words = [word for word in re.split(r"[\s,;|\"']+", line) if word]
    if len(words) == 1:  # a mistyped first value must not pass for a title
        return not (_NUMBER.match(words[0]) or words[0].lstrip("+-.＋－．")[:1].isdigit())
    return sum(bool(_NUMBER.fullmatch(word)) for word in words) <= len(words) / 2


def _separator(lines: list[Line], decimal: str | None) -> str | None:
    """What stands between values; None for white space."""
    sample = "\n".join(line for _, line in lines[:50])
    for mark in ";|":
        if mark in sample:
            return mark
    unquoted = re.sub(r'"[^"\n]*"', "0", sample)
    if "," not in unquoted or re.search(r"\d[ \t]+[-+\d]", unquoted):
        return None
    if decimal == "," and unquoted == sample:
        return None
    if decimal is None and all(_could_be_one_number(line.strip()) for _, line in lines):
        number, line = next(entry for entry in lines if "," in entry[1])
        raise ValueError(
            f'line {number}: {line!r} may be one number or two; add decimal = "," if the comma '
            'is a decimal comma, or decimal = "." if it separates columns'
        )
    return ","


def _could_be_one_number(line: str) -> bool:
    return line.isdigit() or bool(_DIGITS_COMMA_DIGITS.fullmatch(line))


def _cells(line: str, separator: str | None) -> list[str]:
    if separator is None:
        return [cell.strip("\"'") for cell in line.split()]
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    while cells and not cells[-1].strip():
        cells.pop()
    return ["".join(cell.split()).strip("\"'") for cell in cells]


def _decimal_mark(rows: list[Row]) -> str:
    with_commas = [(number, cell) for number, cells in rows for cell in cells if "," in cell]
    if not with_commas:
        return "."
    for _, cell in with_commas:
        if not is_ambiguous(cell):
            return "." if cell.rfind(".") > cell.rfind(",") else ","
    number, cell = with_commas[0]
    raise ValueError(
        f"line {number}: the comma in {cell!r} may mark decimals or thousands; "
        'add decimal = "," or decimal = "." to say which is the decimal mark'
    )


def _numbers(cells: list[str], decimal: str, line: int) -> list[float]:
    grouping = "," if decimal == "." else "."
    values = []
    for column, cell in enumerate(cells, start=1):
        plain = cell
        if grouping in cell:
            plain = cell.replace(grouping, "") if _GROUPED[grouping].fullmatch(cell) else ""
        try:
            values.append(float(plain.replace(",", ".").replace("D", "e").replace("d", "e")))
        except ValueError:
            fault = f"{cell!r} is not a number with the decimal mark {decimal!r}"
            raise ValueError(f"line {line}, value {column}: {fault if cell else 'empty'}") from None
    return values
