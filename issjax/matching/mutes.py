"""Tell recorded samples from dead traces and mutes."""

from functools import reduce
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool

from issjax.arrays import is_concrete, resize
from issjax.errors import InputError

SHORTEST_MUTE = 4  # samples; fewer zeros than this are a zero crossing in integer data
MOST_MUTES = 2  # surgical mutes in one trace; more gaps than this are silences between events


@jax.jit
def live_samples(data: Any) -> Bool[Array, "... time"]:
    """False on dead traces and in mutes, judging each trace of `data` [..., time] alone.

    Exact zeros at either end of a trace are a mute, and so is a gap of four or more inside it.
    Noise-free synthetics are the exception: they are exactly zero between events, and where a
    multiple cancels a primary. So the gaps are live in a trace that has three or more, and
    all that follows the first arrival is live in one that is more gap than signal.

    >>> live_samples(jnp.array([0, 0, 3, 0, -2, 1, 0, 0, 0, 0, 5, 1])).astype(int).tolist()
    [0, 0, 1, 1, 1, 1, 0, 0, 0, 0, 1, 1]
    """
    recorded = jnp.asarray(data) != 0
    count = recorded.shape[-1]
    index = jnp.arange(count)
    first = jnp.argmax(recorded, -1, keepdims=True)
    last = count - 1 - jnp.argmax(recorded[..., ::-1], -1, keepdims=True)
    started = (index >= first) & jnp.take_along_axis(recorded, first, -1)
    inside = started & (index <= last)

    def any_of(flags: Array, shifts: range) -> Array:
        return reduce(jnp.logical_or, (resize(flags, count, start=k) for k in shifts))

    run_ahead = inside & ~any_of(recorded, range(SHORTEST_MUTE))
    gap = any_of(run_ahead, range(1 - SHORTEST_MUTE, 1))
    gaps = (run_ahead & resize(recorded, count, start=-1)).sum(-1, jnp.float32, keepdims=True)
    sparse = 2 * recorded.sum(-1, jnp.float32, keepdims=True) <= last - first
    return jnp.where(sparse, started, inside & ((gaps > MOST_MUTES) | ~gap))


def as_live(live: Any, data: Array) -> Array:
    """Each sample's weight: the caller's mask or weights, or else the mask found from its zeros."""
    if live is None:
        return live_samples(data).astype(data.dtype)
    if is_concrete(live):
        given = np.asarray(live, float)
        if (bad := given[~(np.isfinite(given) & (given >= 0))]).size:
            raise InputError(f"live holds {bad[0]:g}; give a mask, or finite weights of 0 or more")
    try:
        return jnp.broadcast_to(jnp.asarray(live, data.dtype), data.shape)
    except ValueError:
        raise InputError(
            f"live has shape {jnp.shape(live)}; give weights that broadcast to {data.shape}"
        ) from None
