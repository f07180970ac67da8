"""Between traces, wherever they were recorded, and a regular grid of stations."""

from functools import partial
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
AZIMUTH_WEIGHT = 0.1
"""What turning a trace's ends by a metre counts against a metre of midpoint or of offset.
Azimuth changes an event's time only through the square of its dip."""


class Places(NamedTuple):
    """Where traces lie. By reciprocity, which end is the source does not matter."""

    midpoints: np.ndarray
    spans: np.ndarray
    """From source to receiver. Over an area both are complex, x + iy."""

    @classmethod
    def between(cls, sources: np.ndarray, receivers: np.ndarray) -> "Places":
        return cls(((sources + receivers) / 2).ravel(), (receivers - sources).ravel())

    @property
    def distances(self) -> np.ndarray:
        return np.abs(self.spans)

    @property
    def coordinates(self) -> np.ndarray:
        """`[trace, coordinate]` in metres, such that traces near each other are alike."""
        if not np.iscomplexobj(self.spans):
            return np.stack([self.midpoints, self.distances], 1)
        # Doubling the azimuth makes a trace and its reciprocal the same.
        turned = AZIMUTH_WEIGHT * self.distances * np.exp(2j * np.angle(self.spans))
        return np.stack(
            [self.midpoints.real, self.midpoints.imag, self.distances, turned.real, turned.imag], 1
        )


class Resampler:
    """Makes each wanted trace from the two nearest known, moved along the top layer's hyperbolas.

    That one rule gives reciprocal traces, missing near offsets, skipped shots and stations off
    the grid. Traces are wanted in vain beyond the known offsets, or `reach` metres from a midpoint.
    """

    def __init__(self, spacing: float, reach: float, c0: float, dt: float) -> None:
        self.spacing, self._reach, self._unit = spacing, reach, c0 * dt

    def __call__(self, traces: Any, known: Places, wanted: Places) -> Any:
        xp, count = namespace(traces), len(wanted.midpoints)
        if len(traces) < 2:
            return xp.zeros((count, traces.shape[1]), traces.dtype)
        apart, nearest = KDTree(known.coordinates).query(wanted.coordinates, 2)
        weights = 1 / (apart / self.spacing + 0.02) ** 2
        moveout = (known.distances[nearest] ** 2 - wanted.distances[:, None] ** 2) / self._unit**2
        aside = np.abs(known.midpoints[nearest[:, 0]] - wanted.midpoints)
        # Over an area the nearest trace may well have a shorter offset than others nearby.
        areal = np.iscomplexobj(known.spans)
        longest = known.distances.max() if areal else known.distances[nearest[:, 0]]
        farther = wanted.distances - longest
        rows = np.flatnonzero((aside <= self._reach) & (farther <= self.spacing))
        if not len(rows):
            return xp.zeros((count, traces.shape[1]), traces.dtype)
        moveout, weights = moveout.astype(traces.dtype), weights.astype(traces.dtype)
        parts = np.array_split(rows, len(rows) // TRACES_AT_ONCE + 1) if xp is np else [rows]
        blend = _blend_point_sources if areal else _blend_line_sources
        made = [by_traces(blend, traces[nearest[x]], moveout[x], weights[x]) for x in parts]
        order = np.full(count, -1)
        order[rows] = np.arange(len(rows))
        return taken(xp.concatenate(made), order)


def _blend(pairs: Array, moveout: Array, weights: Array, spreading: float) -> Array:
    weights = weights * jnp.where(pairs.any(-1), 1, FAINT)
    shares = weights / weights.sum(1, keepdims=True)
    return jnp.sum(shares[..., None] * moved_out(pairs, moveout[..., None], spreading), 1)


_blend_line_sources = jax.jit(partial(_blend, spreading=0.5))
_blend_point_sources = jax.jit(partial(_blend, spreading=1.0))


def line_source_data(traces: Any, dt: float, c0: float, undo: bool = False) -> Any:
    """Point-source data as from a line source, in the far field: `c0 sqrt(2 pi t / (i w))`."""
    n, fft = traces.shape[-1], namespace(traces).fft
    gain = (c0 * np.sqrt(2 * np.pi * dt * (np.arange(n) + 0.5))).astype(traces.dtype)
    root = np.sqrt(2j * np.pi * np.fft.rfftfreq(2 * n, dt) + 2 / (n * dt))
    root = root.astype(np.result_type(traces.dtype, np.complex64))
    if undo:
        return fft.irfft(fft.rfft(traces, 2 * n) * root)[..., :n] / gain
    return fft.irfft(fft.rfft(traces * gain, 2 * n) / root)[..., :n]
