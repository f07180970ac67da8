"""Reading sampled functions between their samples."""

import math

import jax.numpy as jnp
from jax import Array

from issjax.arrays import resize


def interpolate(values: Array, at: Array, points: int) -> Array:
    """Lagrange interpolation through `points` samples along the last axis; zero beyond its ends.

    `at` holds fractional sample numbers, and its leading axes match those of `values`.
    """
    count = values.shape[-1]
    padded = resize(values, count + 2 * points, start=-points)
    at = jnp.clip(at, -points / 2 - 1, count - 1 + points / 2)
    before = jnp.floor(at)
    share, index = at - before, before.astype(jnp.int32) + points
    steps = range(1 - points // 2, points // 2 + 1)
    return sum(
        (
            math.prod((share - other) / (step - other) for other in steps if other != step)
            * jnp.take_along_axis(padded, index + step, -1, mode="promise_in_bounds")
            for step in steps
        ),
        jnp.zeros((), values.dtype),
    )
