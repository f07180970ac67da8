"""A line's shots and receivers as standing waves, scaled so that they carry unit flux.

Everything the series does to a wavenumber depends on its size alone, so cosines serve in place
of complex exponentials. They keep traces real, come sorted by size, and need no padding: a sum
over them is the sum over stations, with nothing wrapping from one end of the line to the other.
"""

from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Complex
from scipy.fft import dct

from issjax.arrays import einsum
from issjax.transforms.band import Band

GRAZING = 0.3
"""Waves fade out over this much of the sine of their angle, up to the horizontal."""
END_WAVELENGTHS = 1.5
"""Each end of the line fades over this distance, or it would diffract into the middle."""
END_WEIGHT = 0.2


@dataclass(frozen=True)
class Line:
    """Stations `dx` apart in a medium of velocity `c0`, each with a shot and a receiver."""

    stations: int
    dx: float
    c0: float
    drop: float
    """How much deeper the receivers are than the sources."""
    band: Band

    @property
    def cutoffs(self) -> np.ndarray:
        """The frequency, in radians per coarse sample, above which each kept cosine propagates."""
        wavenumbers = np.pi * np.arange(self.stations) / (self.stations * self.dx)
        cutoffs = wavenumbers * self.c0 * self.band.step
        return cutoffs[cutoffs < 2 * np.pi * self.band.high * self.band.step]

    def to_waves(
        self, spectra: Complex[Array, "station station frequency"]
    ) -> Complex[Array, "wave wave frequency"]:
        """`2 i sqrt(qs qg) D(ks, kg, w)`, with shots and receivers moved to their mean depth."""
        faded = spectra * self._ends(1, spectra)
        return self._scaled(_on_both_axes(self._cosines, faded), 1)

    def to_stations(
        self, waves: Complex[Array, "wave wave frequency"]
    ) -> Complex[Array, "station station frequency"]:
        """The way back from `to_waves`, which restores only part of what that faded.

        Restoring all would also lift what is wrongly predicted at the ends.
        """
        spectra = _on_both_axes(self._cosines.T, self._scaled(waves, -1))
        return spectra * self._ends(-0.5, spectra)

    def _ends(self, power: float, like: Array) -> Array:
        along = np.arange(self.stations) + 0.5
        per_station = self.band.frequencies * self.dx / (END_WAVELENGTHS * self.c0)
        rise = np.outer(np.minimum(along, along[::-1]), np.maximum(per_station, 3 / self.stations))
        weights = jnp.asarray(
            (END_WEIGHT + (1 - END_WEIGHT) * _fade(rise)) ** power, like.real.dtype
        )
        return weights[:, None] * weights

    @property
    def _cosines(self) -> np.ndarray:
        return dct(np.eye(self.stations), axis=0, norm="ortho")[: len(self.cutoffs)]

    def _scaled(self, waves: Array, power: int) -> Array:
        omega = 2 * np.pi * self.band.frequencies * self.band.step
        sine = np.minimum(self.cutoffs[:, None] / np.maximum(omega, 1e-9), 1)
        q = omega * np.sqrt(1 - sine**2) / (self.c0 * self.band.step)
        flux = np.sqrt(2j * np.where(q > 0, q * self.dx, 1))
        fade = _fade((1 - sine) / GRAZING)
        shots, receivers = (
            jnp.asarray(fade * (flux * np.exp(1j * q * down)) ** power, waves.dtype)
            for down in (self.drop / 2, -self.drop / 2)
        )
        return waves * shots[:, None] * receivers


def _fade(x: np.ndarray) -> np.ndarray:
    return np.sin(np.pi / 2 * np.clip(x, 0, 1))


def _on_both_axes(matrix: np.ndarray, spectra: Array) -> Array:
    matrix = matrix.astype(spectra.real.dtype)
    real, imaginary = (
        einsum("ks,slf->klf", matrix, einsum("lr,srf->slf", matrix, part))
        for part in (spectra.real, spectra.imag)
    )
    return jax.lax.complex(real, imaginary)
