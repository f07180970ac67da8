"""The linear map from one window's unknowns to its matched multiples, in two forms.

A drifting filter is `f(x) = f0 + f1 (x - centre) / width` along each axis. So an unknown's column
is a lagged prediction times one of a few trends: a constant, or a slope along one axis.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from issjax.arrays import einsum, matmul

MOST_FACTORED = 2  # lagged predictions; the factored normal matrix costs their square in passes


class Columns(NamedTuple):
    """Every column written out."""

    columns: Array  # [unknown, sample]

    def shaped(self, values: Array) -> Array:
        """A window's samples, in the shape that the other methods take and give."""
        return values.ravel()

    @property
    def unknowns(self) -> int:
        return len(self.columns)

    def total(self, values: Array) -> Array:
        return values.sum()

    def apply(self, taps: Array) -> Array:
        return matmul(taps, self.columns)

    def correlate(self, values: Array) -> Array:
        """The transpose of `apply`."""
        return matmul(self.columns, values)

    def normal(self, weights: Array) -> Array:
        """The matrix of `correlate(weights * apply(taps))`."""
        return matmul(self.columns * weights, self.columns.T)


class Factored(NamedTuple):
    """The same map for a gain, whose columns would cost far more to write than to use.

    Trend p is `sum_j across[p, j, trace] along[j, time]`, so its sums are taken an axis at a time.
    """

    lagged: Array  # [column, trace, time]
    across: Array  # [trend, factor, trace]
    along: Array  # [factor, time]

    @property
    def unknowns(self) -> int:
        return len(self.across) * len(self.lagged)

    def shaped(self, values: Array) -> Array:
        return values.reshape(self.lagged.shape[1:])

    def total(self, values: Array) -> Array:
        """The sum, as a product with the constant factor: a CPU does that three times sooner."""
        return matmul(values, self.along[0]).sum()

    def apply(self, taps: Array) -> Array:
        by_trace = einsum("pc,pjx->cjx", taps.reshape(len(self.across), -1), self.across)
        # Sums are written out, so that XLA joins them to what follows in one pass.
        gains = [sum(map(jnp.outer, each, self.along)) for each in by_trace]
        return jnp.asarray(sum(map(jnp.multiply, gains, self.lagged)))

    def correlate(self, values: Array) -> Array:
        by_trace = einsum("cxt,jt->cxj", self.lagged * values, self.along)
        return einsum("cxj,pjx->pc", by_trace, self.across).ravel()

    def normal(self, weights: Array) -> Array:
        products = self.lagged[:, None] * self.lagged * weights
        by_trace = einsum("cdxt,jkt->cdxjk", products, self.along[:, None] * self.along)
        sums = einsum("cdxjk,pjx,qkx->pcqd", by_trace, self.across, self.across)
        return sums.reshape(self.unknowns, self.unknowns)


def design(lagged: Array, across: Array, along: Array) -> Columns | Factored:
    """The quicker form. Unknowns run through the lagged predictions of each trend in turn."""
    if len(lagged) <= MOST_FACTORED:
        return Factored(lagged, across, along)
    trends = (across[..., None] * along[:, None]).sum(1)
    return Columns((trends[:, None] * lagged).reshape(len(trends) * len(lagged), -1))
