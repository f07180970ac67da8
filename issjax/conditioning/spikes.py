"""Spikes and bursts: samples too sharp for the data's band, or far above their neighbours."""

from typing import Any

import numpy as np

from issjax.conditioning.cells import around, cell_peaks, is_muted, share, shifted, unit_peak
from issjax.devices import namespace

CELL = 8
"""Samples."""
SHARPEST_EVENT = 2.0
"""The fourth difference over the amplitude is 6 at a spike. Data whose strongest events exceed
this fill their whole band, and their spikes cannot be told from reflections."""
STRONGEST_CELLS = 5
STANDS_OUT = 6.0
"""A spike's fourth difference against that of the cells around it, which noise raises too."""
CLEAR, CLEAR_AT_EDGE = 2.5, 10.0
"""A spike against the two samples on either side of it; and where the trace begins or ends."""
FAINTEST = 0.1
"""Of the trace's strongest event. A weaker spike generates nothing that matters."""
TOWERING = 4.0, 2.0
"""A burst against the neighbouring traces near its time, and against their peaks at any time."""
MOVEOUT_CELLS = 3


def find_spikes(data: np.ndarray) -> np.ndarray:
    """Which samples of neighbouring traces `[trace, time]` are spikes or bursts."""
    sharp = _sharp(unit_peak(data)[0])
    return sharp | _towering(np.where(sharp, 0, data))


def bridged(data: Any, distrusted: Any) -> Any:
    """`data` with lone `distrusted` samples interpolated, and longer stretches of them zero."""
    xp = namespace(data, distrusted)
    data = xp.where(distrusted, 0, data)
    is_lone = distrusted & ~shifted(distrusted, -1) & ~shifted(distrusted, 1)
    return xp.where(is_lone, _interpolated(data), data)


def _interpolated(data: Any) -> Any:
    """Each sample from the cubic through the two on either side of it."""
    near, far = (shifted(data, -lag) + shifted(data, lag) for lag in (1, 2))
    return (4 * near - far) / 6


def _sharp(data: np.ndarray) -> np.ndarray:
    found = np.zeros(data.shape, bool)
    excess = data - _interpolated(data)  # a sixth of the fourth difference
    peaks, roughness = (cell_peaks(x, CELL) for x in (data, excess))
    strongest = np.argsort(-peaks, 1)[:, :STRONGEST_CELLS]
    strong, rough = (np.take_along_axis(x, strongest, 1) for x in (peaks, roughness))
    is_smooth = (6 * rough < SHARPEST_EVENT * strong) & (strong > 0)
    if is_smooth.any(1).mean() < 0.5:
        return found

    event = np.where(is_smooth, strong, 0).max(1, keepdims=True)
    usual = np.median(around(roughness, CELL, axis=1), -1)
    is_rough = (roughness > STANDS_OUT * usual) & (roughness > FAINTEST * event)
    for trace, cell in np.argwhere(is_rough & (6 * roughness > SHARPEST_EVENT * peaks)):
        at = CELL * cell + np.abs(excess[trace, CELL * cell :][:CELL]).argmax()
        found[trace, at] = _is_lone(data[trace], excess[trace, at], at)
    return found


def _is_lone(trace: np.ndarray, excess: float, at: int) -> bool:
    """Whether a sample stands clear of those beside it, unlike the edge of a mute or a clip."""
    before, after = trace[max(at - 2, 0) : at], trace[at + 1 : at + 3]
    clear = CLEAR if before.any() == after.any() else CLEAR_AT_EDGE
    return bool(abs(excess) > clear * np.abs(np.r_[before, after]).max())


def _towering(data: np.ndarray) -> np.ndarray:
    rows = np.flatnonzero(data.any(1))
    found = np.zeros(data.shape, bool)
    if len(rows) < 4:
        return found
    peaks = cell_peaks(data[rows], CELL)
    envelopes = around(peaks, MOVEOUT_CELLS, axis=1).max(-1)
    # The second largest of four neighbours, since one of them may hold a burst too.
    others = np.sort(np.delete(around(envelopes, 2), 2, -1), -1)[..., -2]
    tallest = others.max(1, keepdims=True)
    for row in np.flatnonzero(peaks.max(1) > TOWERING[1] * tallest[:, 0]):
        # A trace that is loud throughout is out of balance, or noisy.
        is_active = others[row] > FAINTEST * tallest[row]
        if not is_active.any():
            continue
        level = np.median(share(envelopes[row], others[row])[is_active])
        if level < 1 / TOWERING[0]:
            continue  # it has other events than its neighbours
        size = np.abs(data[rows[row]]) / max(level, 1)
        ceiling = TOWERING[0] * np.repeat(others[row], CELL)[: len(size)]
        found[rows[row]] = _bursts(size, ceiling, tallest[row, 0])
    return found & ~is_muted(data)


def _bursts(size: np.ndarray, ceiling: np.ndarray, tallest: float) -> np.ndarray:
    """Stretches above `ceiling` that somewhere tower over `tallest`, with their zero crossings."""
    is_high = (size > ceiling) & (size > FAINTEST * tallest) | (size > TOWERING[1] * tallest)
    high = np.flatnonzero(is_high)
    found = np.zeros(len(size), bool)
    for stretch in np.split(high, np.flatnonzero(np.diff(high) > CELL) + 1):
        if np.any(size[stretch] > np.maximum(ceiling[stretch], TOWERING[1] * tallest)):
            found[stretch[0] : stretch[-1] + 1] = True
    return found
