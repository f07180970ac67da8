"""Two ways to turn a gather over flat layers into independent 1D traces, and to turn it back.

Both give `b1 = 2 i q D(k, w)`, with `q = sqrt(w^2 / c0^2 - k^2)`, or `2 D` from a dipole: the
reflection response, times whatever wavelet is still in the data. Spectra are on a `Band`'s
frequencies.
"""

import math
from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from issjax.arrays import ramp
from issjax.transforms.band import Band
from issjax.transforms.interpolation import interpolate
from issjax.transforms.spread import Spread

OVERSAMPLING = 3
"""Of the wavenumbers from which plane waves are interpolated."""
GRAZING = 0.3
"""Share of the sines over which pseudo-depth fades grazing angles."""


@dataclass(frozen=True)
class _Decomposition:
    spread: Spread
    band: Band
    max_sine: float
    """Of the angle from the vertical in the top layer."""
    max_wavenumber: float
    radiation: str = "monopole"
    served: float = 1.0
    """The share of the spread at which traces are to be put back."""

    @property
    def _omega(self) -> np.ndarray:
        return 2 * np.pi * self.band.frequencies[:, None]

    @property
    def _highest(self) -> float:
        """The largest wavenumber computed."""
        propagating = 2 * np.pi * self.band.high * self.max_sine / self.spread.c0
        return min(propagating, self.max_wavenumber)

    @property
    def count(self) -> int:
        """Traces: enough that the periodic image of the offsets served starts where they end."""
        return max(math.ceil(self._highest * self.served * self.spread.longest / np.pi), 16)

    def _obliquity(self, vertical: Array) -> Array:
        """`b1 / D` at the vertical wavenumbers q."""
        return 2j * vertical if self.radiation == "monopole" else jnp.full_like(vertical, 2)

    def _over_obliquity(self, vertical: Array) -> Array:
        """`D / b1`, and 0 for a wave that does not go down."""
        going_down = vertical > 0
        return jnp.where(going_down, 1 / self._obliquity(jnp.where(going_down, vertical, 1)), 0)

    def _below_limit(self, wavenumbers: Array | np.ndarray) -> Array:
        return ramp((1 - wavenumbers / self.max_wavenumber) / 0.2)


class PlaneWaves(_Decomposition):
    """The tau-p transform: one trace for each slowness `p = k / w`. All share one wavelet."""

    @property
    def sines(self) -> np.ndarray:
        """`p c0` of each trace."""
        return np.linspace(0, self.max_sine, self.count, endpoint=False)

    def forward(self, field: Array) -> Array:
        """[frequency, grid] to spectra [slowness, frequency]."""
        along = self._along_slownesses(self.spread.to_wavenumbers(field, self._table))
        omega, cosines = self._axes(field.real.dtype)
        return (self._obliquity(omega * cosines / self.spread.c0) * along).T

    def inverse(self, spectra: Array, offsets: Array) -> Array:
        """Spectra [slowness, frequency] to [frequency, trace] at `offsets`."""
        dtype, c0 = spectra.real.dtype, self.spread.c0
        omega, cosines = self._axes(dtype)
        # The integral over k is taken over p, where its integrand is smooth at every frequency.
        # With k = (w / c0) sine, dk brings one power of w / c0, and a point's k dk brings two.
        jacobian = (omega / c0) ** (2 if self.spread.source == "point" else 1)
        weights = self.spread.quadrature(self.sines).astype(dtype) * jacobian
        weighted = spectra.T * weights * self._over_obliquity(omega * cosines / c0)
        table = jnp.zeros_like(weighted, shape=(len(omega), len(self._table)))
        (on_table,) = jax.linear_transpose(self._along_slownesses, table)(weighted)
        return self.spread.to_offsets(on_table, self._table, offsets)

    def _axes(self, dtype: np.dtype) -> tuple[Array, Array]:
        return jnp.asarray(self._omega, dtype), jnp.asarray(np.sqrt(1 - self.sines**2), dtype)

    @property
    def _table(self) -> np.ndarray:
        step = np.pi / self.spread.longest / OVERSAMPLING
        return step * np.arange(-1, self._highest / step + 3)

    def _along_slownesses(self, table: Array) -> Array:
        dtype = table.real.dtype
        omega, sines = jax.lax.optimization_barrier(
            (jnp.asarray(self._omega, dtype), jnp.asarray(self.sines, dtype))
        )
        wavenumbers = omega * sines / self.spread.c0
        at = wavenumbers / float(self._table[2]) + 1
        return interpolate(table, at, 4) * self._below_limit(wavenumbers)


class PseudoDepth(_Decomposition):
    """One trace for each wavenumber, in the vertical time `2 z / c0` of pseudo-depth z."""

    @property
    def wavenumbers(self) -> np.ndarray:
        return np.linspace(0, self._highest, self.count, endpoint=False)

    def forward(self, field: Array) -> Array:
        """[frequency, grid] to spectra [wavenumber, frequency], whose frequency is `c0 q`."""
        vertical, horizontal = self._axes(field.real.dtype)
        by_wavenumber = self.spread.to_wavenumbers(field, self.wavenumbers).T
        resampled = self._resampled(by_wavenumber, jnp.hypot(vertical, horizontal))
        return self._obliquity(vertical / self.spread.c0) * resampled * self.window(vertical.dtype)

    def inverse(self, spectra: Array, offsets: Array) -> Array:
        """Spectra [wavenumber, frequency] to [frequency, trace] at `offsets`."""
        omega, horizontal = self._axes(spectra.real.dtype)
        vertical = jnp.sqrt(jnp.maximum(omega**2 - horizontal**2, 0))
        scale = self._over_obliquity(vertical / self.spread.c0)
        scale *= self._window(horizontal, omega) * self._below_limit(horizontal / self.spread.c0)
        weights = self.spread.quadrature(self.wavenumbers)[:, None].astype(omega.dtype)
        weighted = self._resampled(spectra, vertical) * scale * weights
        return self.spread.to_offsets(weighted.T, self.wavenumbers, offsets)

    def window(self, dtype: np.dtype) -> Array:
        """[wavenumber, frequency] weights with which `forward` fades grazing angles."""
        vertical, horizontal = self._axes(dtype)
        return self._window(horizontal, jnp.hypot(vertical, horizontal))

    def remapped(self, spectrum: Array) -> Array:
        """A smooth, real function of frequency as each wavenumber's trace sees it."""
        vertical, horizontal = self._axes(spectrum.dtype)
        at = jnp.hypot(vertical, horizontal) / float(self._omega[1, 0])
        return interpolate(spectrum, at.ravel(), 2).reshape(at.shape)

    def _window(self, horizontal: Array, omega: Array) -> Array:
        sines = horizontal / jnp.maximum(omega, 1e-30)
        return ramp((1 - sines / self.max_sine) / GRAZING)

    def _axes(self, dtype: np.dtype) -> tuple[Array, Array]:
        horizontal = self.spread.c0 * self.wavenumbers[:, None]
        # Without the barrier XLA would fold the large tables built on these at compile time.
        return jax.lax.optimization_barrier(
            (jnp.asarray(self._omega.T, dtype), jnp.asarray(horizontal, dtype))
        )

    def _resampled(self, spectra: Array, omega: Array) -> Array:
        """Stolt's interpolation. Centring the record on time zero makes its spectrum smooth."""
        middle = self.band.samples * self.band.dt / 2
        centred = spectra * np.exp(1j * middle * self._omega.T).astype(spectra.dtype)
        at = omega / float(self._omega[1, 0])
        return interpolate(centred, at, 6) * jnp.exp(-1j * middle * omega)
