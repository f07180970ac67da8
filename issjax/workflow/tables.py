"""Values by trace, as the parameters store them: rows of a first place, a last, and values."""

import numpy as np

from issjax.parameters.declaration import Table

SHORTEST_REPEAT = 4
"""So many equal values get a row of their own."""


def runs_in(flags: np.ndarray) -> list[tuple[int, int]]:
    """The first and last index of each run of true `flags`."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return list(zip(edges[::2].tolist(), (edges[1::2] - 1).tolist(), strict=True))


def to_table(values: np.ndarray, usual: float) -> list[list[float]] | None:
    """The rows for all of `values` that are not `usual`; None if there are none."""
    starts = np.flatnonzero(np.diff(values, prepend=np.nan))
    lengths = np.diff(starts, append=len(values))
    is_repeat = (lengths >= SHORTEST_REPEAT) | (values[starts] == usual)
    repeats = zip(starts[is_repeat].tolist(), lengths[is_repeat].tolist(), strict=True)
    rows = [[x, x + n - 1, float(values[x])] for x, n in repeats if values[x] != usual]
    for first, last in runs_in(np.repeat(~is_repeat, lengths)):
        rows.append([first, last, *values[first : last + 1].tolist()])
    return sorted(rows) or None


def looked_up(table: Table | None, places: np.ndarray, usual: float) -> np.ndarray:
    """The value at each of `places`, which is `usual` where no row gives one."""
    values = np.full(len(places), float(usual))
    low, high = places.min(), places.max()
    for row in table or ():
        first, last = int(row[0]), int(row[1])
        if first <= high and last >= low:
            here = np.flatnonzero((places >= first) & (places <= last))
            values[here] = row[2] if len(row) == 3 else [row[2 + x] for x in places[here] - first]
    return values


def rounded(values: np.ndarray, digits: int) -> np.ndarray:
    """To so many significant digits, which keeps a parameter file short."""
    distinct, which = np.unique(values, return_inverse=True)
    return np.array([float(f"{x:.{digits}g}") for x in distinct])[which].reshape(values.shape)
