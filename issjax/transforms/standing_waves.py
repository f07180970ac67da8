"""The shots or the receivers of a line or patch as standing waves, and those waves' flux.

Everything the series does to a wavenumber depends on its size alone, so cosines serve in place
of complex exponentials. They keep traces real, can be sorted by size, and need no padding: a sum
over them is the sum over stations, with nothing wrapping from one end of the line to the other.
"""

from dataclasses import dataclass
from functools import cached_property

import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy.fft import dct

from issjax.arrays import einsum

LEAST_RESTORED = 0.5
"""A taper is undone only down to this weight. More would lift what is wrong at an edge."""


@dataclass(frozen=True)
class Axis:
    """Recorded stations `spacing` metres apart, with `margin` made ones at either end."""

    stations: int
    spacing: float
    margin: int
    taper: float
    """Stations over which each end fades, or it would diffract into the middle."""

    @property
    def length(self) -> int:
        return self.stations + 2 * self.margin

    @property
    def weights(self) -> np.ndarray:
        along = np.arange(self.length) + 0.5
        from_end = np.minimum(along, along[::-1])
        return quarter_sine(from_end / self.taper) if self.taper else np.ones(self.length)

    def wavenumbers(self, highest: float) -> np.ndarray:
        """Of the cosines under the `highest`, in radians a metre."""
        wavenumbers = np.pi * np.arange(self.length) / (self.length * self.spacing)
        return wavenumbers[wavenumbers < highest]

    def analysis(self, highest: float) -> np.ndarray:
        """[wave, station], from all the stations."""
        return self._cosines(highest) * self.weights

    def synthesis(self, highest: float) -> np.ndarray:
        """[station, wave], to the recorded stations."""
        cosines = self._cosines(highest) / np.maximum(self.weights, LEAST_RESTORED)
        return cosines.T[self.margin : self.margin + self.stations]

    def _cosines(self, highest: float) -> np.ndarray:
        return dct(np.eye(self.length), axis=0, norm="ortho")[: len(self.wavenumbers(highest))]


@dataclass(frozen=True)
class StandingWaves:
    """Products of a cosine along each of the `axes`, in order of their horizontal wavenumber."""

    axes: tuple[Axis, ...]
    highest: float
    """Waves from this wavenumber on propagate at no frequency of the band, and are left out."""

    @property
    def wavenumbers(self) -> np.ndarray:
        return self._sizes.ravel()[self._kept]

    def from_stations(self, values: Array, first: int) -> Array:
        """One axis of waves in place of the axes of stations that start at the `first`."""
        for index, axis in enumerate(self.axes, first):
            values = _along(index, axis.analysis(self.highest), values)
        flat = values.reshape(*values.shape[:first], -1, *values.shape[first + len(self.axes) :])
        return flat if len(self.axes) == 1 else jnp.take(flat, self._kept, first)

    def to_stations(self, values: Array, first: int) -> Array:
        """The way back, to the recorded stations only."""
        if len(self.axes) > 1:
            place = np.full(self._sizes.size, len(self._kept))  # out of bounds reads as zero
            place[self._kept] = np.arange(len(self._kept))
            values = jnp.take(values, place.reshape(self._sizes.shape), first, fill_value=0)
        for index, axis in enumerate(self.axes, first):
            values = _along(index, axis.synthesis(self.highest), values)
        return values

    @cached_property
    def _sizes(self) -> np.ndarray:
        """`sqrt(ky^2 + kx^2)` of every product."""
        components = np.meshgrid(*[x.wavenumbers(self.highest) for x in self.axes], indexing="ij")
        return np.linalg.norm(components, axis=0)

    @cached_property
    def _kept(self) -> np.ndarray:
        order = np.argsort(self._sizes, axis=None, kind="stable")
        return order[: np.sum(self._sizes < self.highest)]


def sines(wavenumbers: np.ndarray, frequencies: np.ndarray, c0: float) -> np.ndarray:
    """[wave, frequency] `k c0 / w`, the sine of the angle from the vertical; 1 if evanescent."""
    omega = 2 * np.pi * frequencies
    return np.where(
        omega > 0, np.minimum(c0 * wavenumbers[:, None] / np.maximum(omega, 1e-9), 1), 1
    )


def quarter_sine(x: np.ndarray) -> np.ndarray:
    """0 up to x = 0 and 1 from x = 1. Inner sums meet it twice, which makes a Hann taper."""
    return np.sin(np.pi / 2 * np.clip(x, 0, 1))


def _along(axis: int, matrix: np.ndarray, values: Array) -> Array:
    """`matrix` applied to one `axis` of real `values`."""
    before, after = values.shape[:axis], values.shape[axis + 1 :]
    stacked = values.reshape(int(np.prod(before)), values.shape[axis], -1)
    # As a batch of products, the result needs no transposing.
    copies = jnp.broadcast_to(matrix.astype(values.dtype), (len(stacked), *matrix.shape))
    return einsum("bks,bsa->bka", copies, stacked).reshape(*before, len(matrix), *after)
