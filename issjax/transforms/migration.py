"""Pseudo-depth in a reference medium whose velocity c varies with depth: phase-shift migration.

Depth is measured by its vertical two-way time z. A wave of wavenumber k and frequency w has the
vertical frequency `v = sqrt(w^2 - k^2 c^2)` there, and has gathered the phase `integral of v dz`.
It stops where v turns imaginary. With a constant c this is Stolt's mapping, done slowly.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Complex, Float

from issjax.arrays import ramp
from issjax.transforms.decomposition import PseudoDepth
from issjax.transforms.reference import Reference

TURNING = 0.4
"""Share of the local sines over which a turning wave fades. A sharper edge rings past epsilon."""
LEAST_COSINE = 0.1


class Migration(NamedTuple):
    """The operators of one wavenumber, each `[depth, frequency]`."""

    delay: Array
    """`exp(-i phase)`: what a reflection at each depth does to each frequency."""
    weight: Array
    """Of each frequency in the image: the Jacobian `dv / dw`, faded as the wave turns."""

    def image(self, spectrum: Complex[Array, " frequency"]) -> Float[Array, " depth"]:
        """The trace in depth, on which an event's amplitude is its reflection coefficient."""
        return jnp.sum(self.weight * (spectrum * self.delay.conj()).real, 1)


@dataclass(frozen=True)
class PhaseShift(PseudoDepth):
    """Wavenumbers whose spectra keep their frequencies, until a `Migration` images them."""

    reference: Reference = field(kw_only=True)

    def forward(self, field: Array) -> Array:
        """[frequency, grid] to spectra [wavenumber, frequency]."""
        vertical, window = self._at_surface(field.real.dtype)
        by_wavenumber = self.spread.to_wavenumbers(field, self.wavenumbers).T
        return self._obliquity(vertical) * window * by_wavenumber

    def inverse(self, spectra: Array, offsets: Array) -> Array:
        """Spectra [wavenumber, frequency] to [frequency, trace] at `offsets`."""
        vertical, window = self._at_surface(spectra.real.dtype)
        weights = self.spread.quadrature(self.wavenumbers) * self._below_limit(self.wavenumbers)
        weighted = spectra * self._over_obliquity(vertical) * window
        weighted *= weights[:, None].astype(window.dtype)
        return self.spread.to_offsets(weighted.T, self.wavenumbers, offsets)

    def migration(self, wavenumber: Float[Array, ""]) -> Migration:
        band, dtype = self.band, wavenumber.dtype
        velocities = self.reference.interval_velocity(band.step * np.arange(band.coarse_samples))
        fastest = np.maximum.accumulate(velocities)
        omega = self._omega.T.astype(dtype)
        slowness = wavenumber / np.maximum(omega, 1e-6 * omega.max())

        sines = slowness * velocities[:, None].astype(dtype)
        cosines = jnp.sqrt(jnp.maximum(1 - sines**2, LEAST_COSINE**2))
        phase = omega * band.step * (jnp.cumsum(cosines, 0) - cosines[0])
        going_down = ramp((1 - slowness * fastest[:, None].astype(dtype)) / TURNING)

        # Each positive frequency stands for its negative too.
        twice = np.where(np.arange(omega.size) % (omega.size - 1) == 0, 1, 2).astype(dtype)
        weight = going_down / cosines * twice / band.coarse_size
        return Migration(jnp.exp(-1j * phase) * (going_down > 0), weight)

    def _at_surface(self, dtype: np.dtype) -> tuple[Array, Array]:
        """The vertical wavenumber q, and the fade of grazing angles."""
        omega, horizontal = self._axes(dtype)
        vertical = jnp.sqrt(jnp.maximum(omega**2 - horizontal**2, 0)) / self.spread.c0
        return vertical, self._window(horizontal, omega)
