"""Check shots, or any time-depth table, as depths along the hole and two-way times."""

import logging
import os
import re
import warnings

import numpy as np

from issjax.atomic import write_whole
from issjax.errors import InputError
from issjax.io.deviation import SUBSEA, VERTICAL, read_elevation, read_trajectories
from issjax.io.tables import TIME, VELOCITY, Column, Table, read_table
from issjax.units import FOOT

log = logging.getLogger(__name__)

Name = str | os.PathLike[str]

ALONG = r"\b(md|mdkb|mdrt|ahd|dept|depth)\b|measured|along"
DEPTH = rf"{ALONG}|{VERTICAL}|{SUBSEA}"
ONE_WAY, TWO_WAY = r"\bowt|\b(one|1) ?way", r"\btwt|\b(two|2) ?way"
WANTED = "rows of depth and time, under a header such as 'MD (m)  TWT (ms)'"
DISORDER = 0.02
"""Seconds by which a time may lie before a shallower one, since levels are picked twice."""


def read_checkshots(
    path: Name, _dt: float, well_file: Name | None = None, feet: bool = False
) -> np.ndarray:
    """Rows of depth along the hole in metres and two-way time in seconds, from the top down.

    A table that has vertical depths alone is placed in the hole by the LAS log `well_file`.
    With `feet`, depths that have no unit are in feet.
    """
    table = read_table(path, WANTED, names=rf"{DEPTH}|{TIME}")
    depth_column, time_column = _columns(table)
    depths = _downward(table.metres(depth_column, DEPTH, nulls=True, usual=FOOT if feet else 1.0))
    times = _downward(table.seconds(time_column, nulls=True))
    is_one_way = _is_one_way(table, time_column)
    rows = np.column_stack([depths, (1 + is_one_way) * times])
    rows = rows[np.isfinite(rows).all(1)]
    rows = rows[np.lexsort(rows.T[::-1])]
    _require_rising(table, rows)

    kind = _kind(depth_column.name)
    log.info(
        f"check shots: {len(rows)} levels of {kind} from {rows[0, 0]:.0f} to {rows[-1, 0]:.0f} m, "
        f"at {rows[0, 1]:.3f} to {rows[-1, 1]:.3f} s"
        + (", twice their one-way times" if is_one_way else ", taken for two-way times")
    )
    if kind != "MD" and well_file is not None:
        rows[:, 0] = _along_hole(rows[:, 0], kind == "TVDSS", well_file)
    return rows


def write_time_depth(path: Name, rows: np.ndarray) -> None:
    """Write rows of depth along the hole, vertical depth and two-way time, as check shots."""
    lines = [f"{along:10.2f} {vertical:10.2f} {time:10.5f}" for along, vertical, time in rows]
    write_whole(path, "\n".join(["#   MD (m)    TVD (m)    TWT (s)", *lines, ""]).encode())


def _columns(table: Table) -> tuple[Column, Column]:
    """Those of depth and of time."""
    columns = [x for x in table.columns if not re.search(VELOCITY, x.name)]
    times = [
        x for pattern in (TWO_WAY, ONE_WAY, TIME) for x in columns if re.search(pattern, x.name)
    ]
    times += [x for x in columns if x.unit and x.unit.dimension == "time"]
    depths = [x for x in columns if re.search(DEPTH, x.name) and x not in times]
    depths.sort(key=lambda x: ("MD", "TVD", "TVDSS").index(_kind(x.name)))
    if times and depths:
        return depths[0], times[0]
    if len(columns) != 2:
        raise InputError(
            f"{table.path} has {len(table.columns)} columns, and its header does not say which "
            f"holds depth and which time; give {WANTED}"
        )
    first, second = columns
    is_reversed = first in times or second in depths
    is_in_seconds = 100 * np.nanmax(np.abs(first.values)) < np.nanmax(np.abs(second.values))
    return (second, first) if is_reversed or is_in_seconds else (first, second)


def _kind(name: str) -> str:
    return "TVDSS" if re.search(SUBSEA, name) else "TVD" if re.search(VERTICAL, name) else "MD"


def _is_one_way(table: Table, column: Column) -> bool:
    """By the column's name, or else by the remarks. Times are two-way unless they say otherwise."""
    for text in (column.name, re.sub(r"[\W_]+", " ", " ".join(table.remarks)).lower()):
        if re.search(f"{ONE_WAY}|{TWO_WAY}", text):
            return not re.search(TWO_WAY, text)
    return False


def _downward(values: np.ndarray) -> np.ndarray:
    """Some programs write depths and times as negative heights."""
    return -values if np.nansum(values) < 0 else values


def _require_rising(table: Table, rows: np.ndarray) -> None:
    if not len(rows):
        raise InputError(f"{table.path} has no row with both a depth and a time; give {WANTED}")
    early = np.maximum.accumulate(rows[:, 1]) - rows[:, 1]
    if early.max() > DISORDER:
        depth, time = rows[early.argmax()]
        raise InputError(
            f"{table.path} puts {depth:g} m at {time:g} s, which is {early.max():.3g} s before a "
            "shallower level; mend that level, and keep to one well in a file"
        )


def _along_hole(vertical: np.ndarray, is_subsea: bool, well: Name) -> np.ndarray:
    trajectories = read_trajectories(well)
    for trajectory in trajectories:
        if trajectory.is_subsea == is_subsea:
            return trajectory.along_at(vertical)
    # The log and the table measure from different levels, if the log's depths are the rig's.
    if is_subsea or trajectories:
        elevation = read_elevation(well)
        if elevation is None:
            warnings.warn(
                f"{well} does not give the rig floor's height above sea level (EKB), so it is "
                "taken for 0 and the tie's shift must make up for it; give the check shots an MD",
                stacklevel=1,
            )
        vertical = vertical + (elevation or 0) * (1 if is_subsea else -1)
    return trajectories[0].along_at(vertical) if trajectories else vertical
