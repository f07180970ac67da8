"""The grid that inline and crossline numbers describe, with its steps, holes and ragged edges."""

import numpy as np

from issjax.errors import InputError

FEWEST_IN_SQUARES = 0.1
"""The share of a cube's traces that are corners of a full square. A line through one has none."""
MOST_BINS_A_TRACE = 50
SMALLEST_BIN, LARGEST_BIN = 0.5, 500.0
"""In metres. Coordinates that give another size are in some other unit, or are no coordinates."""
STRAY, FEWEST_REGULAR = 0.25, 0.8
"""Bins are regular if this share of the traces lie within a quarter of a bin of their places."""


def axis_of(numbers: np.ndarray) -> tuple[int, int]:
    """The first of some line numbers, and their step."""
    lines = np.unique(numbers).astype(np.int64)
    return int(lines[0]), max(int(np.gcd.reduce(np.diff(lines))), 1)


def places_of(bins: np.ndarray) -> np.ndarray:
    """From line numbers `[2, trace]` to rows and columns of the grid, counted from 0."""
    places = []
    for numbers in bins.astype(np.int64):
        first, step = axis_of(numbers)
        places.append((numbers - first) // step)
    return np.array(places)


def grid_of(bins: np.ndarray) -> np.ndarray:
    """`[inline, crossline]` indices of the traces, or -1 in a hole."""
    places = places_of(bins)
    inlines, crosslines = (places.max(1) + 1).tolist()
    count = places.shape[1]
    if inlines * crosslines > MOST_BINS_A_TRACE * count:
        raise InputError(
            f"the inline and crossline numbers spread {count} traces over {inlines} by "
            f"{crosslines} bins; name the right header words with --key, or give --mode 1d"
        )
    grid = np.full((inlines, crosslines), -1)
    grid[*places] = np.arange(count)
    if repeated := count - np.count_nonzero(grid >= 0):
        raise InputError(
            f"{repeated} of {count} traces repeat another's inline and crossline, and a cube has "
            "one in each bin; name the right header words with --key, or give --mode 1d"
        )
    return grid


def covers_area(bins: np.ndarray) -> bool:
    """Whether the numbers fill an area, rather than a line, or being something else."""
    different = np.unique(bins, axis=1)
    try:
        present = grid_of(different) >= 0
    except InputError:
        return False
    squares = present[1:, 1:] & present[1:, :-1] & present[:-1, 1:] & present[:-1, :-1]
    return bool(squares.sum() >= FEWEST_IN_SQUARES * different.shape[1])


def measured_bin_size(midpoints: np.ndarray, bins: np.ndarray | None) -> tuple[float, ...] | None:
    """Metres between a line's traces, or a cube's inlines and crosslines; None if irregular.

    `midpoints` are x + iy, and NaN for a dead trace. `bins` are a cube's line numbers.
    """
    sizes, strays = _along_line(midpoints) if bins is None else _over_area(midpoints, bins)
    if not (strays.size and sizes.min() >= SMALLEST_BIN and sizes.max() <= LARGEST_BIN):
        return None
    if np.mean(strays <= STRAY * sizes.min()) < FEWEST_REGULAR:
        return None
    return tuple(float(f"{size:.4g}") for size in sizes)


def _along_line(midpoints: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    steps = np.abs(np.diff(midpoints))
    steps = steps[np.isfinite(steps)]
    usual = np.sort(steps)[len(steps) // 2] if len(steps) else 0.0
    # The mean undoes the coordinates' rounding, and leaves out gaps in the line.
    regular = steps[np.abs(steps - usual) <= STRAY * usual]
    size = regular.mean() if len(regular) else 0.0
    return np.array([size]), np.abs(steps - size)


def _over_area(midpoints: np.ndarray, bins: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    known = np.isfinite(midpoints)
    places = np.c_[places_of(bins).T, np.ones(len(known))][known]
    offsets = midpoints[known] - midpoints[known][:1]
    steps = np.linalg.lstsq(places, offsets)[0]
    return np.abs(steps[:2]), np.abs(places @ steps - offsets)
