"""Normal moveout (NMO) and its inverse, as tables of where each output sample is read.

With RMS velocity v at two-way time t0, a reflection reaches offset x at

    t = sqrt(t0^2 + x^2 / v(t0)^2).

The tables are NumPy, since offsets and velocities are known. The samples may be traced.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from issjax.transforms.interpolation import interpolate

TAPS = 8
NOWHERE = -2.0 * TAPS
"""A place so far before the record that zero is read there."""


def arrival_times(velocity: Any, offsets: np.ndarray, dt: float, samples: int) -> np.ndarray:
    """[trace, t0]: t in samples. `velocity` has rows (t0, v), is linear between them, and level
    beyond. Reading a gather at these times applies NMO."""
    speeds = np.interp(dt * np.arange(samples), *np.asarray(velocity, float).T)
    return hyperbolas(speeds, offsets, dt)


def hyperbolas(speeds: np.ndarray, offsets: np.ndarray, dt: float) -> np.ndarray:
    """As `arrival_times`, from the velocity at every sample: [t0], or [trace, t0]."""
    return np.hypot(np.arange(speeds.shape[-1]), offsets[:, None] / (speeds * dt))


def vertical_times(arrivals: np.ndarray) -> np.ndarray:
    """[trace, t]: t0 in samples, the inverse of `arrivals`. Reading at these undoes NMO.

    Where velocity rises fast, far arrivals come earlier as t0 grows, and one t has several t0.
    The latest is taken: it is the least stretched, and the one that a mute leaves.
    """
    times = np.arange(arrivals.shape[-1])
    earliest_below = np.minimum.accumulate(arrivals[:, ::-1], -1)[:, ::-1]
    rows = [np.interp(times, row, times, left=NOWHERE) for row in earliest_below]
    return np.array(rows)


@jax.jit
def read_at(
    traces: Float[Array, "trace time"], places: Float[Array, "trace time"]
) -> Float[Array, "trace time"]:
    """`traces` at fractional samples. A mute stays exactly zero, so it is still known for one."""
    values = interpolate(traces, places.astype(traces.dtype), TAPS)
    samples = jnp.arange(traces.shape[-1])
    first = jnp.where(traces != 0, samples, len(samples)).min(-1, keepdims=True)
    last = jnp.where(traces != 0, samples, -1).max(-1, keepdims=True)
    return jnp.where((first <= places) & (places <= last), values, 0)
