"""All the searches of one run of neighbouring traces, each on what the one before has mended."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from issjax.conditioning.balance import levels_of
from issjax.conditioning.cells import is_muted
from issjax.conditioning.fills import find_fills, is_undefined
from issjax.conditioning.hum import find_lines, fitted_lines
from issjax.conditioning.neighbours import find_noisy, find_reversed, links_of
from issjax.conditioning.spikes import bridged, find_spikes
from issjax.conditioning.swell import find_swell, low_cut


@dataclass(frozen=True)
class Findings:
    """Arrays have a value for each trace. Frequencies are in cycles a sample."""

    fills: list[float]
    is_filled: np.ndarray
    spikes: np.ndarray
    """Rows of a trace, and the first and last samples of a spike in it."""
    lines: dict[float, np.ndarray]
    """Which traces have hum of each frequency; 0 is a bias."""
    swell: np.ndarray
    """The corner under which it lies, or 0."""
    signs: np.ndarray
    """-1 if reversed, and 0 if noise."""
    levels: np.ndarray
    """In decibels, once mended. NaN where there is none to compare."""
    likeness: float
    """The usual correlation of neighbours."""
    mended: np.ndarray
    """`[trace, time]`, with the signs put right."""


def search(data: np.ndarray, dt: float, known_fills: Sequence[float] = ()) -> Findings:
    """What spoils the neighbouring traces `data`, `[trace, time]`."""
    fills = [*known_fills, *find_fills(np.where(is_undefined(data, known_fills), 0, data))]
    undefined = is_undefined(data, fills)
    data = bridged(data, undefined) if undefined.any() else data
    spikes = find_spikes(data)
    bad = undefined | spikes
    data = bridged(data, bad) if spikes.any() else data.copy()
    live = ~is_muted(data)

    lines = find_lines(data, dt)
    if lines:
        rows = np.any(list(lines.values()), 0)
        data[rows] -= fitted_lines(data[rows], (live & ~bad)[rows], list(lines))

    swell, rows = np.zeros(len(data)), np.flatnonzero(data.any(1))
    swell[rows] = find_swell(data[rows])
    if swell.any():
        data[swell > 0] = live[swell > 0] * low_cut(data[swell > 0], swell[swell > 0])

    signs, likeness = np.ones(len(data)), 0.0
    signs[rows], likeness = _signs(data[rows])
    levels, rows = np.full(len(data), np.nan), rows[signs[rows] != 0]
    if len(rows):
        levels[rows] = levels_of(data[rows])
    spikes &= signs[:, None] != 0
    data *= signs[:, None]
    is_filled = undefined.any(1)
    return Findings(
        fills,
        is_filled,
        _stretches(spikes),
        lines,
        swell * abs(signs),
        signs,
        levels,
        likeness,
        data,
    )


def _signs(data: np.ndarray) -> tuple[np.ndarray, float]:
    signs = np.ones(len(data))
    if len(data) < 3:
        return signs, 0.0
    links = links_of(data)
    is_noisy = find_noisy(data, links)
    if is_noisy.any():
        links = links_of(data[~is_noisy])
    signs[is_noisy] = 0
    if np.mean(links.polarity != 0) > 0.5:  # or else a clear link is one by chance
        signs[~is_noisy] = np.where(find_reversed(links), -1, 1)
    return signs, float(np.median(links.likeness))


def _stretches(flags: np.ndarray) -> np.ndarray:
    rows = np.flatnonzero(flags.any(1))
    traces, edges = np.nonzero(np.diff(flags[rows], prepend=False, append=False))
    return np.c_[rows[traces[::2]], edges[::2], edges[1::2] - 1]
