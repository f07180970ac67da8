"""Traces out of balance: levels that jump between neighbours whose waveforms are alike."""

import numpy as np

from issjax.conditioning.cells import around, deviation, in_cells, is_muted, shifted, unit_peak
from issjax.conditioning.neighbours import ALIKE, REACH
from issjax.conditioning.polynomials import polynomials

CELL = 16
LEAST_SCATTER_DB = 0.4
LEAST_JUMP_DB = 1.5
STANDS_OUT = 6.0
"""Standard deviations."""
FEWEST = 8
"""Traces from which their scatter can be told."""
HIGHEST_DEGREE = 8
LEAST_LENGTH = 0.9
"""Of its neighbours' live length, under which a trace's level is not comparable with theirs."""


def levels_of(data: np.ndarray) -> np.ndarray:
    """Each trace's summed envelope in decibels; NaN where it is cut shorter than its neighbours.

    Unlike its energy, that does not hang on the tuning of the strongest event.
    """
    scaled, unit = unit_peak(data)
    cells = in_cells(scaled**2, CELL).sum(2)
    power = sum((4 - abs(lag)) * shifted(cells, lag) for lag in range(-3, 4))
    levels = 20 * np.log10(unit[:, 0].astype(float) * np.sqrt(power).sum(1))
    lengths = np.sum(~is_muted(data) | (scaled.std(1, keepdims=True) == 0), 1)
    return np.where(lengths >= LEAST_LENGTH * np.median(around(lengths, REACH), 1), levels, np.nan)


def is_unbalanced(levels: list[np.ndarray], likeness: float, fewest: int = FEWEST) -> bool:
    """Whether runs of `levels` scatter more than waveforms of this `likeness` can explain."""
    bends = np.concatenate([np.diff(x, 2) for x in levels])
    if len(bends) + 2 < fewest or likeness < ALIKE:
        return False
    return deviation(bends) / np.sqrt(6) > max(LEAST_SCATTER_DB, -10 * np.log10(likeness))


def find_outliers(levels: np.ndarray, likeness: float) -> np.ndarray:
    """The decibels by which single traces stand out from a smooth run of `levels`, or 0."""
    if len(levels) < 4 or likeness < ALIKE:
        return np.zeros(len(levels))
    # The ends are carried on in a straight line, since gathers are steepest there.
    slopes = np.median(np.diff(levels[: REACH + 2])), np.median(np.diff(levels[-REACH - 2 :]))
    steps = np.arange(1, 3)
    before = np.median(levels[:3] - slopes[0] * np.arange(3)) - slopes[0] * steps[::-1]
    after = np.median(levels[:-4:-1] + slopes[1] * np.arange(3)) + slopes[1] * steps
    excess = levels - np.median(around(np.r_[before, levels, after], 2), 1)[2:-2]
    scatter = np.median(around(np.abs(np.gradient(levels)), 2 * REACH), 1)
    least = np.maximum(STANDS_OUT * scatter, max(LEAST_JUMP_DB, -40 * np.log10(likeness)))
    return np.where(np.abs(excess) > least, excess, 0)


def smooth_trend(levels: np.ndarray, coordinates: np.ndarray) -> np.ndarray:
    """The part of `levels` that is smooth over `coordinates` `[axis, trace]`: the earth's own.

    It is a polynomial, of the degree that Akaike's information criterion prefers.
    """
    basis, degrees = polynomials(coordinates, HIGHEST_DEGREE)

    def fitted(degree: int) -> tuple[float, np.ndarray]:
        terms = basis[:, degrees.sum(1) <= degree]
        trend = terms @ np.linalg.lstsq(terms, levels)[0]
        return len(levels) * np.log(np.var(levels - trend) + 1e-12) + 2 * terms.shape[1], trend

    most = max(len(levels) // FEWEST, 1 + len(coordinates))
    tried = [x for x in range(HIGHEST_DEGREE + 1) if np.sum(degrees.sum(1) <= x) <= most]
    return min(map(fitted, tried), key=lambda fit: fit[0])[1]
