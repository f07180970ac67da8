"""The mask that keeps a multiple's subevents at least epsilon apart. Units are samples."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from issjax.arrays import ramp

ROUNDING = 1e-4
"""A lag within this of a whole sample is that sample."""
STRIDES_IN_EPSILON = 4


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Reach:
    """Static bounds on a mask, which fix the shapes of the operators built on it."""

    first: int = field(metadata={"static": True})
    """The mask is 0 at every smaller lag."""
    last: int = field(metadata={"static": True})
    """The mask is 1 from this lag on."""
    stride: int = field(metadata={"static": True})
    """Samples over which the mask barely changes, and that may share one all-orders solve."""

    @classmethod
    def between(cls, opens: float, is_open: float, typical: float) -> "Reach":
        first = max(math.floor(opens + ROUNDING) + 1, 1)
        last = max(math.ceil(is_open - ROUNDING), first)
        return cls(first, last, max(round(typical / STRIDES_IN_EPSILON), 1))


def edges(epsilon: Any, taper: Any) -> tuple[Any, Any]:
    """Lags at which the mask leaves 0 and reaches 1.

    A ramp is centred on epsilon. A hard mask passes lags from epsilon on, and a share of the
    lag before a fractional epsilon; ramps under a sample wide blend the two.
    """
    missing = (1 - taper) * (taper < 1)
    return epsilon - taper / 2 - missing, epsilon + taper / 2


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Mask:
    """`m(j, lag)`: 0 for a subevent too close below generator j, 1 for one far enough."""

    epsilon: Array
    """One value, or one for each generator."""
    taper: Array
    reach: Reach

    def __call__(self, generator: ArrayLike, lag: ArrayLike) -> Array:
        """The mask at generator indices and lags, which broadcast together."""
        epsilon, taper = _read(self.epsilon, generator), _read(self.taper, generator)
        opens, is_open = edges(epsilon, taper)
        rise = (lag - opens) / (is_open - opens)
        # A straight rise keeps a gradient when a hard mask's epsilon is a whole sample.
        weight = jnp.where(taper > 0, ramp(rise), jnp.clip(rise, 0, 1))
        return jnp.where(jnp.asarray(lag) < 1, 0, weight)

    def below(self, top: int) -> "Mask":
        """The mask of traces that start at sample `top`."""
        return replace(self, epsilon=_below(self.epsilon, top), taper=_below(self.taper, top))


def _read(curve: Array, generator: ArrayLike) -> Array:
    return curve[0] if len(curve) == 1 else curve[jnp.clip(generator, 0, len(curve) - 1)]


def _below(curve: Array, top: int) -> Array:
    return curve if len(curve) == 1 else curve[top:]


def hard_mask(epsilon: int) -> Mask:
    """The papers' mask: lags of `epsilon` samples and more."""
    reach = Reach.between(epsilon - 1, epsilon, epsilon)
    return Mask(jnp.full(1, float(epsilon)), jnp.zeros(1), reach)
