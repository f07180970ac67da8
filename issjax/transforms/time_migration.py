"""An image's lateral axes: their wavenumbers, and phase-shift time migration along them.

Arrays here are [time, *lateral], with one lateral axis for a section and two for a cube.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from issjax.arrays import ramp
from issjax.transforms.band import Band
from issjax.transforms.stacking import Stacking, cosine

STEEPEST_SINES = 0.75, 0.95
"""Migration fades out dips whose sines lie between these."""


def wavenumbers(shape: tuple[int, ...], bin_size: Array) -> list[Array]:
    """Radians a metre along each lateral axis, shaped to broadcast against the others."""
    cycles = np.meshgrid(*map(np.fft.fftfreq, shape), indexing="ij", sparse=True)
    return [2 * np.pi * k.astype(bin_size.dtype) / bin_size[i] for i, k in enumerate(cycles)]


def to_wavenumbers(values: Array) -> Array:
    return jnp.fft.fftn(values, axes=range(1, values.ndim))


def to_positions(values: Array) -> Array:
    return jnp.fft.ifftn(values, axes=range(1, values.ndim))


def down_time(values: Array, like: Array) -> Array:
    """`values` [time], shaped to broadcast against `like`."""
    return values.reshape(-1, *[1] * (like.ndim - 1))


def band_frequencies(band: Band) -> tuple[np.ndarray, np.ndarray]:
    """The band's angular frequencies, and the weight of each in a real inverse transform."""
    counts = np.full(len(band.frequencies), 2.0)
    counts[[0, -1]] = 1
    inside = band.window() > 0
    return 2 * np.pi * band.frequencies[inside], counts[inside] / band.coarse_size


class TimeMigration(NamedTuple):
    """Gazdag's migration of a stack, for a velocity that varies only with time."""

    velocity: Array
    """[time]: the interval velocity; before it, that of all above the first sample."""
    thickness: Array
    """Likewise: each interval's two-way time."""
    bin_size: Array

    @classmethod
    def of(cls, stacking: Stacking, band: Band, bin_size: Array) -> "TimeMigration":
        layers = stacking.interval_velocity(band.step, band.coarse_samples)[:-1]
        velocity = jnp.append(stacking.rms_velocity(0.0), layers)
        thickness = jnp.append(stacking.start, jnp.full_like(layers, band.step))
        return cls(velocity.astype(bin_size.dtype), thickness.astype(bin_size.dtype), bin_size)

    def migrate(self, stack: Array, band: Band) -> Array:
        times = down_time(band.step * jnp.arange(len(stack), dtype=stack.dtype), stack)
        waves = to_wavenumbers(stack)

        def image_of(omega: Array) -> Array:
            spectrum = jnp.sum(waves * jnp.exp(-1j * omega * times), 0)
            return spectrum * self._downward(omega, times, stack.shape[1:])[0]

        return to_positions(_summed_over_band(image_of, waves, band)).real

    def demigrate(self, image: Array, band: Band) -> Array:
        times = down_time(band.step * jnp.arange(len(image), dtype=image.dtype), image)
        waves = to_wavenumbers(image)

        def stack_of(omega: Array) -> Array:
            downward, cosines = self._downward(omega, times, image.shape[1:])
            # The adjoint dims a dip by its cosine.
            return jnp.sum(waves * downward.conj() / cosines, 0) * jnp.exp(1j * omega * times)

        return to_positions(_summed_over_band(stack_of, waves, band)).real

    def _downward(self, omega: Array, times: Array, shape: tuple[int, ...]) -> tuple[Array, Array]:
        """`exp(i w integral of cos(dip) dt)` with `sin(dip) = v k / 2 w`, and that cosine."""
        squared = sum(k**2 for k in wavenumbers(shape, self.bin_size))
        sines = (down_time(self.velocity, times) / (2 * jnp.maximum(omega, 1e-3))) ** 2 * squared
        cosines = cosine(sines)
        lead = jnp.cumsum(down_time(self.thickness, times) * (1 - cosines), 0)
        full, none = (sine**2 for sine in STEEPEST_SINES)
        return ramp((none - sines) / (none - full)) * jnp.exp(1j * omega * (times - lead)), cosines


def _summed_over_band(term: Callable[[Array], Array], like: Array, band: Band) -> Array:
    def add(total: Array, frequency: tuple) -> tuple[Array, None]:
        omega, weight = frequency
        return total + weight * jax.checkpoint(term)(omega), None

    frequencies = tuple(x.astype(like.real.dtype) for x in band_frequencies(band))
    return jax.lax.scan(add, jnp.zeros_like(like), frequencies)[0]
