"""Models saved as text: by a script, by a spreadsheet in any locale, or by hand."""

import csv
import re
from collections.abc import Iterator

import numpy as np

from waveint import Array, decode
from waveint_seismic.units import is_ambiguous

_COMMENT = re.compile(r"(#|!|%|//).*")
# Missing values, which must pass neither for a comment nor for a title.
_MISSING = re.compile(r"#N/A|#[A-Z/0]+[!?]|\b(?i:n/a|na|null|none)\b")
_NUMBER = re.compile(r"[-+.,]?\d[\d.,]*([eEdD][-+]?\d+)?|[-+]?(nan|inf)", re.IGNORECASE)
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+(\D\d*)?") for mark in ".,"}
_DIGITS_COMMA_DIGITS = re.compile(r"[-+]?\d+,\d+([eE][-+]?\d+)?")

Line = tuple[int, str]


def looks_like_text(content: bytes) -> bool:
    head = decode(content[:4096])
    plain = sum(char.isascii() and (char.isprintable() or char.isspace()) for char in head)
    return plain > 0.9 * len(head)


def read_text(content: bytes, decimal: str | None) -> Array:
    """The table of numbers in `content`, one row a line. `decimal` is "." or "," if known."""
    lines = list(_data_lines(decode(content)))
    if not lines:
        raise ValueError("it holds no numbers")
    separator = _separator(lines, decimal)
    rows = [(number, _cells(line, separator)) for number, line in lines]
    for number, cells in rows:
        if len(cells) != len(rows[0][1]):
            raise ValueError(
                f"line {number} has {len(cells)} values, but line {rows[0][0]} has "
                f"{len(rows[0][1])}; a line that is no part of the model must start with #"
            )
    decimal = decimal or _decimal_mark(rows)
    return np.array([_numbers(cells, decimal, number) for number, cells in rows])


def _data_lines(text: str) -> Iterator[Line]:
    """The numbered lines, without comments, empty rows and the titles above the table."""
    started = False
    for number, whole in enumerate(text.replace("−", "-").split("\n"), start=1):
        line = _COMMENT.sub("", _MISSING.sub("nan", whole)).strip(" ")
        if not line.strip(",;|\t\"' "):
            continue
        started = started or not _is_title(line)
        if started:
            yield number, line


def _is_title(line: str) -> bool:
    words = [word for word in re.split(r"[\s,;|\"']+", line) if word]
    if len(words) == 1:  # a mistyped first value must not pass for a title
        return not _NUMBER.match(words[0])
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


def _decimal_mark(rows: list[tuple[int, list[str]]]) -> str:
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
