"""Horizons, as Petrel, OpendTect, Kingdom and Landmark export their picks."""

import logging
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from issjax.errors import InputError
from issjax.io.locations import NAMES, Locations, is_location, named_locations, points_of
from issjax.io.tables import NULLS, Column, Table, read_table

log = logging.getLogger(__name__)

WANTED = "rows of a location (CDP, inline and crossline, or X and Y) and then a time"
PICKED = r"time|\b(twt|owt|t0?|z)\b"
"""A pattern for the name of the column of times."""
NOT_PICKED = r"^$|shot|amp|\b(sp|id|no|index|colou?r)\b"
"""The same for the columns that hold something else. Any other may be named after the horizon."""
LATEST_PICK = 9e4
"""Larger numbers are coordinates, or stand for no pick, as 9999900 does."""
TIME_COLUMN = 5
"""Where no header names it, exports with two kinds of location put the time here."""

_SHIFT = re.compile(r"(.+?)([+-](?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?) ?(s|ms)?", re.I)


def read_limits(words: Sequence[str], dt: float) -> list[Any]:
    """A flag's top and bottom, each as a time in seconds or as `read_horizon` gives it."""
    return [_time(word) if _is_number(word) else read_horizon(word) for word in words]


def files_named(words: Sequence[str]) -> list[str]:
    """The picks files among a flag's top and bottom."""
    return [_file_and_shift(word)[0] for word in words if not _is_number(word)]


def read_horizon(word: str) -> dict[str, Any]:
    """The picks in the file that `word` names, with any shift that follows the name.

    Returns:
        Its `name`, its `times` in seconds, and its `locations`: each `key` by which the file could
        be read, with the `points`. Only the survey can tell which is meant.
    """
    path, shift = _file_and_shift(word)
    table = read_table(path, WANTED, names=f"{PICKED}|{NAMES}|depth|tvd")
    column = _time_column(table)
    times, reading = _seconds(table, column)
    picked = np.isfinite(times)
    locations = [
        {"key": key, "points": points[picked]} for key, points in _locations(table, column)
    ]
    nulls = f", and {np.sum(~picked)} without a time" if not picked.all() else ""
    shifted = f"; shifted by {shift:+g} s" if shift else ""
    log.info(
        f"{path}: {picked.sum()} picks from {np.nanmin(times):.4g} to {np.nanmax(times):.4g} s "
        f"({reading}){nulls}{shifted}"
    )
    name = Path(path).name + (f"{shift:+g}" if shift else "")
    return {"name": name, "times": times[picked] + shift, "locations": locations}


def _is_number(word: str) -> bool:
    try:
        float(word)
    except ValueError:
        return False
    return True


def _time(word: str) -> float:
    if math.isnan(float(word)):
        raise InputError(f"{word} is no time; give seconds, or the name of a picks file")
    return float(word)


def _file_and_shift(word: str) -> tuple[str, float]:
    """A file whose own name ends like a shift, such as top-2, is taken as it is."""
    match = _SHIFT.fullmatch(word)
    if match is None or Path(word).is_file():
        return word, 0.0
    return match[1], float(match[2]) * (1e-3 if (match[3] or "").lower() == "ms" else 1)


def _time_column(table: Table) -> Column:
    columns = table.columns
    if len(columns) < 2:
        raise InputError(f"{table.path} has one column of numbers; give {WANTED}")
    timed = (x for x in columns if x.unit and x.unit.dimension == "time")
    if named := table.find(PICKED) or next(timed, None):
        return named
    if table.find(r"depth|tvd"):
        raise InputError(f"{table.path} holds depths; export the horizon in two-way time")
    others = [x for x in columns if not is_location(x) and not re.search(NOT_PICKED, x.name)]
    if others and named_locations(table):
        return others[0]
    if len(columns) == 4 and _may_be_times(columns[2].values):
        return columns[2]  # and an amplitude follows
    return columns[:TIME_COLUMN][-1]


def _may_be_times(values: np.ndarray) -> bool:
    """Whether a column is neither trace numbers nor coordinates."""
    known = values[np.isfinite(values) & ~np.isin(values, NULLS)]
    are_counted = np.all((known == np.round(known)) & (known >= 0))
    return not are_counted and bool(np.median(np.abs(known)) < LATEST_PICK)


def _seconds(table: Table, column: Column) -> tuple[np.ndarray, str]:
    """Two-way times, positive downward and NaN where there is no pick; and how they were read."""
    values = column.values
    is_null = np.isin(-np.abs(values), NULLS[1:]) | (values == NULLS[0]) | (values == 0)
    is_null |= ~(np.abs(values) < LATEST_PICK)
    if is_null.all():
        raise InputError(f"{table.path} has no picks: every time is null; give {WANTED}")
    sign = -1 if np.median(values[~is_null]) < 0 else 1
    is_null |= sign * values < 0  # a horizon does not cross time zero, but a null such as -1 does
    cleaned = replace(column, values=np.where(is_null, np.nan, sign * values))
    times = table.seconds(cleaned, nulls=True, quantity=PICKED)

    is_one_way = bool(re.search(r"\bowt\b|one ?way", column.name))
    size = np.nanmax(times) / np.nanmax(cleaned.values)
    reading = [
        f"column {table.columns.index(column) + 1} of the numbers",
        "in seconds" if size == 1 else f"in units of {1e3 * size:g} ms".replace("units of 1 ", ""),
        *["negative downward"] * (sign < 0),
        *["one-way, and doubled"] * is_one_way,
    ]
    return times * (2 if is_one_way else 1), ", ".join(reading)


def _locations(table: Table, time: Column) -> Iterator[Locations]:
    """Every way to read the locations, the likeliest first."""
    named = named_locations(table)
    yield from named
    # A 2D line's picks number their traces, which its headers call CDPs.
    yield from (Locations("cdp", x.points[:, 1:]) for x in named if x.key == "iline,xline")
    before = table.columns[: table.columns.index(time)]
    columns = before or [x for x in table.columns if x is not time]
    if named:
        columns = [x for x in columns if not x.name]
    for pair in pairwise(columns):
        points = points_of(table, list(pair))
        yield Locations("x,y", points)
        if np.all(points == np.round(points)):
            yield Locations("iline,xline", points)
    yield from (Locations("cdp", points_of(table, [column])) for column in columns)
