"""An image's holes and edges. A reflector that ended or kinked there would diffract."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy.fft import next_fast_len

from issjax.arrays import irfft, peak, ramp, resize
from issjax.transforms.interpolation import interpolate

PADDING = 40, 24
"""Least number of traces that join the two ends of an axis: of a section, and of a cube."""
DIP_TRACES, DIP_SAMPLES = 5, 25
"""The window at an edge over which its dip is measured."""
TAPS = 6


def filled(traces: Array) -> Array:
    """`traces` [*lateral, time], the empty ones interpolated from the nearest along each axis."""
    for axis in reversed(range(traces.ndim - 1)):
        count, live = traces.shape[axis], jnp.any(traces != 0, -1, keepdims=True)
        places = jax.lax.broadcasted_iota(jnp.int32, live.shape, axis)
        before = jax.lax.cummax(jnp.where(live, places, -1), axis)
        after = jax.lax.cummin(jnp.where(live, places, count), axis, reverse=True)
        before, after = (
            jnp.where(before < 0, after, before),
            jnp.where(after == count, before, after),
        )
        share = ((places - before) / jnp.maximum(after - before, 1)).astype(traces.dtype)
        first, second = (
            jnp.take_along_axis(traces, at, axis, mode="clip") for at in (before, after)
        )
        traces = first + share * (second - first)
    return traces


def made_periodic(images: Array) -> Array:
    """`images` [image, *lateral, time] with each lateral axis run on until it meets its start.

    Both ends are continued along the first image's dips there, and blend into each other.
    """
    for axis in range(1, images.ndim - 1):
        count = images.shape[axis]
        if count == 1:
            continue
        extra = next_fast_len(count + PADDING[images.ndim - 3], real=True) - count
        traces = jnp.moveaxis(images, axis, 1)
        after, before = (_continued(x, extra) for x in (traces[:, ::-1], traces))
        share = ramp(2 * (np.arange(extra) + 0.5) / extra - 0.5).astype(images.dtype)
        join = after + share.reshape(-1, *[1] * (images.ndim - 2)) * (before[:, ::-1] - after)
        images = jnp.concatenate([images, jnp.moveaxis(join, 1, axis)], axis)
    return images


def _continued(traces: Array, count: int) -> Array:
    """The `count` traces beyond the first of [image, trace, ..., time], which level off."""
    slopes = _slopes(traces[0, :DIP_TRACES])
    distances = (count / 2 * np.tanh(np.arange(1, count + 1) * 2 / count)).astype(traces.dtype)
    shifts = distances.reshape(-1, *[1] * slopes.ndim) * slopes
    shape = len(traces), *shifts.shape
    at = jnp.broadcast_to(jnp.arange(traces.shape[-1]) + shifts, shape)
    return interpolate(jnp.broadcast_to(traces[:, :1], shape), at, TAPS)


def _slopes(traces: Array) -> Array:
    """[..., time]: the delay in samples from one of `traces` to the next, by least squares.

    A plane event obeys `du/dx + slope du/dt = 0` (Claerbout's plane-wave destructor).
    """
    traces, samples = traces / peak(traces), traces.shape[-1]
    middle = (traces[1:] + traces[:-1]) / 2
    turn = (2j * np.pi * np.fft.rfftfreq(2 * samples)).astype(jnp.result_type(traces, 1j))
    in_time = irfft(jnp.fft.rfft(middle, 2 * samples) * turn)[..., :samples]
    cross, power = (_smoothed(x.sum(0)) for x in (in_time * jnp.diff(traces, axis=0), in_time**2))
    return -cross / (power + 1e-3 * power.mean() + 1e-12)


def _smoothed(values: Array) -> Array:
    """Twice a running sum over time, which makes a triangle."""
    width, samples = DIP_SAMPLES // 2 + 1, values.shape[-1]
    for _ in range(2):
        padded = resize(values, samples + width - 1, start=-(width // 2))
        values = jnp.asarray(sum(padded[..., lag : lag + samples] for lag in range(width)))
    return values
