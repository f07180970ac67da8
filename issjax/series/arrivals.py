"""The series summed to all orders, from a trace's peeled reflection coefficients.

Lay the interfaces down one by one from the top. Interface j adds to the response its primary
and then a tail: every path whose deepest reflection is at j. With z a delay of one sample,

    A_j(z) = r_j prod_{i<j} (1 - r_i^2) / (P_{j-1}(z) P_j(z)),

where 1 / P_j is the reverberation of the stack down to j. What arrives within epsilon of its
primary counts as part of it, and the rest of the trace is multiples.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from issjax.arrays import matmul, resize, running_sum
from issjax.series.masks import Mask
from issjax.series.matrices import Parts, fourier_tables
from issjax.series.methods import Convergence
from issjax.series.passivity import passive
from issjax.series.peeling import peel

PERIODS = 2
"""The length of the transform on which tails are found, against theirs."""


def peeled_sum(
    b: Float[Array, " time"], mask: Mask, iterations: int
) -> tuple[Float[Array, " time"], Convergence]:
    """What the whole series adds to `b`: its multiples, with their sign reversed."""
    n = len(b)
    lift = _lift(b)
    b, status = passive(b * lift, iterations)
    r = peel(b)
    primaries = _primaries(_transmitted(r), _tails(r, min(mask.reach.last, n)), mask)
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
    return _transmitted(r) * jnp.concatenate([jnp.ones_like(r)[None], _tails(r, lags)])


def _transmitted(r: Array) -> Array:
    """Each interface's primary: its coefficient, after the losses on the way down and up."""
    return r * jnp.cumprod(jnp.append(1, 1 - r[:-1] ** 2))


def _tails(r: Array, lags: int) -> Array:
    """[lag - 1, j]: what follows each primary, against it."""
    return _reverberations(_reverberation_filters(r, lags))


def _reverberation_filters(r: Array, lags: int) -> Array:
    """[lag - 1, j + 1]: P_j - 1, from j = -1 on. `N_j / P_j` is the stack's reflection from below.

    `P_j = P_{j-1} - r_j z N_{j-1}` and `N_j = z N_{j-1} - r_j P_{j-1}`, so each lag follows from
    the one before it for every j at once.
    """

    def next_lag(earlier: Array, _: None) -> tuple[Array, Array]:
        p = jnp.append(0, -running_sum(r * earlier[:-1]))
        return jnp.append(0, earlier[:-1] - r * p[:-1]), p

    return jax.lax.scan(next_lag, jnp.append(0, -r), length=lags - 1)[1]


def _reverberations(filters: Array) -> Array:
    """[lag - 1, j]: `1 / (P_{j-1} P_j) - 1`, divided as damped spectra.

    Damping by d over the lags that are kept leaves `d^PERIODS` of what wraps round, and lifts the
    rounding by `1 / d`. Both errors are alike when `d^(PERIODS + 1)` is the precision.
    """
    lags, dtype = len(filters) + 1, filters.dtype
    damping = float(jnp.finfo(dtype).eps) ** (np.arange(1, lags) / lags / (PERIODS + 1))
    forward, inverse = fourier_tables(PERIODS * lags, lags)
    forward = (forward[..., 1:] * damping).astype(dtype)
    inverse = (inverse[1:] / damping[:, None, None]).astype(dtype)

    spectra = Parts(matmul(forward[:, 0], filters), matmul(forward[:, 1], filters))
    above, below = spectra.at(np.s_[:, :-1]), spectra.at(np.s_[:, 1:])
    # With (1 + above) (1 + below) = 1 + x, the result is -x / (1 + x): no 1 is lost in rounding.
    x = above.plus(below).plus(above.times(below))
    power = x.real**2 + x.imag**2
    scale = -1 / (1 + 2 * x.real + power)
    real, imag = scale * (x.real + power), scale * x.imag
    return matmul(inverse[..., 0], real) + matmul(inverse[..., 1], imag)


def _primaries(first: Array, tails: Array, mask: Mask) -> Array:
    """The `first` arrivals with what the mask leaves of their tails: Horner's rule in z."""
    times = np.arange(len(first))

    def add_lag(later: Array, row: tuple[Any, Array]) -> tuple[Array, None]:
        lag, tail = row
        # The series masks both deep subevents of a multiple, hence the square.
        late = mask(times + lag, lag).astype(first.dtype) ** 2
        return resize(later + (1 - late) * first * tail, len(first), start=-1), None

    rows = np.arange(1, len(tails) + 1), tails
    return first + jax.lax.scan(add_lag, jnp.zeros_like(first), rows, reverse=True)[0]
