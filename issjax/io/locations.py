"""Where on a survey a table's rows, and a file's traces, lie: by CDP, by bin or on the map."""

import re
from typing import NamedTuple

import numpy as np

from issjax.io.gathers import key_words
from issjax.io.geometry import HeaderGeometry, scaled
from issjax.io.layout import SEGY
from issjax.io.tables import Column, Table

_COORDINATE = r"^((cdp|cmp|utm|map) ?)?({})( ?coor\w*)?$"
# The names of the columns that each key needs, the most direct key first.
_COLUMNS = {
    "iline,xline": (r"^(in? ?l|(in?)? ?line)\b", r"^(x ?l|crl|(cross|x) ?line|trace)\b"),
    "cdp": (r"^(cdp|cmp)s?( (no|num|number|nr))?$",),
    "x,y": (_COORDINATE.format("x|east|easting"), _COORDINATE.format("y|north|northing")),
}
NAMES = "|".join(pattern for patterns in _COLUMNS.values() for pattern in patterns)
"""A pattern for the name of any such column, for `read_table`."""


class Locations(NamedTuple):
    key: str | None  # "cdp", "iline,xline" or "x,y"; None if only the survey can tell
    points: np.ndarray  # [row, 1 or 2]


def named_locations(table: Table) -> list[Locations]:
    """Each way in which the table's header says where its rows lie, the most direct first."""
    found = []
    for key, patterns in _COLUMNS.items():
        columns = [column for pattern in patterns if (column := table.find(pattern))]
        if len(columns) == len(patterns):
            found.append(Locations(key, points_of(table, columns)))
    return found


def is_location(column: Column) -> bool:
    return bool(re.search(NAMES, column.name))


def points_of(table: Table, columns: list[Column]) -> np.ndarray:
    """The numbers as written, `[row, column]`. Like the headers', they may be in feet."""
    points = np.column_stack([table.numbers(column, thousands=True) for column in columns])
    in_km = [bool(column.unit and column.unit.size == 1000) for column in columns]
    return points * np.where(in_km, 1000, 1)


def bin_words(key: str | None) -> list[str] | None:
    """The words of a `--key` that can only be an inline and a crossline, such as 221,225."""
    words = key_words(key)
    return words if len(words) == 2 and not {"sx", "gx", "cdpx"} & set(words) else None


def places_of_traces(
    headers: HeaderGeometry, bin_words: list[str] | None = None
) -> dict[str, np.ndarray]:
    """Each trace's midpoint, `[trace, 1 or 2]`, by every key that the headers fill.

    `bin_words` hold the inline and crossline. X and Y are in the headers' own unit of length.
    """
    words, live = headers.words, headers.live

    def pair(*names: str) -> np.ndarray:
        return np.column_stack([words[name] for name in names])

    ends = [pair("sx", "sy"), pair("gx", "gy")]
    midpoints = np.mean([end for end in ends if end[live].any()] or ends, axis=0)
    if headers.layout.container == SEGY and pair("cdpx", "cdpy")[live].any():
        midpoints = pair("cdpx", "cdpy")
    places = {
        "iline,xline": pair(*(bin_words or ("iline", "xline"))),
        "cdp": pair("cdp"),
        "x,y": scaled(midpoints, words["scalco"][:, None]),
    }
    return {key: points for key, points in places.items() if points[live].any()}
