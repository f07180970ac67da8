"""Offsets that the user gives, for traces whose headers hold none."""

import os
from dataclasses import replace

import numpy as np

from issjax.errors import InputError
from issjax.io.geometry import LONGEST_OFFSET, HeaderGeometry
from issjax.io.layout import NPY
from issjax.io.reader import TraceFile
from issjax.io.samples import SAMPLE_FORMATS
from issjax.io.tables import read_table
from issjax.io.text import is_text

MOST_IN_RANGE = 10_000_000
_OFFSET = r"offset|distance|\b(offs?|dist|x)\b"
_TRACE = r"trac|chan|\b(rec(eiver)?|no|n|index)\b"


def offset_range(first: float, last: float, step: float) -> np.ndarray:
    """From `first` to `last` metres, both included. The step's sign does not matter."""
    steps = abs((last - first) / step) if step else np.inf
    if not steps < MOST_IN_RANGE or abs(steps - round(steps)) > 0.01:
        raise InputError(
            f"offsets from {first:g} to {last:g} m are not a whole number of steps of {step:g} m; "
            "give the first offset, the last and the step"
        )
    return np.linspace(first, last, round(steps) + 1)


def with_offsets(geometry: HeaderGeometry, offsets: np.ndarray | None, name: str) -> HeaderGeometry:
    """`geometry` with one of `offsets` for each trace, or for each trace of every gather.

    With None, they are taken from the coordinates.
    """
    count, shape = len(geometry.live), geometry.layout.shape
    if offsets is None:
        if not geometry.has_coordinates:
            raise InputError(f"{name} has no coordinates in sx, sy, gx and gy; give the offsets")
        return replace(geometry, given_offsets=geometry.surveyed_offsets)
    if len(offsets) == count:
        return replace(geometry, given_offsets=offsets)

    # Gathers are runs of one record or midpoint number. Auxiliary traces have no offset.
    traces = np.sort(np.concatenate(list(geometry.components.values())))
    for word in ("fldr", "ep", "cdp"):
        starts = np.flatnonzero(np.diff(geometry.words[word][traces], prepend=np.nan))
        if (np.diff(starts, append=len(traces)) == len(offsets)).all():
            given = np.zeros(count)
            given[traces] = np.tile(offsets, len(starts))
            return replace(geometry, given_offsets=given)
    held = f"shape {shape}" if geometry.layout.container == NPY else f"{count} traces"
    raise InputError(
        f"--offsets gives {len(offsets)} offsets and {name} has {held}; give one for each trace, "
        "or for each trace of equal gathers, and check that time is the last axis"
    )


def float_offsets(geometry: HeaderGeometry, kind: str, name: str) -> np.ndarray:
    """Metres from an offset word that holds "ieee" or "ibm" floats."""
    offsets = np.where(geometry.live, geometry.offset_word_as_floats(SAMPLE_FORMATS[kind]), 0)
    if not 1e-3 < np.abs(offsets).max() < LONGEST_OFFSET:
        raise InputError(
            f"as {kind} floats, the offset word of {name} reaches {np.abs(offsets).max():g}; "
            "leave out --offsets, or give the offsets themselves"
        )
    return offsets


def read_offsets(path: str | os.PathLike[str], unit: float = 1.0) -> np.ndarray:
    """Metres from an .npy array, or from text: offsets alone, or trace numbers and offsets.

    Among more columns, the header must name the offsets. Their unit is believed, and
    `unit` is its size in metres if the file names none.
    """
    if not is_text(path):
        with TraceFile(path) as file:
            if file.layout.container != NPY:
                raise InputError(f"{path} holds traces; give offsets as text or as an .npy array")
            return unit * file.read(np.arange(file.count)).ravel().astype(float)

    table = read_table(path, "offsets in metres", f"{_OFFSET}|{_TRACE}")
    columns = table.columns
    if len(columns) == 1 or (len(table.lines) == 1 and not table.find(_OFFSET)):
        offsets = np.concatenate([table.metres(column, _OFFSET, usual=unit) for column in columns])
        if _counts_traces(offsets) and not (len(columns) == 1 and table.find(_OFFSET)):
            raise InputError(
                f"{path} holds trace numbers but no offsets; add them as a second column, or "
                "give --offsets FIRST LAST STEP"
            )
        return offsets

    named = table.find("offset") or table.find(_OFFSET)
    counters = [c for c in columns if c is not named and _counts_traces(c.values)]
    if not named and not (counters and len(columns) == 2):
        raise InputError(
            f"{path} has {len(columns)} columns; give one offset to a line, or trace numbers from "
            "1 and offsets, or a header that names the offsets; and write decimals with a point"
        )
    offsets = table.metres(
        named or next(c for c in columns if c is not counters[0]), _OFFSET, usual=unit
    )
    return offsets[np.argsort(counters[0].values)] if counters else offsets


def _counts_traces(numbers: np.ndarray) -> bool:
    return bool(numbers.min() in (0, 1) and (np.diff(np.sort(numbers)) == 1).all())
