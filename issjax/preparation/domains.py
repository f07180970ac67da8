"""Traces, gathers and lines as plane waves, on which the sea surface acts by multiplication.

A plane wave has a frequency w, a horizontal wavenumber k, and in the water a vertical one,

    q = sqrt(w^2 / c0^2 - k^2) = (w / c0) cos(angle from the vertical).

Waves are arrays `[frequency, wave, source, receiver]`. On a line a wave may leave with one k and
return with another, so each frequency has one matrix over source and receiver wavenumbers. Over
flat layers k is kept, and there is a 1 x 1 matrix for each.

Traces are multiplied by `exp(-damping t)` on the way in, which makes the frequency complex:
`w - i damping`. Late events then do not wrap round the record, q never vanishes, and a causal
filter stays causal however long its tail.

Times are in samples, and lengths in the `unit` that sound travels in a sample, so that c0 is 1.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy.fft import dct

from issjax.arrays import einsum, map_batches, ramp
from issjax.preparation.extension import with_margin
from issjax.transforms.band import Band
from issjax.transforms.regularisation import regularise
from issjax.transforms.spread import Spread

WRAP = 1e-3
"""What the damping leaves of an event that wraps round the padded record."""
SAMPLES_AT_ONCE = 2**17
EVANESCENT_WAVES = 8
"""Wavenumbers kept past the last that propagates, since a finite spread blurs them."""


@dataclass(frozen=True)
class VerticalWaves:
    """Each trace is one wave, with k = 0. The other domains add a transform across traces."""

    axes: ClassVar[tuple[str, ...]] = ("time",)
    band: Band
    """Its time axis is that of the record together with its continuation."""
    samples: int
    """Of the record itself."""
    c0: float

    @property
    def unit(self) -> float:
        """Metres travelled in a sample."""
        return self.c0 * self.band.dt

    @property
    def damping(self) -> float:
        return -math.log(WRAP) / self.band.size

    @property
    def omega(self) -> np.ndarray:
        """The complex frequencies in radians a sample, shaped to broadcast over waves."""
        real = 2 * np.pi * self.band.dt * self.band.frequencies
        return (real - 1j * self.damping)[:, None, None, None]

    @property
    def wavenumbers(self) -> tuple[np.ndarray, np.ndarray]:
        """k at the source and at the receiver in radians a metre, shaped to broadcast."""
        return np.zeros(1), np.zeros(1)

    def vertical_wavenumbers(self, dtype: Any) -> tuple[Array, Array]:
        """q at the source and at the receiver, on the branch that decays with distance."""
        omega = jnp.asarray(self.omega, dtype)

        def vertical(wavenumbers: np.ndarray) -> Array:
            # Without the barrier XLA would fold the large tables built on these at compile time.
            w, k = jax.lax.optimization_barrier(
                (omega, jnp.asarray(wavenumbers * self.unit, dtype))
            )
            return -1j * jnp.sqrt(k**2 - w**2)

        at_source, at_receiver = self.wavenumbers
        return vertical(at_source), vertical(at_receiver)

    def obliquity(self, q: Array, radiation: str) -> Any:
        """The factor that turns deconvolved waves into reflection coefficients."""
        return 1.0

    def map(self, function: Callable[[Array, Array], Array], data: Array, offsets: Array) -> Array:
        """`function` of each trace, gather or line in `data`, and of its offsets."""
        shape = data.shape[-len(self.axes) :]
        records = data.reshape(-1, *shape)
        offsets = offsets.reshape(records.shape[:-1])
        size = SAMPLES_AT_ONCE // math.prod(shape) if len(shape) == 1 else 1
        return map_batches(function, records, offsets, size=size)

    def to_waves(self, record: Array, offsets: Array) -> Array:
        """The plane waves of one trace, gather or line."""
        traces = self._regular(record, offsets)
        decay = np.exp(-self.damping * np.arange(traces.shape[-1])).astype(traces.dtype)
        spectra = self.band.spectrum(traces * decay)
        return self._across(jnp.moveaxis(spectra, -1, 0))

    def to_traces(self, waves: Array, offsets: Array) -> Array:
        """The inverse of `to_waves`, over the record's own samples."""
        spectra = jnp.moveaxis(self._back(waves, offsets), 0, -1)
        traces = self.band.traces(spectra)[..., : self.samples]
        return traces * np.exp(self.damping * np.arange(self.samples)).astype(traces.dtype)

    def _regular(self, record: Array, offsets: Array) -> Array:
        """The evenly spaced traces that `_across` takes."""
        return record

    def _across(self, spectra: Array) -> Array:
        """From `[frequency, traces...]` to waves."""
        return spectra[:, None, None, None]

    def _back(self, waves: Array, offsets: Array) -> Array:
        return waves[:, 0, 0, 0]


@dataclass(frozen=True)
class GatherWaves(VerticalWaves):
    """Flat layers: a cosine transform over offset for a line source, or Hankel's for a point."""

    axes: ClassVar[tuple[str, ...]] = ("offset", "time")
    spread: Spread
    extension: float
    """Metres extrapolated past the spread's end, so that only invented traces fade."""

    @property
    def wavenumbers(self) -> tuple[np.ndarray, np.ndarray]:
        k = self._radial[:, None, None]
        return k, k

    def obliquity(self, q: Array, radiation: str) -> Any:
        return _source_factor(q / self.unit, radiation)

    @property
    def _radial(self) -> np.ndarray:
        # Sampling k every pi / L puts images of the source 2 L away. Multiples reach further
        # than their subevents, so L is twice the spread.
        step = np.pi / (2 * self.spread.longest)
        propagating = 2 * np.pi * self.band.high / self.c0 / step
        unaliased = 2 * self.spread.count
        return step * np.arange(min(propagating + EVANESCENT_WAVES, unaliased))

    def _regular(self, record: Array, offsets: Array) -> Array:
        traces, farthest = regularise(record, offsets, self.spread, self.band)
        beyond = self.spread.offsets.astype(record.dtype) - farthest
        return traces * ramp(1 - beyond / self.extension)[:, None]

    def _across(self, spectra: Array) -> Array:
        return self.spread.to_wavenumbers(spectra, self._radial)[..., None, None]

    def _back(self, waves: Array, offsets: Array) -> Array:
        weights = self.spread.quadrature(self._radial).astype(offsets.dtype)
        return self.spread.to_offsets(waves[..., 0, 0] * weights, self._radial, offsets)


@dataclass(frozen=True)
class LineWaves(VerticalWaves):
    """A line: one cosine transform along the shots, and one along the receivers.

    Cosines mirror the line at their ends. So each end gets a `margin` of fading, invented
    stations, and then as many empty ones, which delay the mirror's echo:

        | empty | margin | stations | margin | empty |
    """

    axes: ClassVar[tuple[str, ...]] = ("shot", "receiver", "time")
    stations: int
    dx: float
    margin: int

    @property
    def wavenumbers(self) -> tuple[np.ndarray, np.ndarray]:
        k = np.linspace(0, np.pi / self.dx, self._length, endpoint=False)
        propagating = np.sum(k < 2 * np.pi * self.band.high / self.c0)
        k = k[: propagating + EVANESCENT_WAVES // 2]
        return k[:, None], k

    def obliquity(self, q: Array, radiation: str) -> Any:
        # The cosines are orthonormal, so the integral over stations still lacks its dx.
        return _source_factor(q / self.unit, radiation) * self.dx

    @property
    def _length(self) -> int:
        return self.stations + 4 * self.margin

    def _cosines(self, skipped: int) -> np.ndarray:
        """`[wavenumber, station]`, less `skipped` stations at each end."""
        cosines = dct(np.eye(self._length), axis=0, norm="ortho")
        return cosines[: len(self.wavenumbers[1]), skipped:-skipped]

    def _regular(self, record: Array, offsets: Array) -> Array:
        return with_margin(record, self.margin, self.dx / self.unit)

    def _across(self, spectra: Array) -> Array:
        return _on_both_sides(self._cosines(self.margin), spectra)[:, None]

    def _back(self, waves: Array, offsets: Array) -> Array:
        return _on_both_sides(self._cosines(2 * self.margin).T, waves[:, 0])


def _source_factor(q: Array, radiation: str) -> Any:
    """A plane wave's pressure is `W R / (2 i q)` from a monopole, and `W R / 2` from a dipole."""
    return 2j * q if radiation == "monopole" else 2.0


def _on_both_sides(matrix: np.ndarray, spectra: Array) -> Array:
    """`matrix @ spectra @ matrix.T` at each frequency, for a real matrix."""
    matrix = matrix.astype(spectra.real.dtype)
    real = einsum("ks,fsr,lr->fkl", matrix, spectra.real, matrix)
    imaginary = einsum("ks,fsr,lr->fkl", matrix, spectra.imag, matrix)
    return jax.lax.complex(real, imaginary)
