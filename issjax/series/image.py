"""The multidimensional sum of the series, run on a migrated image.

The series' b1 is a migrated image, so no shots are needed. For one frequency and one incident
plane wave: reflect it off the image, sum the reflections upward to each generator, reflect them
down, sum downward to each deeper reflector, reflect again, and migrate what reaches the surface.
Reflections are products in space, and the sums are masked cumulative sums over depth in wavenumber.

Depth is taken in overlapping slabs, two samples apart. A slab's reflection holds the incident
wave's own phase exactly, and only the phase that dip adds is shared by its samples.
Arrays are [time or slab, *lateral].
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from issjax.arrays import resize
from issjax.counting import ceil_div
from issjax.series.masks import Mask, Reach
from issjax.series.zigzag import sum_deeper

SLAB = 2
"""Samples of the coarse axis from one slab to the next: a period of the highest frequency."""
LEAST_TAPER = 2.0
"""Slabs. A sharper mask would not be smooth in epsilon."""


class Wave(NamedTuple):
    """One frequency of one incident plane wave."""

    phase: Array
    """[time, 1...]: `exp(-i w tau_p(t))`, with whatever damps late times."""
    scattered: Array
    """[slab, *wavenumber]: the phase that a scattered wave gains on it, one way from the top."""


def slab_mask(mask: Mask) -> Mask:
    """`mask`, from the coarse axis to the slabs."""
    taper = jnp.sqrt((mask.taper[::SLAB] / SLAB) ** 2 + LEAST_TAPER**2)
    last = ceil_div(mask.reach.last, SLAB) + ceil_div(int(LEAST_TAPER), 2)
    return Mask(mask.epsilon[::SLAB] / SLAB, taper, Reach(1, last, 1))


def to_slabs(values: Array) -> Array:
    """Sums under triangles: slab s holds sample 2 s, and half of each neighbour."""
    slabs = len(values) // SLAB + 1
    padded = resize(values, SLAB * slabs + 1, axis=0, start=-1)
    return padded[1::SLAB] + (padded[:-1:SLAB] + padded[2::SLAB]) / 2


def from_slabs(values: Array, samples: int) -> Array:
    """The transpose of `to_slabs`: linear interpolation."""
    between = (values + resize(values, len(values), axis=0, start=1)) / 2
    return jnp.stack([values, between], 1).reshape(-1, *values.shape[1:])[:samples]


def image_triples(b: Array, g: Array, wave: Wave, mask: Mask, order: int) -> Array:
    """[time, *wavenumber]: `T(b, g, b)` and the longer zigzags up to `order`, migrated.

    `mask` is in slabs. The result still lacks the factor `1 / wave.phase`.
    """
    axes = range(1, b.ndim)
    upward, downward = to_slabs(b * wave.phase), to_slabs(g * (1 / wave.phase))
    onward, back = wave.scattered, wave.scattered.conj()
    sum_shallower = jax.linear_transpose(lambda x: sum_deeper(x, mask), upward)

    def reflected(waves: Array, reflector: Array, shift: Array) -> Array:
        arriving = jnp.fft.ifftn(shift * waves, axes=axes)
        return shift * jnp.fft.fftn(reflector * arriving, axes=axes)

    def turn_twice(rising: Array, _: None) -> tuple[Array, Array]:
        (falling,) = sum_shallower(reflected(sum_deeper(rising, mask), downward, back))
        rising = reflected(falling, upward, onward)
        return rising, rising.sum(0)

    primaries = onward * jnp.fft.fftn(upward, axes=axes)
    at_surface = jax.lax.scan(turn_twice, primaries, length=order // 2)[1].sum(0)
    return from_slabs(back * at_surface, len(b))
