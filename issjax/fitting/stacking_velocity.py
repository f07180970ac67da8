"""A stacking velocity picked by semblance, for a quick look at gathers that came without one.

After normal moveout with velocity v, the semblance of N traces u in a window of time is

    S = sum_t (sum_x u)^2 / (N sum_t sum_x u^2)        (Neidell and Taner, 1971).

The picks are the path through S(time, v) with the highest total, less a price for changes of v.
"""

from collections.abc import Sequence

import numpy as np

from issjax.loudness import local_power

WINDOWS, VELOCITIES = 40, 48
SLOWEST, FASTEST = 1.0, 4.0
"""Of the velocity at the surface."""
MOST_STRETCH = 0.5
"""Samples that moveout stretches by more than this share are muted."""
RISE_PRICE, FALL_PRICE = 0.004, 0.04
"""Semblance paid for a squared change, in trial velocities. Multiples lie on the slow side."""


def moved_out(gather: np.ndarray, arrivals: np.ndarray) -> np.ndarray:
    """`gather`, `[trace, time]`, read at `arrivals` in samples, and zero where it is muted."""
    samples = np.arange(gather.shape[1])
    rows = [np.interp(at, samples, x, right=0) for at, x in zip(arrivals, gather, strict=True)]
    return np.where(arrivals <= (1 + MOST_STRETCH) * samples, rows, 0)


def stacking_velocity(
    gathers: Sequence[np.ndarray], offsets: Sequence[np.ndarray], dt: float, c0: float
) -> np.ndarray:
    """Rows of time and RMS velocity for `gathers` that start at time zero."""
    samples = gathers[0].shape[1]
    # Moveout is even in the square of slowness.
    velocities = c0 * np.linspace(SLOWEST**-2, FASTEST**-2, VELOCITIES) ** -0.5
    edges = np.unique(np.linspace(0, samples, WINDOWS + 1).astype(int))
    semblance = sum(
        _semblance(gather, distances / dt, velocities, edges)
        for gather, distances in zip(gathers, offsets, strict=True)
    )
    picks = _best_path(np.asarray(semblance) / len(gathers))
    return np.column_stack([dt * (edges[:-1] + edges[1:]) / 2, velocities[picks]])


def _semblance(
    gather: np.ndarray, distances: np.ndarray, velocities: np.ndarray, edges: np.ndarray
) -> np.ndarray:
    """`[window, velocity]`. `distances` are offsets over the sample interval."""
    gather = gather / (np.abs(gather).max() or 1)
    # Balanced, but not so far that the dust between modelled events counts.
    gather = gather / np.sqrt(local_power(gather, 2 * edges[1] + 1, 1e-6))
    coherent, total = np.zeros((2, len(edges) - 1, len(velocities)))
    for k, velocity in enumerate(velocities):
        flat = moved_out(gather, np.hypot(np.arange(edges[-1]), distances[:, None] / velocity))
        # Each trace's product with itself is left out, or the most muted trial would win.
        energy = np.sum(flat**2, 0)
        coherent[:, k] = np.add.reduceat(flat.sum(0) ** 2 - energy, edges[:-1])
        total[:, k] = np.add.reduceat(np.count_nonzero(flat, 0) * energy, edges[:-1])
    return coherent / (total + 0.05 * total.mean() + 1e-300)


def _best_path(scores: np.ndarray) -> np.ndarray:
    """The velocity's index in each window, by dynamic programming."""
    indices = np.arange(scores.shape[1])
    rise = indices[:, None] - indices  # [to, from]
    price = np.where(rise > 0, RISE_PRICE, FALL_PRICE) * rise**2
    totals, origins = scores[0], []
    for row in scores[1:]:
        offers = totals - price
        origins.append(offers.argmax(1))
        totals = row + offers.max(1)
    path = [totals.argmax()]
    for origin in reversed(origins):
        path.append(origin[path[-1]])
    return np.array(path[::-1])
