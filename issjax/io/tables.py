"""Tables of numbers in text: the one reader of picks, velocities, offsets and wavelets."""

import os
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from issjax.errors import InputError
from issjax.io import cells
from issjax.io.cells import ANY, SPACES, Mark, as_number, is_words
from issjax.io.headings import Heading, find_headings, remarked_unit
from issjax.io.text import read_lines
from issjax.units import Dimension, Unit

TIME = r"time|\b(twt|owt|tnmo)|\bt0?\b"
VELOCITY = r"vel|speed|\b(v|rms|v ?(rms|nmo|stack|stk|int|avg))\b"
NULLS = (-999.0, -999.25, -999.99, -9999.0, -9999.25, -9999.99, -99999.0, -999999.0, -9999999.0)
LARGEST = 1e20
"""Programs write 1e30 and the like for an undefined value."""
LONGEST_SECONDS = 30
"""Times without a unit are in milliseconds if they pass this."""

_REMARK = re.compile(r"""("[^"]*")|(?:^\s*(?:!|\*(?!\*))|//|%|#(?!DIV/|N/A|[A-Z]+[!?])).*""")
_NO_ROW = re.compile(r"""(?i)[-=_+:\s,;|"]*|\s*(```\w*|end|eod|eof|sep=.)\s*""")
_SAMPLED_ROWS = 5


class Line(NamedTuple):
    number: int
    text: str


@dataclass(frozen=True, eq=False)
class Column:
    """A column of numbers. Ask its `Table` for them."""

    name: str  # in lower case, with one space between words, and without the unit; or ""
    unit: Unit | None  # from its heading, a row of units, or its cells
    values: np.ndarray  # NaN for a blank
    ambiguous: bool = False  # all are like 1,640, here read as thousands


@dataclass(frozen=True, eq=False)
class Table:
    """The columns of numbers in a file. Columns of words are left out."""

    path: str
    columns: list[Column]
    remarks: list[str]  # every line that is no row, and remarks beside rows
    lines: list[Line]  # of the rows

    def find(self, pattern: str) -> Column | None:
        """The first column whose name holds `pattern`."""
        return next((c for c in self.columns if re.search(pattern, c.name)), None)

    def unit(self, column: Column, dimension: Dimension, quantity: str) -> float | None:
        """The size in SI of the column's unit, or else of one that a remark gives `quantity`."""
        unit = column.unit or remarked_unit(self.remarks, quantity, dimension)
        if unit and unit.dimension != dimension:
            raise InputError(
                f"{self.path}: the column {column.name!r} has a unit of {unit.dimension}, where "
                f"one of {dimension} is needed; check its heading"
            )
        return unit.size if unit else None

    def numbers(
        self, column: Column, *, nulls: bool = False, thousands: bool | None = None
    ) -> np.ndarray:
        """The numbers as written.

        Args:
            column: One of `columns`.
            nulls: Give NaN for blanks and for such values as -999.25. Otherwise blanks are refused.
            thousands: Whether 1,640 is 1640, if the file does not show it. None refuses it.
        """
        values = column.values
        if column.ambiguous and thousands is None:
            line = self.lines[int(np.nanargmax(np.abs(values)))]
            raise InputError(
                f"{self.path}, line {line.number}: a comma in {line.text.strip()[:40]!r} could "
                "mark thousands or decimals; leave out the first, and write decimals with a point"
            )
        if column.ambiguous and not thousands:
            values = np.where(np.abs(values) >= 1000, values / 1000, values)
        if nulls:
            return np.where(np.isin(values, NULLS) | (np.abs(values) > LARGEST), np.nan, values)
        if np.isnan(values).any():
            line = self.lines[int(np.isnan(values).argmax())]
            raise InputError(
                f"{self.path}, line {line.number}: {line.text.strip()[:40]!r} lacks a number; "
                "fill it in, or remove the line"
            )
        return values

    def seconds(self, column: Column, *, nulls: bool = False, quantity: str = TIME) -> np.ndarray:
        """Times in seconds. Without a unit they are milliseconds if any passes 30 in size."""
        unit = self.unit(column, "time", quantity)
        values = self.numbers(column, nulls=nulls, thousands=unit != 1)
        is_long = np.nanmax(np.abs(values), initial=0) > LONGEST_SECONDS
        return values * (unit or (1e-3 if is_long else 1))

    def metres(
        self, column: Column, quantity: str, *, nulls: bool = False, usual: float = 1.0
    ) -> np.ndarray:
        """Lengths in metres. `usual` is the size of their unit if the file names none."""
        unit = self.unit(column, "length", quantity) or usual
        return unit * self.numbers(column, nulls=nulls, thousands=False if unit > 100 else None)


def read_table(path: str | os.PathLike[str], wanted: str, names: str = r"\w") -> Table:
    """The table in a text file, in any usual encoding, delimiter and style of number.

    Args:
        path: The file.
        wanted: What the columns should be, for the message when there are none.
        names: A pattern that one of the columns' names would hold. It tells a header that is
            written as a remark from the other remarks.
    """
    return parse_table(numbered_lines(path), str(path), wanted, names)


def numbered_lines(path: str | os.PathLike[str]) -> list[Line]:
    """The file's lines, but a quoted cell with a line break in it stays on one."""
    lines: list[Line] = []
    for number, text in enumerate(read_lines(path), 1):
        last = lines[-1].text if lines else ""
        if last.count('"') % 2 and text.count('"') % 2 and re.search(r'(^|[,;\t])"[^"]*$', last):
            lines[-1] = Line(lines[-1].number, f"{last} {text}")
        else:
            lines.append(Line(number, text))
    return lines


def without_remark(text: str) -> str:
    return _REMARK.sub(lambda match: match[1] or "", text)


def parse_table(lines: Sequence[Line], path: str, wanted: str, names: str = r"\w") -> Table:
    """As `read_table`, for some of a file's lines."""
    bare = [Line(number, without_remark(text)) for number, text in lines]
    bare = [line for line in bare if not _NO_ROW.fullmatch(line.text)]
    last = [
        line.text
        for line in bare[-1000:]
        if any(map(as_number, cells.split(line.text.replace('"', " "), ANY)))
    ]
    if not last:
        raise InputError(f"{path} holds no numbers; give {wanted}")
    refusals = []
    for delimiter in cells.delimiters(last[-_SAMPLED_ROWS:]):
        try:
            return _table(lines, _Rows(bare, delimiter, last[-_SAMPLED_ROWS:], path), names)
        except InputError as refusal:
            refusals.append(refusal)
    raise refusals[0]


class _Rows:
    """The lines that are rows, split into cells. The last few show what a row is like."""

    def __init__(self, lines: list[Line], delimiter: str, last: list[str], path: str) -> None:
        self.path, self.delimiter = path, delimiter
        self.spaced = delimiter in (SPACES, ANY)
        examples = [cells.split(text, delimiter) for text in last]
        patterns = [tuple(i for i, cell in enumerate(row) if as_number(cell)) for row in examples]
        counts = Counter(patterns[::-1])
        self.numeric = max(counts, key=lambda pattern: counts[pattern] * len(pattern))
        alike = [row for row, at in zip(examples, patterns, strict=True) if at == self.numeric]
        self.width = min(map(len, alike))
        if not self.numeric:
            raise self.refusal(lines[-1])

        first = next(i for i, line in enumerate(lines) if self._starts(line))
        if first and self._is_damaged(lines[first - 1], len(lines) - first):
            raise self.refusal(lines[first - 1])
        titles = {line.text for line in lines[:first]}  # files joined end to end repeat them
        self.lines = [line for line in lines[first:] if line.text not in titles]
        self.cells = [self._checked(line) for line in self.lines]

    def refusal(self, line: Line) -> InputError:
        return InputError(
            f"{self.path}, line {line.number}: {line.text.strip()[:40]!r} is not a row of numbers "
            "like the others; write decimals with a point, and start remarks with #"
        )

    def _fits(self, row: list[str]) -> bool:
        return len(row) > self.numeric[-1] and not any(is_words(row[i]) for i in self.numeric)

    def _starts(self, line: Line) -> bool:
        row = cells.split(line.text, self.delimiter)
        is_title = self.spaced and self.width == 1 and len(row) > 1  # such as "25 Hz wavelet"
        return self._fits(row) and not is_title

    def _is_damaged(self, line: Line, rows: int) -> bool:
        """Whether the line above the rows is one of them with a fault, and so no title."""
        row = cells.split(line.text, self.delimiter)
        if row == [str(rows)]:
            return False
        if not any(map(is_words, row)):
            return True
        if not self.spaced:
            return len(row) > self.numeric[-1] and any(as_number(row[i]) for i in self.numeric)
        words = line.text.split()
        starts_as_one = re.match(r"[-+]?\.?\d", words[0]) and len(words) == self.width
        has_number = self.width == 1 or any(map(as_number, words))
        return bool(starts_as_one and has_number) or (len(self.numeric) > 1 and self._fits(row[1:]))

    def _checked(self, line: Line) -> list[str]:
        row = cells.split(line.text, self.delimiter)
        has_more = len(row) > self.width and as_number(row[self.width])
        if has_more or len(row) <= self.numeric[-1]:
            raise self.refusal(line)
        return row

    def column(self, position: int) -> list[str]:
        return [row[position] if position < len(row) else "" for row in self.cells]


class _Digits(NamedTuple):
    """A column before the table's decimal mark is known."""

    digits: list[str]
    units: list[Unit | None]
    mark: Mark | None


def _table(lines: Sequence[Line], rows: _Rows, names: str) -> Table:
    found = {at: _digits(rows, at) for at in range(rows.width)}
    numeric = {at: digits for at, digits in found.items() if digits}
    titles = [text for number, text in lines if number < rows.lines[0].number and text.strip()]
    headings = find_headings(titles, rows.delimiter, rows.width, list(numeric), names)
    marks = {digits.mark for digits in numeric.values() if digits.mark}
    columns = [
        _column(rows, digits, headings.get(at) or _label(rows, at), marks)
        for at, digits in numeric.items()
    ]
    return Table(rows.path, columns, _remarks(lines, rows.lines), rows.lines)


def _remarks(lines: Iterable[Line], rows: list[Line]) -> list[str]:
    taken = dict(rows)
    rest = (text.removeprefix(taken.get(number, "")) for number, text in lines)
    return [text for text in rest if text.strip()]


def _label(rows: _Rows, position: int) -> Heading:
    """The word that each row puts before this column, as in "INLINE : 120 XLINE : 340"."""
    before = set(rows.column(position - 1)) if position else set()
    is_label = len(before) == 1 and re.fullmatch(r"[A-Za-z]+ ?[:=]?", next(iter(before)))
    return Heading(before.pop().strip(" :=").lower() if is_label else "")


def _digits(rows: _Rows, position: int) -> _Digits | None:
    """None for a column of words, or an empty one."""
    column = rows.column(position)
    units: list[Unit | None] = []
    if not re.fullmatch(r"(?:-?\d+(?:\.\d+)?\n)*+", "\n".join(column) + "\n"):
        numbers = [as_number(cell) for cell in column]
        words = [i for i, cell in enumerate(column) if not numbers[i] and not cells.is_blank(cell)]
        if words and position in rows.numeric:
            raise rows.refusal(rows.lines[words[0]])
        if words or not any(numbers):
            return None
        column = [number.digits if number else "" for number in numbers]
        units = [number and number.unit for number in numbers]
    mark = cells.decimal_mark([digits for digits in column if digits], rows.delimiter in ";\t")
    return _Digits(column, units, mark)


def _column(rows: _Rows, column: _Digits, heading: Heading, marks: set[Mark]) -> Column:
    """`marks` are the decimal marks that the table's columns have proved."""
    mark = column.mark or (next(iter(marks)) if len(marks) == 1 else None)
    has_commas = any("," in digits for digits in column.digits)
    if not mark and has_commas and rows.delimiter in ",;":
        mark = "," if rows.delimiter == ";" else "."  # as spreadsheets pair them
    values = cells.to_floats(column.digits, mark or ".")
    for row in np.flatnonzero(~np.isfinite(values)):
        if column.digits[row]:
            raise rows.refusal(rows.lines[row])

    unit = heading.unit or next(filter(None, column.units), None)
    for index, own in enumerate(column.units):
        if own and unit:
            if own.dimension != unit.dimension:
                raise rows.refusal(rows.lines[index])
            values[index] *= own.size / unit.size
    return Column(heading.name, unit, values, ambiguous=has_commas and not mark)
