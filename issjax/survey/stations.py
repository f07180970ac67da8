"""Between the traces of a line, wherever they were recorded, and a regular grid of stations."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy.spatial import KDTree

from issjax.survey.conditioning import by_traces
from issjax.transforms.regularisation import moved_out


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
        self._blend = by_traces(_blend)

    def __call__(self, traces: np.ndarray, known: Places, wanted: Places) -> np.ndarray:
        result = np.zeros((len(wanted.midpoints), traces.shape[1]), traces.dtype)
        if len(traces) < 2:
            return result
        apart, nearest = KDTree(np.stack(known, 1)).query(np.stack(wanted, 1), 2)
        weights = 1 / (apart / self._spacing + 0.02) ** 2
        weights /= weights.sum(1, keepdims=True)
        moveout = (known.distances[nearest] ** 2 - wanted.distances[:, None] ** 2) / self._unit**2
        aside = np.abs(known.midpoints[nearest[:, 0]] - wanted.midpoints)
        farther = wanted.distances - known.distances[nearest[:, 0]]
        rows = np.flatnonzero((aside <= self._reach) & (farther <= self._spacing))
        for part in np.array_split(rows, len(rows) // 4096 + 1) if len(rows) else ():
            pairs = (x[part].astype(traces.dtype) for x in (moveout, weights))
            result[part] = self._blend(traces[nearest[part]], *pairs)
        return result


def _blend(pairs: Array, moveout: Array, weights: Array) -> Array:
    return jnp.sum(weights[..., None] * moved_out(pairs, moveout[..., None], 0.5), 1)


def line_source_data(traces: np.ndarray, dt: float, c0: float, undo: bool = False) -> np.ndarray:
    """Point-source data as from a line source, in the far field: `c0 sqrt(2 pi t / (i w))`."""
    n = traces.shape[-1]
    gain = (c0 * np.sqrt(2 * np.pi * dt * (np.arange(n) + 0.5))).astype(traces.dtype)
    root = np.sqrt(2j * np.pi * np.fft.rfftfreq(2 * n, dt) + 2 / (n * dt))
    root = root.astype(np.result_type(traces, np.complex64))
    if undo:
        return np.fft.irfft(np.fft.rfft(traces, 2 * n) * root)[..., :n] / gain
    return np.fft.irfft(np.fft.rfft(traces * gain, 2 * n) / root)[..., :n]
