"""The series summed to all orders, from a trace's peeled reflection coefficients.

Lay the interfaces down one by one from the top. Interface j adds to the response its primary
and then a tail: every path whose deepest reflection is at j. With z a delay of one sample,

    A_j(z) = r_j prod_{i<j} (1 - r_i^2) / (P_{j-1}(z) P_j(z)),

where 1 / P_j is the reverberation of the stack down to j. What arrives within epsilon of its
primary counts as part of it, and the rest of the trace is multiples.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from issjax.arrays import resize
from issjax.series.masks import Mask
from issjax.series.methods import Convergence
from issjax.series.passivity import passive
from issjax.series.peeling import peel


def peeled_sum(
    b: Float[Array, " time"], mask: Mask, iterations: int
) -> tuple[Float[Array, " time"], Convergence]:
    """What the whole series adds to `b`: its multiples, with their sign reversed."""
    n = len(b)
    lift = _lift(b)
    b, status = passive(b * lift, iterations)
    lags = np.arange(min(mask.reach.last, n))
    tails = _by_arrival_time(arrivals(peel(b), len(lags)))
    # The series masks both deep subevents of a multiple, hence the square.
    late = mask(np.arange(n), lags[:, None]).astype(b.dtype) ** 2
    primaries = jnp.sum((1 - late) * tails, 0)
    return (primaries - b) * (1 / lift) ** 3, status


def _lift(b: Array) -> Array:
    """A factor, 1 for all but the faintest traces, that keeps their multiples above rounding.

    Multiples are a difference of traces, and of relative size R^2. While R^2 is small they go
    as the cube of the trace, so it can be lifted and they lowered again.
    """
    faintest = float(jnp.finfo(b.dtype).eps) ** 0.25
    strength = jnp.sqrt(jnp.sum(jax.lax.stop_gradient(b) ** 2))
    return faintest / jnp.clip(strength, 1e-12, faintest)


def arrivals(r: Float[Array, " interface"], lags: int) -> Float[Array, "lag interface"]:
    """The first `lags` samples of each interface's A_j."""
    transmission = jnp.cumprod(jnp.append(1, 1 - r[:-1] ** 2))
    reverberation = _reverberation_filters(r, lags)
    primaries = resize((r * transmission)[None], lags, axis=0)
    return _divide(_divide(primaries, reverberation[:, :-1]), reverberation[:, 1:])


def _reverberation_filters(r: Array, lags: int) -> Array:
    """[lag, j + 1]: P_j, from j = -1 on. `N_j / P_j` is the stack's reflection from below.

    `P_j = P_{j-1} - r_j z N_{j-1}` and `N_j = z N_{j-1} - r_j P_{j-1}`, so each lag follows from
    the one before it for every j at once.
    """

    def next_lag(earlier: Array, _: None) -> tuple[Array, Array]:
        p = jnp.append(0, -jnp.cumsum(r * earlier[:-1]))
        return jnp.append(0, earlier[:-1] - r * p[:-1]), p

    _, later = jax.lax.scan(next_lag, jnp.append(0, -r), length=lags - 1)
    return jnp.concatenate([jnp.ones((1, len(r) + 1), r.dtype), later])


def _divide(series: Array, divisor: Array) -> Array:
    """Long division down the first axis, by power series that start with 1."""

    def next_term(remainder: Array, _: None) -> tuple[Array, Array]:
        term = remainder[0]
        return resize(remainder[1:] - term * divisor[1:], len(remainder), axis=0), term

    return jax.lax.scan(next_term, series, length=len(series))[1]


def _by_arrival_time(tails: Array) -> Array:
    """Delay each row by its own lag, by reading padded rows back one sample shorter."""
    lags, n = tails.shape
    padded = resize(tails, n + lags + 1).ravel()
    return padded[: lags * (n + lags)].reshape(lags, -1)[:, :n]
