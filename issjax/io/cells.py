"""The cells of a line of text, and the numbers in a column of them."""

import csv
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Literal, NamedTuple

import numpy as np

from issjax.units import Unit, parse_unit

SPACES, ANY = " ", "any"
Mark = Literal[",", "."]

_DIGITS = (
    r"[-+]?(?:\d{1,3}(?:[ ']\d{3})+(?:[.,]\d*)?|\d+(?:[.,]\d+)*\.?|[.,]\d+)(?:[eEdD][-+]?\d+)?"
)
_NUMBER = re.compile(rf"({_DIGITS}) ?([^\W\d].*)?")
_BLANK = re.compile(
    r"(?i)|-+|\*+|\?|[-+]?(nan|inf(inity)?)|n/?a|null|none|undef(ined)?|#[A-Z/]+0?[!?]?"
)
_ACCOUNTANTS_MINUS = re.compile(r"^(?:\((\d[\d.,]*)\)|(\d[\d.,]*)-)$")
_PLAIN_LINE = re.compile(r"[-+.\d\s]*")
_WORD = re.compile(r""""[^"]*"|(?<!\S)'[^']*'|\S+""")
_GROUPED = {
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}
_OTHER: dict[Mark, Mark] = {",": ".", ".": ","}


class Number(NamedTuple):
    digits: str  # with its marks, which only the whole column can explain
    unit: Unit | None


def as_number(cell: str) -> Number | None:
    """A cell such as `350`, `1,640.5` or `350 ms`; None for any other."""
    match = _NUMBER.fullmatch(cell)
    unit = parse_unit(match[2]) if match and match[2] else None
    if not match or (match[2] and not unit):
        return None
    return Number(re.sub("[ ']", "", match[1]).lower().replace("d", "e"), unit)


def is_blank(cell: str) -> bool:
    """Whether a cell is empty, or says that it has no value."""
    return bool(_BLANK.fullmatch(cell))


def is_words(cell: str) -> bool:
    return not (as_number(cell) or is_blank(cell))


def split(line: str, delimiter: str) -> list[str]:
    """A line's cells, without their quotes."""
    if delimiter == ANY:
        return split(re.sub("[,;|]", " ", line), SPACES)
    if delimiter == SPACES:
        return line.split() if _PLAIN_LINE.fullmatch(line) else _at_spaces(line)
    if delimiter == "|":
        line = line.strip(" |")
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        cells = [line]
    return [_ACCOUNTANTS_MINUS.sub(r"-\1\2", cell.strip(" \t'")) for cell in cells]


def _at_spaces(line: str) -> list[str]:
    """A unit stays with its number, and a run of words is one cell."""
    cells: list[str] = []
    for word in (word.strip("\"'") for word in _WORD.findall(line)):
        joins = cells and (
            (is_words(cells[-1]) and is_words(word))
            or (parse_unit(word) and as_number(f"{cells[-1]} {word}"))
        )
        if joins:
            cells[-1] += f" {word}"
        else:
            cells.append(word)
    return cells


def delimiters(lines: Sequence[str]) -> list[str]:
    """The delimiters that could part these rows' cells, the likeliest first."""

    def parts(line: str, delimiter: str) -> bool:
        cells = split(line, delimiter)
        numbers = [cell for cell in cells if as_number(cell)]
        run_together = any(is_words(c) and re.fullmatch(r"[-+.,;\d\s]+", c) for c in cells)
        # Between commas, "100 350" is two columns and not a number with a space for its mark.
        spaced = delimiter == "," and any(re.search(r"\d \d", cell) for cell in numbers)
        return len(cells) > 1 and bool(numbers) and not run_together and not spaced

    found = [d for d in ";\t|," if 2 * sum(parts(line, d) for line in lines) >= len(lines)]
    if found[:1] != [","]:
        return [*found[:1], SPACES] if found else [SPACES, ANY]
    cells = [line.strip() for line in lines]
    # No program pads a column with zeros only after the comma, as in 0,025 or 1,000.
    if all(map(as_number, cells)) and any(re.search(r",0\d", cell) for cell in cells):
        return [SPACES]
    is_grouped = all(
        _GROUPED[","].fullmatch(c) or re.fullmatch(r"-?\d{1,3}(\.\d*)?", c) for c in cells
    )
    # Other ragged rows must not pass for one column with decimal commas.
    return [",", SPACES] if is_grouped else [","]


def decimal_mark(column: Sequence[str], spreadsheet: bool) -> Mark | None:
    """The decimal mark that a column's own digits prove, or None if all are like 12 or 1,640.

    Points are suspected of marking thousands only in what a `spreadsheet` may have written.
    """
    if not re.search("[.,]", "".join(column)):
        return None
    for mark in _OTHER:
        marked = [digits for digits in column if mark in digits]
        if not all(_GROUPED[mark].fullmatch(digits) for digits in marked):
            return mark
        if any(digits.count(mark) > 1 for digits in marked):
            return _OTHER[mark]

    whole = [abs(float(digits)) for digits in column if not re.search("[.,]", digits)]
    for mark in list(_OTHER)[: 2 if spreadsheet else 1]:
        marked = [digits for digits in column if mark in digits]
        if not marked or not whole:
            continue
        if mark == "." and max(whole) >= 1000:  # thousands are not marked here
            return mark
        # 975 runs on into 1,000. And what drops the zeros of 975,000 would drop those of 12,500.
        least = min(abs(float(digits.replace(mark, ""))) for digits in marked)
        keeps_zeros = mark == "," and any(digits[-1] == "0" for digits in marked)
        if keeps_zeros or least <= 10 * max(whole):
            return _OTHER[mark]
    return None


def to_floats(column: Sequence[str], mark: Mark) -> np.ndarray:
    """The numbers, given their decimal mark. NaN for a cell that is empty or contradicts it."""

    def value(digits: str) -> float:
        if _OTHER[mark] in digits and not _GROUPED[_OTHER[mark]].fullmatch(digits):
            return np.nan
        try:
            return float(digits.replace(_OTHER[mark], "").replace(",", "."))
        except ValueError:
            return np.nan

    if mark == ".":
        with suppress(ValueError):
            return np.array(column, float)
    return np.array([value(digits) for digits in column])
