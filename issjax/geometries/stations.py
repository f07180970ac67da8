"""Between the traces of a line, wherever they were recorded, and a regular grid of stations."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy.spatial import KDTree

from issjax.devices import by_traces, namespace
from issjax.geometries.panels import taken
from issjax.transforms.regularisation import moved_out

TRACES_AT_ONCE = 4096
FAINT = 1e-6
"""Weight of an empty trace, against a recorded one at the same distance."""


class Places(NamedTuple):
    """Where traces lie. By reciprocity, which end is the source does not matter."""

    midpoints: np.ndarray
    distances: np.ndarray

    @classmethod
    def between(cls, sources: np.ndarray, receivers: np.ndarray) -> "Places":
        return cls(((sources + receivers) / 2).ravel(), np.abs(sources - receivers).ravel())


class Resampler:
    """Makes each wanted trace from the two nearest known, moved along the top layer's hyperbolas.

    That one rule gives reciprocal traces, missing near offsets, skipped shots and stations off
    the grid. Traces are wanted in vain beyond the known offsets, or `reach` metres from a midpoint.
    """

    def __init__(self, spacing: float, reach: float, c0: float, dt: float) -> None:
        self._spacing, self._reach, self._unit = spacing, reach, c0 * dt

    def __call__(self, traces: Any, known: Places, wanted: Places) -> Any:
        xp, count = namespace(traces), len(wanted.midpoints)
        if len(traces) < 2:
            return xp.zeros((count, traces.shape[1]), traces.dtype)
        apart, nearest = KDTree(np.stack(known, 1)).query(np.stack(wanted, 1), 2)
        weights = 1 / (apart / self._spacing + 0.02) ** 2
        moveout = (known.distances[nearest] ** 2 - wanted.distances[:, None] ** 2) / self._unit**2
        aside = np.abs(known.midpoints[nearest[:, 0]] - wanted.midpoints)
        farther = wanted.distances - known.distances[nearest[:, 0]]
        rows = np.flatnonzero((aside <= self._reach) & (farther <= self._spacing))
        if not len(rows):
            return xp.zeros((count, traces.shape[1]), traces.dtype)
        moveout, weights = moveout.astype(traces.dtype), weights.astype(traces.dtype)
        parts = np.array_split(rows, len(rows) // TRACES_AT_ONCE + 1) if xp is np else [rows]
        made = [by_traces(_blend, traces[nearest[x]], moveout[x], weights[x]) for x in parts]
        order = np.full(count, -1)
        order[rows] = np.arange(len(rows))
        return taken(xp.concatenate(made), order)


@jax.jit
def _blend(pairs: Array, moveout: Array, weights: Array) -> Array:
    weights = weights * jnp.where(pairs.any(-1), 1, FAINT)
    shares = weights / weights.sum(1, keepdims=True)
    return jnp.sum(shares[..., None] * moved_out(pairs, moveout[..., None], 0.5), 1)


def line_source_data(traces: Any, dt: float, c0: float, undo: bool = False) -> Any:
    """Point-source data as from a line source, in the far field: `c0 sqrt(2 pi t / (i w))`."""
    n, fft = traces.shape[-1], namespace(traces).fft
    gain = (c0 * np.sqrt(2 * np.pi * dt * (np.arange(n) + 0.5))).astype(traces.dtype)
    root = np.sqrt(2j * np.pi * np.fft.rfftfreq(2 * n, dt) + 2 / (n * dt))
    root = root.astype(np.result_type(traces.dtype, np.complex64))
    if undo:
        return fft.irfft(fft.rfft(traces, 2 * n) * root)[..., :n] / gain
    return fft.irfft(fft.rfft(traces * gain, 2 * n) / root)[..., :n]
