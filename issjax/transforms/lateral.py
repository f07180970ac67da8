"""Noise taken from a cube's trace by its eight neighbours, as far as they agree with it."""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from issjax.arrays import einsum, peak, resize

DIRECTIONS = np.array([[1, 0], [0, 1], [1, 1], [1, -1]])
"""In inlines and crosslines: the two axes, and the two diagonals."""
RIDGE = 0.25
"""Of the noise's power, against the errors of a covariance from one short window."""
TINY = 1e-12


@partial(jax.jit, static_argnames="half")
def denoised(
    centre: Float[Array, "trace time"] | np.ndarray,
    pairs: Float[Array, "trace 2 4 time"] | np.ndarray,
    most_noise: Any,
    half: int,
) -> Float[Array, "trace time"]:
    """`centre` with less noise, given its two neighbours in each of the `DIRECTIONS`.

    A trace's excess over the mean of a pair, e_k = d - (d+ + d-) / 2, holds its noise and the
    curvature of the events. Of all results d - sum(g_k e_k), Stein's estimate of the error is least
    for g = s^2 C^-1 1, with s^2 the noise's power and C the covariance of the e_k. So smooth events
    are averaged over nine traces, and a direction across a fault or a steep dip is left out.

    Both are measured within `half` samples. Rough geology looks like noise, so s is held under
    `most_noise` times the local amplitude. Zeros are holes or mutes, and take no part.
    """
    unit = peak(jnp.asarray(centre), -1)
    data, neighbours = centre / unit, pairs / unit[..., None, None]
    usable = (neighbours != 0).all(1) & (data != 0)[:, None]
    excess = jnp.where(usable, data[:, None] - neighbours.mean(1), 0)

    covariance = _smoothed(excess[:, :, None] * excess[:, None], half)  # [trace, k, k, time]
    coverage = _smoothed(usable.astype(data.dtype), half)
    # Noise alone gives each excess 1.5 times its power, so the quietest direction bounds that.
    powers = einsum("tkkn->tkn", covariance) / (1.5 * jnp.maximum(coverage, 0.5))
    allowed = most_noise**2 * _smoothed(data**2, half)
    noise = jnp.where(coverage > 0.5, powers, allowed[:, None]).min(1)
    noise = jnp.minimum(noise, allowed)

    identity = np.eye(len(DIRECTIONS), dtype=data.dtype)[..., None]
    # The second term keeps the matrix definite in float32 where there is no noise.
    ridge = RIDGE * noise + 1e-5 * powers.sum(1) + TINY
    weights = _solve(covariance + identity * ridge[:, None, None], noise[:, None] * coverage)
    return unit * (data - (weights * excess).sum(1))


def _smoothed(values: Array, half: int) -> Array:
    """The mean over time within `half` samples, with zeros beyond the ends."""
    padded = resize(values, values.shape[-1] + 2 * half, start=-half)
    window = (1,) * (values.ndim - 1) + (2 * half + 1,)
    sums = jax.lax.reduce_window(padded, 0.0, jax.lax.add, window, (1,) * values.ndim, "VALID")
    return sums / (2 * half + 1)


def _solve(matrix: Array, right: Array) -> Array:
    """Gauss-Jordan elimination of `[trace, k, k, time]`, which is definite and needs no pivots."""
    rows = jnp.concatenate([matrix, right[:, :, None]], 2)
    for k in range(matrix.shape[1]):
        pivot = rows[:, k] / rows[:, k, k, None]
        rows = (rows - rows[:, :, k, None] * pivot[:, None]).at[:, k].set(pivot)
    return rows[:, :, -1]
