"""A map of where the data are mostly multiple."""

import math
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Float

from issjax.arrays import as_traces, peak, ratio, resize
from issjax.matching.filters import quadrature_of
from issjax.matching.mutes import live_samples
from issjax.matching.scales import as_predictions
from issjax.matching.windows import Axis, as_panels, grid

DEFAULT_WINDOW = 2, 5  # traces and samples
QUIET = 1e-5  # of a trace's greatest energy: below it, a ratio says nothing of interest


def multiple_probability(
    data: Any, multiples: Any, *, dt: float, window: Any = "auto"
) -> Float[Array, "... time"]:
    """Pan's multiple probability map: from 0 to 1, where multiples are strong against the data.

    It is `E(multiples) / (E(multiples) + E(data - multiples))`, with E the squared envelope
    smoothed over a Gaussian window: 1 on a lone multiple, 1/2 where a primary is as strong,
    and 0 on a lone primary and in mutes. It is a share of energy, not a calibrated probability.

    Args:
        data: [time] or [..., trace, time].
        multiples: at the data's amplitude and polarity, such as `subtract(...).multiples`.
        dt: the sample interval in seconds.
        window: standard deviations `(traces, seconds)`; "auto" is 2 traces and 5 samples.
            Traces more than 2.5 of them apart do not affect each other. A cube takes
            `(inlines, crosslines, seconds)`.

    >>> time = jnp.arange(300.0)
    >>> primary, multiple = (jnp.sinc((time - t) / 2) ** 3 * jnp.cos(time) for t in (80, 220))
    >>> share = multiple_probability(primary + multiple, multiple, dt=0.004)
    >>> round(float(share[80]), 2), round(float(share[220]), 2)
    (0.0, 1.0)
    """
    data = as_traces(data, "data")
    predictions = as_predictions(multiples, data.shape)
    return _share(data, predictions, grid(window, None, dt, auto=DEFAULT_WINDOW))


@partial(jax.jit, static_argnums=2)
def _share(data: Array, predictions: tuple[Array, ...], axes: tuple[Axis, ...]) -> Array:
    live = as_panels(live_samples(data), len(axes))
    multiples = jnp.where(live, sum(predictions), 0).astype(data.dtype)
    parts = jnp.stack([multiples, data - multiples])
    parts = parts / peak(parts, (0, *range(-len(axes), 0)))
    energy = parts**2 + quadrature_of(parts) ** 2  # the squared envelope
    for number in range(-1, -1 - len(axes), -1):
        energy = _smooth(energy, axes[number], number)
    multiple, rest = energy
    total = multiple + rest
    share = ratio(multiple, total + QUIET * total.max(-1, keepdims=True))
    return jnp.where(live, share, 0).reshape(data.shape)


def _smooth(values: Array, window: Axis, axis: int) -> Array:
    if math.isinf(window.width):
        return values.mean(axis, keepdims=True)
    length = values.shape[axis]
    reach = min(window.reach, length - 1)
    weights = window.weights(jnp.arange(-reach, reach + 1, dtype=values.dtype))
    padded = resize(values, length + 2 * reach, axis, -reach)

    def add(k: Any, total: Array) -> Array:
        return total + weights[k] * jax.lax.dynamic_slice_in_dim(padded, k, length, axis)

    return jax.lax.fori_loop(0, len(weights), add, jnp.zeros_like(values))
