"""The grid that inline and crossline numbers describe, with its steps, holes and ragged edges."""

import numpy as np

from issjax.errors import InputError

FEWEST_IN_SQUARES = 0.1
"""The share of a cube's traces that are corners of a full square. A line through one has none."""
MOST_BINS_A_TRACE = 50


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
