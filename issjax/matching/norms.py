"""The measures of a residual's size that a filter may minimise."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from issjax.arrays import is_concrete, require_choice, require_positive
from issjax.errors import InputError

Norm = str | Callable[[Array], Array]
"""One of `NORMS`, or the caller's cost of one residual in units of sigma."""

NORMS = ("hybrid", "l2", "cauchy")
ROUNDED = 1e-2  # sigmas; below this a caller's cost is taken as a parabola, so |r| has no corner
SMALL_GROWTH = 1e-2  # of a square; below it, a difference of two costs is mostly round-off
ROUND_OFF = 1e-6  # keeps a logarithm finite when a huge residual falls to nothing


def require_norm(norm: Any) -> None:
    """Refuse an unknown name, and a function that is no measure of a residual's size."""
    if not callable(norm):
        return require_choice("norm", norm, NORMS)
    residuals = np.array([ROUNDED, 0.3, 3.0], np.float32)
    with jax.ensure_compile_time_eval():
        cost = jax.vmap(norm)(np.r_[residuals, -residuals])
    if not is_concrete(cost):
        raise InputError("the norm depends on a traced value; fix it, and trace sigma instead")
    cost = np.asarray(cost)
    is_even = cost.shape == (6,) and np.allclose(cost[:3], cost[3:])
    if not (is_even and cost[0] < cost[1] <= cost[2]):
        raise InputError(
            f"the norm costs {cost.tolist()} for residuals of {ROUNDED}, 0.3 and 3 and their "
            "negatives; give a function of one residual that is even and rises from zero"
        )
    return None


def weight(square: Array, norm: Norm) -> Array:
    """What reweighted least squares gives a residual, from its square in units of sigma."""
    if callable(norm):  # cost'(r) / r
        residual = jnp.sqrt(jnp.maximum(square, ROUNDED**2))
        return jnp.vectorize(jax.grad(norm))(residual) / residual
    if norm == "cauchy":
        return 1 / (1 + square)
    return jax.lax.rsqrt(1 + square) if norm == "hybrid" else jnp.ones_like(square)


def rise(square: Any, growth: Array, norm: Norm) -> Array:
    """How much a residual's cost rises when its square grows from `square` by `growth`.

    It is written without a difference of two costs, which near a minimum is all round-off.
    """
    if callable(norm):
        by_slope = growth * weight(square + growth / 2, norm) / 2
        by_difference = _rounded_cost(square + growth, norm) - _rounded_cost(square, norm)
        return jnp.where(jnp.abs(growth) <= SMALL_GROWTH * square, by_slope, by_difference)
    if norm == "l2":
        return growth / 2
    if norm == "cauchy":  # log(1 + r^2) / 2
        return jnp.log1p(jnp.maximum(growth, -square) / (1 + square) * (1 - ROUND_OFF)) / 2
    return growth / (jnp.sqrt(1 + square) + jnp.sqrt(jnp.maximum(1 + square + growth, 1 / 2)))


def _rounded_cost(square: Any, norm: Callable[[Array], Array]) -> Array:
    outer = jnp.maximum(square, ROUNDED**2)
    return jnp.vectorize(norm)(jnp.sqrt(outer)) + weight(outer, norm) * (square - outer) / 2


def hybrid_norm(residual: Any, sigma: Any) -> Float[Array, ""]:
    """The hybrid L1/L2 norm of Bube and Langan (1997), `sum(sqrt(1 + (r / sigma)^2) - 1)`.

    Residuals well below `sigma`, which is in their units, count by their square, and those
    well above it by their magnitude.

    >>> float(hybrid_norm(jnp.array([0.0, 3.0]), 4.0))
    0.25
    """
    require_positive("sigma", sigma)
    return _total_cost(jnp.asarray(residual), sigma)


@jax.jit
def _total_cost(residual: Array, sigma: Any) -> Array:
    return rise(0, (residual / sigma) ** 2, "hybrid").sum()
