"""Offsets that the user gives, for traces whose headers hold none."""

import os
import re
from dataclasses import replace

import numpy as np

from issjax.errors import InputError
from issjax.io.geometry import FOOT, HeaderGeometry
from issjax.io.layout import NPY
from issjax.io.reader import TraceFile
from issjax.io.text import is_text, read_table

MOST_IN_RANGE = 10_000_000
_UNITS = {r"\b(ft|feet)\b": FOOT, r"\b(km|kilomet(re|er)s)\b": 1000.0}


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


def read_offsets(path: str | os.PathLike[str]) -> np.ndarray:
    """Metres from an .npy array, or from text: offsets alone, or trace numbers and offsets.

    A title that names feet or kilometres is believed.
    """
    if not is_text(path):
        with TraceFile(path) as file:
            if file.layout.container != NPY:
                raise InputError(f"{path} holds traces; give offsets as text or as an .npy array")
            return file.read(np.arange(file.count)).ravel().astype(float)

    table, titles = read_table(path, "offsets in metres")
    titles = titles.replace("_", " ").lower()
    unit = next((size for pattern, size in _UNITS.items() if re.search(pattern, titles)), 1.0)
    if 1 in table.shape:
        if _counts_traces(table.ravel()):
            raise InputError(
                f"{path} holds trace numbers but no offsets; add them as a second column, or "
                "give --offsets FIRST LAST STEP"
            )
        return unit * table.ravel()
    if table.shape[1] == 2:
        for numbers, offsets in (table.T, table.T[::-1]):
            if _counts_traces(numbers):
                return unit * offsets[np.argsort(numbers)]
    raise InputError(
        f"{path} has {table.shape[1]} columns; give one offset to a line, or trace numbers from 1 "
        "and offsets, and write decimals with a point"
    )


def _counts_traces(numbers: np.ndarray) -> bool:
    return bool(numbers.min() in (0, 1) and (np.diff(np.sort(numbers)) == 1).all())
