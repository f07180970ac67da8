"""Gates that keep a multiple's reflections between horizons. Units are samples."""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array


class Gates(NamedTuple):
    """Weights `[..., time]` on the reflections that may take part. None passes them all."""

    below_top: Array | None = None
    """Below the generators' top. Nothing above it can be a subevent either."""
    above_bottom: Array | None = None
    """Above the generators' bottom."""
    subevents: Array | None = None
    """Where a multiple's upward reflections lie."""

    def on_generators(self, trace: Array) -> Array:
        return gated(gated(trace, self.below_top), self.above_bottom)

    def on_subevents(self, trace: Array) -> Array:
        return gated(trace, self.subevents)


def gated(trace: Array, gate: Array | None) -> Array:
    return trace if gate is None else trace * gate


def below(horizon: Any, samples: int, dtype: Any) -> Array:
    """`[..., time]`: 1 below the `horizon` `[...]`, and 0 above it.

    The sample that it crosses is shared, so the gate moves smoothly and has a gradient.
    """
    depth = np.arange(samples) - jnp.clip(horizon, -1, samples + 1)[..., None]
    return jnp.clip(depth + 0.5, 0, 1).astype(dtype)
