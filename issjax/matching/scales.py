"""The two amplitudes that make matching independent of units."""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from issjax.arrays import as_traces, peak
from issjax.errors import InputError
from issjax.matching.mutes import as_live

SIGMA_SHARE = 0.1  # of the mean magnitude: below most multiples, so primaries count as outliers


class Scales(NamedTuple):
    """All that a window takes from the data outside it.

    Attributes:
        sigma: [...], where the hybrid norm turns from L2 to L1, in the data's units.
        level: [..., prediction], each prediction's mean magnitude, in its own units.
    """

    sigma: Array
    level: Array


def typical_scales(data: Any, multiples: Any, *, live: Any = None) -> Scales:
    """The `sigma` and `level` that `subtract` would choose for each gather.

    Sigma is a tenth of the data's mean magnitude, and the level is the prediction's mean
    magnitude, both weighted by `live`; either is 1 where there is nothing to measure. Take them
    once from a sample of traces to treat all the pieces of a long line alike.

    >>> scales = typical_scales(jnp.array([0.0, 30.0, -10.0]), jnp.array([7.0, 1.0, 3.0]))
    >>> round(float(scales.sigma), 3), round(float(scales.level[0]), 3)
    (2.0, 2.0)
    """
    data = as_traces(data, "data")
    return measure(data, as_predictions(multiples, data.shape), as_live(live, data))


def as_predictions(multiples: Any, shape: tuple[int, ...] | None = None) -> tuple[Array, ...]:
    """One prediction, or a list or tuple of them, as a tuple of arrays of one shape."""
    several = isinstance(multiples, list | tuple) and not all(map(jnp.isscalar, multiples))
    predictions = tuple(as_traces(m, "multiples") for m in (multiples if several else [multiples]))
    shape = shape or predictions[0].shape
    for prediction in predictions:
        if prediction.shape != shape:
            raise InputError(
                f"multiples has shape {prediction.shape} where {shape} is needed; "
                "give each prediction on the data's own traces and samples"
            )
    return predictions


@partial(jax.jit, static_argnames="axes")
def measure(data: Array, predictions: tuple[Array, ...], live: Array, axes: int = 2) -> Scales:
    """The scales of each gather, or with 3 `axes` of each cube."""
    gather = tuple(range(-min(axes, data.ndim), 0))
    weights = live / peak(live, gather)

    def magnitude(values: Array, share: float = 1.0) -> Array:
        values = jnp.where(live > 0, values, 0)
        unit = peak(values, gather)
        # Unlike abs, this has no slope at zero, where the two sides' slopes cancel.
        total = (weights * jnp.sign(values) * (values / unit)).sum(gather)
        mean = total / jnp.maximum(weights.sum(gather), 1 / 2)
        return jnp.where(total > 0, share * mean * unit.squeeze(gather), 1)

    return Scales(magnitude(data, SIGMA_SHARE), jnp.stack([magnitude(m) for m in predictions], -1))


def in_units(values: Array, unit: Array) -> Array:
    """`values / unit`, in two steps so that the gradient never squares a huge or tiny unit."""
    fixed = jax.lax.stop_gradient(unit)
    return (values / fixed) / (unit / fixed)
