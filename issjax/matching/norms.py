"""The measures of a residual's size that a filter may minimise."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Float

from issjax.arrays import require_positive

NORMS = ("hybrid", "l2", "cauchy")
ROUND_OFF = 1e-6  # keeps a logarithm finite when a huge residual falls to nothing


def weight(square: Array, norm: str) -> Array:
    """What reweighted least squares gives a residual, from its square in units of sigma."""
    if norm == "cauchy":
        return 1 / (1 + square)
    return jax.lax.rsqrt(1 + square) if norm == "hybrid" else jnp.ones_like(square)


def rise(square: Any, growth: Array, norm: str) -> Array:
    """How much a residual's cost rises when its square grows from `square` by `growth`.

    It is written without a difference of two costs, which near a minimum is all round-off.
    """
    if norm == "l2":
        return growth / 2
    if norm == "cauchy":  # log(1 + r^2) / 2
        return jnp.log1p(jnp.maximum(growth, -square) / (1 + square) * (1 - ROUND_OFF)) / 2
    return growth / (jnp.sqrt(1 + square) + jnp.sqrt(jnp.maximum(1 + square + growth, 1 / 2)))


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
