"""Whether a gather's events are flat, as after NMO, or lie along hyperbolas."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from issjax.counting import thinned

FASTEST = 4
"""Against c0: the highest moveout velocity tried."""
TRIALS = 24
MOST_TRACES = 48
FAINT = 1e-3
"""Share of a gather's mean power under which samples are not balanced up."""


def flatness(gather: np.ndarray, offsets: np.ndarray, dt: float, c0: float, period: float) -> float:
    """The semblance of `gather` [trace, time] as it is, over the best along any hyperbolas.

    Well above 1, it has been moved out. Well under 1, it has not. On a spread too short to show
    any moveout it is near 1. `period` is the wavelet's, in seconds.
    """
    live = np.flatnonzero(gather.any(-1))
    if len(live) < 2:
        return 1.0
    live = thinned(live[np.argsort(np.abs(offsets[live]))], MOST_TRACES)
    traces, distances = gather[live].astype(float), offsets[live] / (c0 * dt)
    power = uniform_filter1d(traces**2, 2 * round(period / dt) + 1)
    traces /= np.sqrt(np.maximum(power, 0) + FAINT * np.mean(traces**2))
    times = np.arange(traces.shape[-1])

    def semblance(slowness: float) -> float:
        """The power of the stack over that of the traces, 1 for noise; `slowness` is c0 / v."""
        arrivals = np.hypot(times, slowness * distances[:, None])
        moved = np.array(
            [np.interp(t, times, x, right=0) for t, x in zip(arrivals, traces, strict=True)]
        )
        return float(np.sum(moved.sum(0) ** 2) / (np.sum(moved**2) + 1e-300))

    slownesses = np.sqrt(np.linspace(FASTEST**-2, 1, TRIALS))
    return semblance(0.0) / max(*map(semblance, slownesses), 1.0)
