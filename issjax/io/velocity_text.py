"""Velocity picks as text: columns, VFUNC cards, and Seismic Unix's lists."""

import os
import re
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from issjax.errors import InputError
from issjax.io import locations
from issjax.io.headings import remarked_unit
from issjax.io.locations import Locations
from issjax.io.tables import (
    LONGEST_SECONDS,
    TIME,
    VELOCITY,
    Column,
    Line,
    Table,
    numbered_lines,
    parse_table,
    without_remark,
)
from issjax.units import Unit

WANTED = "rows of two-way time and RMS or interval velocity"
HEADER = "a first line such as '# time (ms), velocity (m/s)'"
WATER = 1400
"""A little under the velocity of water, in m/s."""

_RMS = r"rms|nmo|stack|stk|migration vel"
_KINDS = {
    "rms": r"rms\b|\bv[ _]?(nmo|stack|stk)|(nmo|stack|stacking|migration)[ _]vel",
    "interval": r"interval[ _-]?vel|\bv[ _]?int|\bint[ _.]*vel|vel\w*[ _(]*int(erval|t)?\b",
}
_DEPTH = r"depth|tvd|\b(md|z)\b"
_STATION = r"\b(sp|shot ?(point)?|ffid|fldr|station)\b"
_AVERAGE = r"average|avg"
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_CARD = re.compile(rf"(?i)\s*(?:VFUNC|HANDVEL)((?:[\s,;]*{_NUMBER})*)[\s,;]*")
_PLACE = r"(?:[ _]?(?:no\.?|number))?[\s:=#,;]*(\d+)[\s,;]*"
_CDP_TITLE = re.compile(rf"(?i)[\s#*!]*(?:CDP|CMP){_PLACE}")
_BIN_TITLE = re.compile(rf"(?i)[\s#*!]*(?:IN?-?LINE|IL){_PLACE}(?:X-?LINE|CROSS-?LINE|XL){_PLACE}")


class Picks(NamedTuple):
    """A file's picks, one to a row."""

    times: np.ndarray  # seconds
    velocities: np.ndarray  # as written
    unit: float | None  # in m/s, if the file names it
    kind: str | None  # "rms", "interval" or "both", if the file says
    locations: list[Locations]  # the ways in which the rows could be placed; none for one function


def read_text_picks(path: str | os.PathLike[str]) -> Picks:
    lines = numbered_lines(path)
    picks = _seismic_unix(lines, str(path)) or _cards(lines, str(path))
    names = f"{TIME}|{VELOCITY}|{locations.NAMES}|{_DEPTH}|{_STATION}"
    return picks or _columns(parse_table(_filled_down(lines), str(path), WANTED, names))


def kind_in(text: str) -> str | None:
    """Whether `text` speaks of "rms" velocities, of "interval" ones, or of "both"."""
    text = re.sub(r"from (the )?\S+", "", text.lower())  # what they were converted from
    kinds = [kind for kind, words in _KINDS.items() if re.search(words, text)]
    return "both" if len(kinds) > 1 else next(iter(kinds), None)


def unit_in(remarks: list[str], own: Unit | None = None) -> float | None:
    """A velocity's unit in m/s. People write feet for ft/s, and ms for m/s where no slash fits."""
    unit = own or remarked_unit(remarks, VELOCITY, "velocity")
    unit = unit or remarked_unit(remarks, VELOCITY, "length")
    return None if unit is None else 1.0 if unit.dimension == "time" else unit.size


def _seismic_unix(lines: list[Line], path: str) -> Picks | None:
    text = " ".join(line.text.split("#")[0].rstrip("\\ ") for line in lines)

    def lists(key: str) -> list[np.ndarray]:
        found = re.findall(
            rf"(?i)\b{key} ?= ?[\"']?({_NUMBER}(?:\s*,\s*{_NUMBER})*)([^\s,;\"']?)", text
        )
        if any(rest for _, rest in found):
            raise InputError(f"{path} has more than numbers after {key}=; join them with commas")
        return [np.array(numbers.split(","), float) for numbers, _ in found]

    if not (velocities := lists("vnmo")):
        return None
    times = lists("tnmo") or [np.zeros(1)] * len(velocities)  # sunmo's default
    cdps = np.concatenate([[], *lists("cdp")])
    counts = [len(x) for x in velocities]
    if [len(x) for x in times] != counts or (len(counts) > 1 and len(cdps) != len(counts)):
        raise InputError(
            f"{path} has {len(lists('tnmo'))} tnmo=, {len(counts)} vnmo= and {len(cdps)} CDPs; "
            "give a tnmo= and a vnmo= for each number in cdp=, with as many numbers in both"
        )
    remarks = [text.partition("#")[2] for _, text in lines]
    time_unit = remarked_unit(remarks, TIME, "time")
    seconds = np.concatenate(times) * (time_unit.size if time_unit else 1)
    places = [Locations("cdp", np.repeat(cdps, counts)[:, None])] if len(counts) > 1 else []
    return Picks(seconds, np.concatenate(velocities), unit_in(remarks), "rms", places)


def _cards(lines: list[Line], path: str) -> Picks | None:
    """Functions that each start with a line that locates them, then pairs of time and velocity."""
    for pattern, key in ((_CARD, None), (_CDP_TITLE, "cdp"), (_BIN_TITLE, "iline,xline")):
        texts = [text if key else without_remark(text) for _, text in lines]
        starts = [index for index, text in enumerate(texts) if pattern.fullmatch(text)]
        if len(starts) > bool(key):  # a lone "CDP 120" is only a title
            break
    else:
        return None
    titles = {text for _, text in lines[: starts[0]]}
    functions = [
        _pairs([line for line in lines[first + 1 : last] if line.text not in titles], path)
        for first, last in pairwise([*starts, len(lines)])
    ]
    places = [re.findall(_NUMBER, texts[start]) for start in starts]
    for start, function, place in zip(starts, functions, places, strict=True):
        if not len(function) or len(place) != len(places[0]):
            raise InputError(
                f"{path}, line {lines[start].number}: {texts[start].strip()[:40]!r} has no picks, "
                "or is not located like the first function; complete it, or remove it"
            )
    times, velocities = np.concatenate(functions).T
    remarks = [text for _, text in lines if re.search("[A-Za-z]", text)]
    unit = remarked_unit(remarks, TIME, "time")
    seconds = times * (unit.size if unit else 1e-3 if times.max() > LONGEST_SECONDS else 1)
    points = np.repeat(np.array(places, float), [len(x) for x in functions], axis=0)
    ways = [Locations(key, points)] if key else _unnamed_locations(points)
    return Picks(seconds, velocities, unit_in(remarks), kind_in(" ".join(remarks)), ways)


def _pairs(lines: list[Line], path: str) -> np.ndarray:
    numbers: list[float] = []
    for number, text in lines:
        words = re.findall(r"[^\s,;]+", without_remark(text))
        if not re.search(r"\d", " ".join(words)):  # such as END, or the columns' names
            continue
        if len(words) % 2 or not all(re.fullmatch(_NUMBER, word) for word in words):
            raise InputError(
                f"{path}, line {number}: {text.strip()[:40]!r} is not pairs of time and velocity; "
                "write decimals with a point, and start remarks with #"
            )
        numbers += map(float, words)
    return np.reshape(numbers, (-1, 2))


def _unnamed_locations(points: np.ndarray) -> list[Locations]:
    """Each pair of neighbouring columns, and then each column, that tells all functions apart."""
    width, count = points.shape[1], len(np.unique(points, axis=0))
    ways = [points[:, i : i + size] for size in (2, 1) for i in range(width - size + 1)]
    return [Locations(None, x) for x in ways if len(np.unique(x, axis=0)) == count]


def _filled_down(lines: list[Line]) -> list[Line]:
    """Some programs write a function's location on its first row only. This repeats it."""
    rows = {
        index: re.split(r"[\s,;]+", text.strip(" \t,;"))
        for index, (_, text) in enumerate(lines)
        if re.fullmatch(r"[-.\d\s]+|[-.\d,]+|[-.\d;]+", text) and re.search(r"\d", text)
    }
    widths = [len(row) for row in rows.values()]
    narrow = min(widths, default=0)
    if (
        len(set(widths)) != 2
        or narrow < 2
        or widths[0] == narrow
        or 2 * widths.count(narrow) < len(rows)
    ):
        return lines
    filled = list(lines)
    place: list[str] = []
    for index, row in rows.items():
        place = row[:-narrow] or place
        filled[index] = Line(lines[index].number, " ".join(place + row[-narrow:]))
    return filled


def _columns(table: Table) -> Picks:
    time, velocity, others = _time_and_velocity(table)
    remarks = " ".join(table.remarks).lower()
    said = f"{time.name} {velocity.name}".strip() or remarks
    is_depth = re.search(_DEPTH, said) and not re.search(TIME, said) and time.name
    is_average = re.search(_AVERAGE, velocity.name) and not re.search(_RMS, velocity.name)
    if is_depth or is_average or re.search(r"one.way|\bowt\b", said):
        raise InputError(f"{table.path} is headed {said[:60]!r}; give {WANTED}")

    unit = unit_in(table.remarks, velocity.unit)
    velocities = table.numbers(velocity, thousands=unit != 1000)
    ways = locations.named_locations(table)
    stations = [c for c in others if re.search(_STATION, c.name) and np.ptp(c.values)]
    if stations and not ways:
        raise InputError(
            f"{table.path} locates its functions by {stations[0].name!r}; give their CDP, inline "
            "and crossline, or X and Y"
        )
    if others and not ways and _could_locate(others):
        ways = _unnamed_locations(locations.points_of(table, others))
    elif others and not ways and not velocity.name:
        raise _unnamed_columns(table)
    kind = kind_in(velocity.name) or kind_in(remarks)
    times = table.seconds(time)
    times = np.abs(times) if times.max() <= 0 else times  # some programs count time upward
    return Picks(times, velocities, unit, kind, ways)


def _could_locate(columns: list[Column]) -> bool:
    """Whether they stay the same over functions of two picks or more, on average."""
    points = np.column_stack([column.values for column in columns])
    return bool(np.isfinite(points).all()) and 2 * len(np.unique(points, axis=0)) <= len(points)


def _time_and_velocity(table: Table) -> tuple[Column, Column, list[Column]]:
    """With the columns before both, which may say where each function was picked."""
    columns = table.columns
    speeds = [c for c in columns if re.search(VELOCITY, c.name)]
    speeds = speeds or [c for c in columns if c.unit and c.unit.dimension == "velocity"]
    speeds.sort(key=lambda c: (not re.search(_RMS, c.name), bool(re.search(_AVERAGE, c.name))))
    rest = [c for c in columns if c not in speeds and not locations.is_location(c)]
    times = [c for c in rest if re.search(TIME, c.name)]
    times.sort(key=lambda c: bool(re.search("one.way|owt|interval|shift|static", c.name)))
    times = times or [c for c in rest if c.unit and c.unit.dimension == "time"]
    # One known word may be a title's, as in "velocity profile", and does not settle the order.
    unplaced = [c for c in columns if not locations.is_location(c)]
    if speeds and times:
        time, velocity = times[0], speeds[0]
    elif len(unplaced) == 2 or (len(unplaced) > 2 and _could_locate(unplaced[:-2])):
        time, velocity = _in_order(unplaced[-2], unplaced[-1], table.path)
    else:
        raise _unnamed_columns(table)
    return time, velocity, columns[: min(columns.index(time), columns.index(velocity))]


def _unnamed_columns(table: Table) -> InputError:
    return InputError(
        f"{table.path} has {len(table.columns)} numbers to a row; give {WANTED}, after a CDP or "
        f"two coordinates if there are several functions, or name each column in {HEADER}"
    )


def _in_order(first: Column, second: Column, path: str) -> tuple[Column, Column]:
    """Time comes first, unless the first column starts as velocities do and the second does not."""
    least = np.nanmin(first.values), np.nanmin(second.values)
    if least[0] < WATER or least[1] >= WATER:
        return first, second
    if least[1] < WATER / 1000:  # too slow even for km/s
        return second, first
    raise InputError(
        f"{path} starts with {first.values[0]:g} and {second.values[0]:g}, and either could be "
        f"the time; add {HEADER}"
    )
