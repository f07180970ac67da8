"""The tables of a LAS file. lasio reads the headers, and the rows are counted and split here.

lasio pours all values into one stream, so that a row with one too many shifts every curve after it.
"""

import csv
import io
import logging
import os
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from issjax.errors import InputError
from issjax.io.text import read_lines

_DATE_THEN_TIME = re.compile(r"(\d[-/.]\w+[-/.]\d+) +(\d\d?:\d\d[\d:.]*)(?: +([AP]M)\b)?")
_TIME_THEN_DATE = re.compile(r"(\d:\d\d[\d:.]*) +(\d+[-/.]\w+[-/.]\d+)")
_WORD = re.compile(r""""[^"]*"|'[^']*'|\S+""")
_RUN_ON = re.compile(r"(?<=\d)(?=-\d*\.\d+(?:\s|-|$))")  # fixed columns: 152.4-999.25


@dataclass(frozen=True, eq=False)
class Curve:
    name: str
    unit: str
    values: np.ndarray  # NaN where the file has its declared null, or no number
    description: str = ""


class _Line(NamedTuple):
    number: int
    text: str


class _Section(NamedTuple):
    title: str  # in capitals, without the tilde
    lines: list[_Line]


class _Misfit(Exception):
    """A row that does not hold one value for each curve."""

    def __init__(self, line: _Line, count: int) -> None:
        self.line, self.count = line, count


def read_tables(path: str | os.PathLike[str]) -> list[list[Curve]]:
    """Each data section's curves, of which the first is the depth."""
    sections = _sections(path)
    general = [s for s in sections if re.match(r"[VW](?!\w*_D(ATA|EF))", s.title)]
    tables = []
    for definition, data in _paired(sections):
        header = _read_header(path, [*general, definition._replace(title="CURVE")])
        if not header.curves or not data.lines:
            continue
        wrapped = "WRAP" in header.version and str(header.version["WRAP"].value).upper() == "YES"
        rows = _split_rows(path, data.lines, len(header.curves), wrapped)
        values = np.array([[_number(cell) for cell in row] for row in rows])
        if "NULL" in header.well:
            values[values == _number(str(header.well["NULL"].value))] = np.nan
        names = [curve.original_mnemonic.upper() for curve in header.curves]
        units = [curve.unit for curve in header.curves]
        if names[0].endswith("."):  # lasio takes the point of DEPT..1IN for the name's
            names[0], units[0] = names[0].rstrip(". "), f".{units[0]}" * bool(units[0])
        if not units[0] and "STRT" in header.well:
            units[0] = header.well["STRT"].unit
        descriptions = [str(curve.descr) for curve in header.curves]
        curves = zip(names, units, values.T, descriptions, strict=True)
        tables.append([Curve(*curve) for curve in curves])
    if not tables:
        raise InputError(
            f"{path} is not readable as LAS: it has no ~Curve section followed by ~ASCII values; "
            "export it as LAS 2.0"
        )
    return tables


def _sections(path: str | os.PathLike[str]) -> list[_Section]:
    sections: list[_Section] = []
    for number, line in enumerate(read_lines(path), 1):
        text = line.strip()
        if text.startswith("~"):
            sections.append(_Section(text[1:].strip().upper(), []))
        elif sections and text.strip(",;") and not text.startswith("#"):
            sections[-1].lines.append(_Line(number, line.strip(" ")))
    return sections


def _paired(sections: list[_Section]) -> Iterator[tuple[_Section, _Section]]:
    """Each log's data with its definition: the one it names after a bar, or else the latest.

    LAS 3's other tables, such as cores and tops, are passed over.
    """
    definitions: dict[str, _Section] = {}
    latest = None
    for section in sections:
        name = re.split(r"[\s|]", section.title)[0]
        if re.match(r"C(?!\w*_(DATA|DEF|PAR))|(LOG|CURVE)_DEF", name):
            latest = definitions[name] = section
        elif latest and re.match(r"A(?!\w*_(DEF|PAR))|LOG_DATA|LOG$", name):
            yield definitions.get(section.title.partition("|")[2].strip(), latest), section


def _read_header(path: object, sections: list[_Section]) -> Any:
    import lasio  # slow to import, and only logs need it

    # lasio is given the text, never the name, which it would fetch if it looked like an address.
    text = "".join(
        f"~{title}\n" + "".join(f"{line.text.strip()}\n" for line in lines)
        for title, lines in sections
    )
    logger = logging.getLogger("lasio")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        return lasio.read(io.StringIO(text), ignore_header_errors=True, ignore_data=True)
    except Exception as error:  # lasio raises whatever its parsing runs into
        cause = (str(error).strip() or type(error).__name__).splitlines()[-1][:120]
        raise InputError(
            f"{path} is not readable as LAS ({cause}); export it as LAS 2.0"
        ) from error
    finally:
        logger.setLevel(level)


def _split_rows(path: object, lines: list[_Line], curves: int, wrapped: bool) -> list[list[str]]:
    """The rows, by the first way of splitting that gives each of them one value for each curve."""
    misfits = []
    opening = "".join(line.text for line in lines[:curves])
    delimited = [_at(delimiter) for delimiter in ",;\t" if delimiter in opening]
    for split in (_at_spaces, _at_spaces_but_in_dates, *delimited):
        try:
            return _rows(lines, split, curves, wrapped)
        except _Misfit as misfit:
            misfits.append(misfit)
    furthest = max(misfits, key=lambda misfit: (misfit.line.number, misfit.count))
    raise InputError(
        f"{path}, line {furthest.line.number}: the row {furthest.line.text[:40]!r} has "
        f"{furthest.count} values for {curves} curves; give each curve one value, and put text "
        "that holds spaces in quotes"
    )


def _rows(
    lines: list[_Line], split: Callable[[str], list[str]], curves: int, wrapped: bool
) -> list[list[str]]:
    cells = [split(line.text) for line in lines]
    # A wrapped row starts with the depth alone, whether or not the file says that it wraps.
    depth_stands_alone = len(cells[0]) == 1 and curves > 1
    rows: list[list[str]] = []
    row: list[str] = []
    for line, values in zip(lines, cells, strict=True):
        if len(values) == curves + 1 and not values[-1]:  # a delimiter ends the line
            values = values[:-1]
        starts_wrongly = not row and depth_stands_alone and len(values) > 1
        row = row + values
        unfinished = len(row) < curves and not (wrapped or depth_stands_alone)
        if len(row) > curves or starts_wrongly or unfinished or np.isnan(_depth(row)):
            raise _Misfit(line, len(row))
        if len(row) == curves:
            rows.append(row)
            row = []
    if row:
        raise _Misfit(lines[-1], len(row))
    if len(rows) < len(lines):
        # Wrapped rows that all lack a value can add up by chance, but not to ordered depths.
        rising = np.diff([_depth(row) for row in rows]) > 0
        if len(rising) and 0.2 < rising.mean() < 0.8:
            raise _Misfit(lines[0], curves - 1)
    return rows


def _depth(row: list[str]) -> float:
    """NaN if the first value still holds delimiters, and so the row was split wrongly."""
    if re.search(r"[\s;]|,$|,.*[,.]|\..*,", row[0].strip()):
        return np.nan
    return np.nan_to_num(_number(row[0]))


def _at_spaces(text: str) -> list[str]:
    return _WORD.findall(_RUN_ON.sub(" ", text))


def _at_spaces_but_in_dates(text: str) -> list[str]:
    return _at_spaces(_TIME_THEN_DATE.sub(r"\1T\2", _DATE_THEN_TIME.sub(r"\1T\2\3", text)))


def _at(delimiter: str) -> Callable[[str], list[str]]:
    def split(text: str) -> list[str]:
        try:
            return next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            return [text]

    return split


def _number(cell: str) -> float:
    try:
        return float(cell.strip("\"' \t").replace(",", ".").replace("D", "E"))
    except ValueError:  # a word such as NULL, or a date
        return np.nan
