"""Velocity functions, as people type and export them."""

import os
import re

import numpy as np

from issjax.errors import InputError
from issjax.io.text import read_lines, read_table

WANTED = "rows of two-way time and RMS velocity"
HEADER = "a first line such as '# time (ms), velocity (m/s)'"
FOOT = 0.3048
LONGEST_SECONDS = 30
"""Times without a unit are in milliseconds if they pass this."""
SLOWEST, FASTEST = 100, 8000
"""RMS velocities in m/s that an earth can have."""
WATER, WATER_IN_FEET = 1400, 4400
"""A little under the velocity of water."""

_TIME = r"time|twt|(?<![a-z])(t0?|tnmo)(?![a-z])"
_VELOCITY = r"vel|speed|rms|(?<![a-z])(v|vnmo|vstack|vstk|vint)(?![a-z])"
_RMS = r"rms|nmo|stack|stk"
_OTHER_KIND = r"interval|(?<![a-z])v_?int|average|(?<![a-z])v_?avg"
_NOT_TWO_WAY = r"one.way|(?<![a-z])owt(?![a-z])"
_PER_SECOND = r" *(/|per|_| ) *s(ec(ond)?)?(?![a-z])"
_VELOCITY_UNITS = {
    rf"(?<![a-z])(km{_PER_SECOND}|km.?s-1|m/ms)": 1000.0,
    rf"(?<![a-z])((ft|feet|f){_PER_SECOND}|ft.?s-1|fps|ftps|feet)": FOOT,
    rf"(?<![a-z])((m|metres|meters){_PER_SECOND}|m.?s-1|mps)": 1.0,
}
_TIME_UNITS = {
    r"(?<![a-z])(ms|msecs?|milliseconds?)(?![a-z])": 1e-3,
    r"(?<![a-z'])(s|secs?|seconds?)(?![a-z])": 1.0,
}


def read_velocities(path: str | os.PathLike[str], dt: float | None = None) -> np.ndarray:
    """One velocity function: rows of two-way time in seconds and RMS velocity in m/s.

    The file holds two columns, or more under a header that names them, or Seismic Unix's `tnmo=`
    and `vnmo=`. Units that a header names are believed. Others are told from the numbers: seconds
    or milliseconds, and m/s, km/s or ft/s. What could be read in two ways is refused.
    `dt` is not needed; every reader of a parameter's file is given it.
    """
    table, titles = _seismic_unix(path) or read_table(path, WANTED)
    header = _column_titles(titles.lower())
    times, velocities = _columns(table, header, path)
    velocity_unit, rest = _named_unit(titles.lower(), _VELOCITY_UNITS)
    time_unit, _ = _named_unit(rest, _TIME_UNITS)
    times = times * (time_unit or (1e-3 if times.max() > LONGEST_SECONDS else 1))
    velocities = velocities * (velocity_unit or _velocity_unit(velocities, path))
    return _checked(np.c_[times, velocities], path)


def _seismic_unix(path: str | os.PathLike[str]) -> tuple[np.ndarray, str] | None:
    text = "\n".join(line.split("#")[0] for line in read_lines(path))
    lists = [re.findall(rf"\b{key}=([-+.,\deE]+)", text) for key in ("tnmo", "vnmo")]
    if not all(lists):
        return None
    try:
        (times,), (velocities,) = lists
        return np.array([times.split(","), velocities.split(",")], float).T, "time (s), velocity"
    except ValueError:
        raise InputError(
            f"{path} has {len(lists[0])} tnmo= and {len(lists[1])} vnmo=; give one of each, with "
            "as many numbers in both"
        ) from None


def _column_titles(titles: str) -> list[str]:
    """The cells of the last line that names a velocity and something beside it."""
    for line in reversed(titles.splitlines()):
        line = re.sub(r"[(\[].*?[)\]]", "", line).strip("#%!*\"' \t,;|")
        separator = r"[,;\t|]+" if re.search(r"[,;\t|]", line) else r" +"
        cells = [cell.strip("\"' ") for cell in re.split(separator, line)]
        if len(cells) > 1 and re.search(_VELOCITY, line):
            return cells
    return []


def _columns(
    table: np.ndarray, header: list[str], path: str | os.PathLike[str]
) -> tuple[np.ndarray, np.ndarray]:
    """The times and the velocities, in the file's units."""
    line = " ".join(header)
    time, velocity = re.search(_TIME, line), re.search(_VELOCITY, line)
    is_other_kind = re.search(_OTHER_KIND, line) and not re.search(_RMS, line)
    if is_other_kind or re.search(_NOT_TWO_WAY, line) or ("depth" in line and not time):
        raise InputError(f"{path} is headed {line[:60]!r}; give {WANTED}")

    if time and len(header) == table.shape[1] > 2:
        times = [i for i, cell in enumerate(header) if re.search(_TIME, cell)]
        speeds = [i for i, cell in enumerate(header) if re.search(_VELOCITY, cell)]
        speeds = [i for i in speeds if re.search(_RMS, header[i])] or speeds
        return table[:, times[0]], table[:, speeds[0]]

    # Leading columns that never change say where the function was picked.
    while table.shape[1] > 2 and len(table) > 1 and not np.ptp(table[:, 0]):
        table = table[:, 1:]
    if table.shape[1] != 2:
        raise InputError(
            f"{path} has {table.shape[1]} numbers to a row; give {WANTED}, or name each column "
            f"in {HEADER}"
        )
    first, second = table.T
    if time and velocity:
        return (first, second) if time.start() < velocity.start() else (second, first)
    return _in_order(first, second, path)


def _in_order(
    first: np.ndarray, second: np.ndarray, path: str | os.PathLike[str]
) -> tuple[np.ndarray, np.ndarray]:
    """Time comes first, unless the first column starts as velocities do and the second does not."""
    if first.min() < WATER or second.min() >= WATER:
        return first, second
    if second.min() < WATER / 1000:  # too slow even for km/s
        return second, first
    raise InputError(
        f"{path} starts with {first[0]:g} and {second[0]:g}, and either could be the time; "
        f"add {HEADER}"
    )


def _named_unit(text: str, units: dict[str, float]) -> tuple[float | None, str]:
    """The unit that `text` names last, so nearest the numbers, and `text` without such names."""
    found = []
    for pattern, unit in units.items():
        found += [(match.start(), unit) for match in re.finditer(pattern, text)]
        text = re.sub(pattern, lambda match: " " * len(match[0]), text)
    return (max(found)[1] if found else None), text


def _velocity_unit(velocities: np.ndarray, path: str | os.PathLike[str]) -> float:
    if velocities.max() <= FASTEST / 1000:
        return 1000.0
    if velocities.max() > FASTEST:
        return FOOT
    if velocities.min() < WATER_IN_FEET:
        return 1.0
    raise InputError(
        f"{path} has velocities from {velocities.min():g} to {velocities.max():g}, which could be "
        f"in m/s or ft/s; name the unit in {HEADER}"
    )


def _checked(rows: np.ndarray, path: str | os.PathLike[str]) -> np.ndarray:
    times, velocities = rows.T
    if not (velocities.min() >= SLOWEST and velocities.max() <= FASTEST):
        raise InputError(
            f"{path} gives velocities from {velocities.min():g} to {velocities.max():g} m/s, and "
            f"an earth's lie from {SLOWEST} to {FASTEST}; remove any null picks, and check {HEADER}"
        )
    if not 0 <= times.min() <= times.max() <= LONGEST_SECONDS:
        raise InputError(
            f"{path} gives times from {times.min():g} to {times.max():g} s, and they must lie from "
            f"0 to {LONGEST_SECONDS}; check the unit in {HEADER}"
        )
    steps = np.diff(times)
    starts = 1 + np.sum(steps < 0)
    rows = np.unique(rows, axis=0)  # sorted by time, and repeated picks count once
    if (np.diff(rows[:, 0]) == 0).any() or ((steps > 0).any() and starts > 1):
        raise InputError(
            f"the times in {path} repeat or start again, as if it held several functions; give "
            "one for the whole file, in order of time"
        )
    return rows
