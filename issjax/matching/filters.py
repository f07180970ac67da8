"""Matching filters on a grid of window centres, and how they act between the centres."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from issjax.arrays import resize
from issjax.errors import InputError
from issjax.matching.scales import as_predictions


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Filters:
    """Two-sided filters, one for each window centre and prediction.

    A pytree whose only leaf is `taps`, so `jax.grad` and optax can tune it directly.

    Attributes:
        taps: [..., trace centre, time centre, prediction, lag], in data units per prediction unit.
        dt: the sample interval in seconds.
        spacing: the traces and the samples between centres.

    >>> delay = Filters(jnp.array([0.0, 0.0, 2.0]).reshape(1, 1, 1, 3), dt=0.004, spacing=(1, 1))
    >>> delay.lags.tolist(), delay.apply(jnp.array([0.0, 1.0, 0.0, 0.0])).tolist()
    ([-0.004, 0.0, 0.004], [0.0, 0.0, 2.0, 0.0])
    """

    taps: Any
    dt: float = field(metadata={"static": True})
    spacing: tuple[int, int] = field(metadata={"static": True})

    @property
    def lags(self) -> np.ndarray:
        """Each tap's delay in seconds."""
        count = self.taps.shape[-1]
        return (np.arange(count) - count // 2) * self.dt

    @property
    def traces(self) -> np.ndarray:
        """The window centres' trace indices."""
        return np.arange(self.taps.shape[-4]) * self.spacing[0]

    @property
    def times(self) -> np.ndarray:
        """The window centres' times in seconds after the first sample."""
        return np.arange(self.taps.shape[-3]) * self.spacing[1] * self.dt

    def apply(self, multiples: Any) -> Float[Array, "... time"]:
        """Filter a prediction [..., trace, time] or [time], or filter and sum a list of them.

        Taps vary linearly between centres and hold their value past the last. No mute is applied.
        """
        predictions = as_predictions(multiples)
        if len(predictions) != self.taps.shape[-2]:
            raise InputError(
                f"these filters match {self.taps.shape[-2]} predictions, not {len(predictions)}; "
                "give as many as they were fitted to"
            )
        own, given = self.taps.shape[:-4], predictions[0].shape[:-2]
        if own and own != given[-len(own) :]:
            raise InputError(
                f"these filters belong to gathers of shape {own}, not {given}; "
                "select one gather's with jax.tree.map"
            )
        return _convolve(self, predictions)


def lagged(padded: Array, taps: int) -> Array:
    """[..., trace, time] delayed by each lag, as [..., lag, trace, time - taps + 1]."""
    length = padded.shape[-1] - taps + 1
    cut = partial(jax.lax.dynamic_slice_in_dim, padded, slice_size=length, axis=-1)
    return jax.vmap(cut, out_axes=-3)(np.arange(taps)[::-1])


def pad_for_lags(predictions: Array, taps: int) -> Array:
    return resize(predictions, predictions.shape[-1] + taps - 1, start=-(taps // 2))


@jax.jit
def _convolve(filters: Filters, predictions: tuple[Array, ...]) -> Array:
    stacked = jnp.stack([jnp.atleast_2d(m) for m in predictions], -3)
    traces, samples = stacked.shape[-2:]
    taps = jnp.moveaxis(filters.taps, (-4, -3), (-2, -1))
    taps = _interpolate(taps, -1, filters.spacing[1], samples)
    taps = _interpolate(taps, -2, filters.spacing[0], traces)
    count = taps.shape[-3]
    matched = (taps * lagged(pad_for_lags(stacked, count), count)).sum((-4, -3))
    return matched.reshape(predictions[0].shape)


def _interpolate(values: Array, axis: int, step: int, length: int) -> Array:
    """Values `step` apart along `axis`, filled in linearly to `length` samples."""
    last = values.shape[axis] - 1
    if last == 0:
        return values
    left, remainder = np.divmod(np.arange(length), step)
    share = (remainder / step).astype(values.dtype).reshape(-1, *[1] * (-1 - axis))
    before, after = (jnp.take(values, left + k, axis, mode="clip") for k in (0, 1))
    return before + share * (after - before)
