"""Undefined samples, which interpretation systems export as -999.25, 1e30 and the like."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from issjax.conditioning.cells import shifted

USUAL_FILLS = -999.25, 1e30, -1e30, 1e33, -1e33, 1e35, 3.4028235e38, -3.4028235e38
TOLERANCE = 1e-6
"""IBM floats hold a number only so nearly."""
SHORTEST_RUN = 4
BEYOND_REASON = 1e8
"""A sample so many times the usual peak is no measurement."""
MOST_FILLS = 4
SMALLEST_FILL = 16
"""In steps of the samples' resolution. Quiet integer data repeat their small values."""


def is_undefined(data: Any, fills: Sequence[float]) -> Any:
    """Which samples of `data` hold one of `fills`."""
    found = np.zeros(data.shape, bool)
    largest = float(np.finfo(data.dtype).max)
    for fill in fills:
        margin = TOLERANCE * abs(fill)
        low, high = np.clip([fill - margin, fill + margin], -largest, largest).astype(data.dtype)
        found = found | ((data >= low) & (data <= high))
    return found


def find_fills(data: np.ndarray) -> list[float]:
    """The values that stand for no measurement in `data` `[trace, time]`."""
    repeats = data != 0
    for lag in range(1, SHORTEST_RUN):
        repeats &= data == shifted(data, lag)
    fills = [x for x in _commonest(data[repeats]) if _is_fill(data, x)]

    # Fills may also stand singly.
    data = np.where(is_undefined(data, fills), 0, data)
    peaks = np.abs(data).max(1).astype(float)
    if not peaks.any():
        return fills
    ceiling = BEYOND_REASON * np.quantile(peaks[peaks > 0], 0.5, method="lower")
    if peaks.max() > ceiling:
        fills += _commonest(data[np.abs(data).astype(float) > ceiling])
    if np.count_nonzero(data == USUAL_FILLS[0]) >= SHORTEST_RUN:
        fills.append(USUAL_FILLS[0])
    return [float(f"{x:.8g}") for x in fills]


def _commonest(samples: np.ndarray) -> list[float]:
    values, counts = np.unique(samples, return_counts=True)
    return values[np.argsort(-counts)[:MOST_FILLS]].tolist()


def _is_fill(data: np.ndarray, value: float) -> bool:
    """Whether runs of `value` begin abruptly, unlike those of a bias or of clipping."""
    equal = data == value
    edges = ~equal & (shifted(equal, -1) | shifted(equal, 1))
    if not edges.any():
        return True
    others = np.abs(data[~equal].astype(float))
    resolution = np.diff(np.unique(data[edges.any(1)]).astype(float)).min()
    is_clipped = 0.9 * abs(value) < others.max() < 1.01 * abs(value)
    jump = np.median(np.abs(data[edges].astype(float) - value))
    return not is_clipped and abs(value) > SMALLEST_FILL * resolution and jump > abs(value) / 2
