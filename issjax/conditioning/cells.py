"""Traces cut into short cells of time, and the plain statistics that the searches share."""

from functools import reduce
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from issjax.devices import namespace

MAD_TO_DEVIATION = 1.4826


def in_cells(values: Any, size: int) -> Any:
    """`[trace, time]` as `[trace, cell, size]`, with zeros to fill the last cell."""
    padded = namespace(values).pad(values, [(0, 0), (0, -values.shape[1] % size)])
    return padded.reshape(len(values), -1, size)


def cell_peaks(values: np.ndarray, size: int) -> np.ndarray:
    """The largest magnitude in each cell, `[trace, cell]`."""
    # NumPy is slow to reduce a short last axis.
    return reduce(np.maximum, np.moveaxis(in_cells(np.abs(values), size), 2, 0))


def shifted(values: Any, lag: int) -> Any:
    """`values[:, t + lag]`, with zeros beyond either end."""
    reach, samples = abs(lag), values.shape[1]
    padded = namespace(values).pad(values, [(0, 0), (reach, reach)])
    return padded[:, reach + lag : reach + lag + samples]


def around(values: np.ndarray, reach: int, axis: int = 0) -> np.ndarray:
    """Each entry with `reach` neighbours either way, on a new last axis. Ends are mirrored."""
    edges = [(0, 0)] * values.ndim
    edges[axis] = (reach, reach)
    return sliding_window_view(np.pad(values, edges, "reflect"), 2 * reach + 1, axis)


def is_muted(data: Any) -> Any:
    """Two zeros or more in a row. A lone one is a zero crossing in integer data."""
    zero = data == 0
    return zero & (shifted(zero, -1) | shifted(zero, 1))


def unit_peak(data: Any) -> tuple[Any, Any]:
    """Each trace with a largest magnitude of 1, so that squares stay in range; and that unit."""
    unit = abs(data).max(1, keepdims=True)
    unit = namespace(data).where(unit > 0, unit, 1)
    return data / unit, unit


def deviation(values: np.ndarray) -> float:
    """The standard deviation about zero, from the median, so that outliers do not count."""
    return MAD_TO_DEVIATION * float(np.median(np.abs(values)))


def share(part: np.ndarray, whole: np.ndarray) -> np.ndarray:
    """`part / whole`, and zero where `whole` is."""
    return part / np.where(whole != 0, whole, np.inf)
