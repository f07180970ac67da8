"""Reading sampled functions between their samples."""

import math

import jax.numpy as jnp
import numpy as np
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
    # One flat index for each point: with one for each axis, building them costs more than the rest.
    index += np.arange(0, padded.size, padded.shape[-1], dtype=np.int32).reshape(
        *padded.shape[:-1], 1
    )
    flat = padded.ravel()
    samples = [
        flat.at[index + x].get(mode="promise_in_bounds", wrap_negative_indices=False) for x in steps
    ]
    return _lagrange(share, steps, samples)


def _lagrange(x: Array, nodes: range, samples: list[Array]) -> Array:
    """`sum_i y_i prod_{j != i} (x - x_j) / (x_i - x_j)`, nested as in Horner's rule."""
    scales = [1 / math.prod(node - other for other in nodes if other != node) for node in nodes]
    total = scales[0] * samples[0]
    earlier = x - nodes[0]  # the product over the nodes so far
    for node, scale, sample in zip(nodes[1:], scales[1:], samples[1:], strict=True):
        total = total * (x - node) + scale * sample * earlier
        earlier = earlier * (x - node)
    return total
