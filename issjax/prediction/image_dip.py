"""The sum under dip, over the frequencies and plane waves of a stack."""

import math

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from issjax.arrays import ramp
from issjax.series.image import SLAB, Wave, image_triples, slab_mask
from issjax.series.masks import Mask
from issjax.transforms.band import Band
from issjax.transforms.stacking import Fan, cosine
from issjax.transforms.time_migration import (
    band_frequencies,
    down_time,
    to_positions,
    wavenumbers,
)

WRAP_AROUND = 0.05
"""What damping leaves of a multiple that comes one period of the transform late."""
DIP_TAPER = 1.5
"""Wavenumbers fade out between that of `max_dip` and this many times more."""
GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5)) / 2
"""Between the azimuths of successive slownesses in a cube. It spreads any number of them."""


def dipping_multiples(
    b: Array,
    g: Array,
    mask: Mask,
    order: int,
    *,
    band: Band,
    pulse: Array,
    fan: Fan,
    velocity: Array,
    bin_size: Array,
    max_dip: Array,
) -> Array:
    """The stacked image of the zigzags over subevents `b` and generators `g`, [time, *lateral].

    One frequency of one plane wave is held at a time, so memory is a few times the image's.
    """
    mask, lateral = slab_mask(mask), wavenumbers(b.shape[1:], bin_size)
    slab_velocity = down_time(jnp.append(velocity, velocity[-1])[::SLAB], b)
    damping = -math.log(WRAP_AROUND) / (band.coarse_size * band.step)
    omegas, sources = _damped_source(pulse, band, damping)
    waves, directions = _directions(len(fan.slownesses), len(lateral))
    shares = fan.weights * len(fan.slownesses) / len(waves)

    @jax.checkpoint
    def image_of(wave: Array, direction: Array, omega: Array, source: Array) -> Array:
        phase = down_time(jnp.exp(-(1j * omega + damping) * fan.intercepts[wave]), b)
        slowness = fan.slownesses[wave] * direction
        scattered = _scattered(omega, slowness, lateral, slab_velocity, band.step, max_dip)
        triples = image_triples(b, g, Wave(phase, scattered), mask, order)
        return source * down_time(shares[wave], b) / phase * triples

    def add_wave(total: Array, wave: tuple) -> tuple[Array, None]:
        def add_frequency(total: Array, frequency: tuple[Array, Array]) -> tuple[Array, None]:
            return total + image_of(*wave, *frequency), None

        return jax.lax.scan(add_frequency, total, (omegas, sources))

    none = jnp.zeros(b.shape, sources.dtype)
    return to_positions(jax.lax.scan(add_wave, none, (waves, directions.astype(b.dtype)))[0]).real


def _damped_source(pulse: Array, band: Band, damping: float) -> tuple[Array, Array]:
    """The band's angular frequencies, and the damped wavelet's weight at each."""
    omegas, weights = band_frequencies(band)
    lags = band.step * len(pulse) * np.fft.fftfreq(len(pulse))
    # Damping would lift the farthest negative lags, which hold only rounding.
    decay = np.exp(-damping * lags) * (np.abs(lags) < lags.max() / 2)
    spectrum = jnp.fft.rfft(pulse * decay.astype(pulse.dtype))[::2][band.window() > 0]
    return jnp.asarray(omegas, pulse.dtype), spectrum * weights.astype(pulse.dtype)


def _directions(slownesses: int, axes: int) -> tuple[np.ndarray, np.ndarray]:
    """For each incident wave, the index of its slowness and its unit vector: up dip and down."""
    azimuths = GOLDEN_ANGLE * np.arange(slownesses) * (axes - 1)
    vectors = np.c_[np.cos(azimuths), np.sin(azimuths)][:, :axes]
    if slownesses == 1:  # normal incidence
        return np.zeros(1, int), vectors
    return np.tile(np.arange(slownesses), 2), np.r_[vectors, -vectors]


def _scattered(
    omega: Array,
    slowness: Array,
    lateral: list[Array],
    velocity: Array,
    step: float,
    max_dip: Array,
) -> Array:
    """`exp(-i w integral of (cos_k - cos_p) dt / 2)` at each slab, for `sin_k = v |p + k / w|`.

    A reflector of dip a scatters by `k / w = 2 sin(a) / v`, and steeper ones are faded out.
    """
    changes = [k / jnp.maximum(omega, 1e-3) for k in lateral]
    outgoing = sum((slowness[axis] + change) ** 2 for axis, change in enumerate(changes))
    incident = jnp.sum(slowness**2)
    across = (cosine(velocity**2 * outgoing) - cosine(velocity**2 * incident)) * SLAB * step / 2
    delay = jnp.cumsum(across, 0) - across / 2
    dips = (
        velocity**2
        * sum(change**2 for change in changes)
        / (2 * jnp.sin(jnp.radians(max_dip))) ** 2
    )
    kept = ramp((DIP_TAPER**2 - dips) / (DIP_TAPER**2 - 1))
    return jax.lax.complex(kept * jnp.cos(omega * delay), -kept * jnp.sin(omega * delay))
