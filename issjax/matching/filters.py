"""Matching filters on a grid of window centres, and how they act between the centres."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float
from scipy.fft import next_fast_len

from issjax.arrays import irfft, resize
from issjax.errors import InputError
from issjax.exporting import exportable
from issjax.matching.scales import as_predictions
from issjax.matching.windows import as_panels


@exportable
@dataclass(frozen=True)
class Filters:
    """Two-sided filters, one for each window centre and prediction.

    A pytree whose only leaf is `taps`, so `jax.grad` and optax can tune it directly.

    Attributes:
        taps: [..., trace centre, time centre, prediction, lag], in data units per prediction unit.
            A cube's have an inline and a crossline centre.
        dt: the sample interval in seconds.
        spacing: the traces and the samples between centres; for a cube, inlines come first.
        quadrature: whether the predictions' filters are followed by those of their quadratures.

    >>> delay = Filters(jnp.array([0.0, 0.0, 2.0]).reshape(1, 1, 1, 3), dt=0.004, spacing=(1, 1))
    >>> delay.lags.tolist(), delay.apply(jnp.array([0.0, 1.0, 0.0, 0.0])).tolist()
    ([-0.004, 0.0, 0.004], [0.0, 0.0, 2.0, 0.0])
    """

    taps: Any
    dt: float = field(metadata={"static": True})
    spacing: tuple[int, ...] = field(metadata={"static": True})
    quadrature: bool = field(default=False, metadata={"static": True})

    @property
    def lags(self) -> np.ndarray:
        """Each tap's delay in seconds."""
        count = self.taps.shape[-1]
        return (np.arange(count) - count // 2) * self.dt

    @property
    def traces(self) -> np.ndarray:
        """The window centres' trace indices; in a cube, those along each inline."""
        return np.arange(self.taps.shape[-4]) * self.spacing[-2]

    @property
    def times(self) -> np.ndarray:
        """The window centres' times in seconds after the first sample."""
        return np.arange(self.taps.shape[-3]) * self.spacing[-1] * self.dt

    def apply(self, multiples: Any) -> Float[Array, "... time"]:
        """Filter a prediction [..., trace, time] or [time], or filter and sum a list of them.

        Taps vary linearly between centres and hold their value past the last. No mute is applied.
        """
        predictions = as_predictions(multiples)
        matched = self.taps.shape[-2] // (2 if self.quadrature else 1)
        if len(predictions) != matched:
            raise InputError(
                f"these filters match {matched} predictions, not {len(predictions)}; "
                "give as many as they were fitted to"
            )
        axes = len(self.spacing)
        own = self.taps.shape[: -2 - axes]
        given = predictions[0].shape[:-axes]
        if own and own != given[-len(own) :]:
            raise InputError(
                f"these filters belong to gathers of shape {own}, not {given}; "
                "select one gather's with jax.tree.map"
            )
        return _convolve(self, predictions)


def quadrature_of(values: Array) -> Array:
    """The Hilbert transform along time: every frequency turned by 90 degrees."""
    count = values.shape[-1]
    size = next_fast_len(2 * count, real=True)
    spectrum = jnp.fft.rfft(values, size).at[..., 0].set(0)
    return irfft(-1j * spectrum, size)[..., :count]


def stacked(predictions: tuple[Array, ...], axes: int, quadrature: bool) -> Array:
    """[..., prediction, trace, time], followed if asked by their quadratures."""
    together = jnp.stack([as_panels(m, axes) for m in predictions], -1 - axes)
    if not quadrature:
        return together
    return jnp.concatenate([together, quadrature_of(together)], -1 - axes)


def lagged(padded: Array, taps: int, axes: int = 2) -> Array:
    """[..., trace, time] delayed by each lag, as [..., lag, trace, time - taps + 1]."""
    length = padded.shape[-1] - taps + 1
    cut = partial(jax.lax.dynamic_slice_in_dim, padded, slice_size=length, axis=-1)
    return jax.vmap(cut, out_axes=-1 - axes)(np.arange(taps)[::-1])


def pad_for_lags(predictions: Array, taps: int) -> Array:
    return resize(predictions, predictions.shape[-1] + taps - 1, start=-(taps // 2))


@jax.jit
def _convolve(filters: Filters, predictions: tuple[Array, ...]) -> Array:
    axes, count = len(filters.spacing), filters.taps.shape[-1]
    together = stacked(predictions, axes, filters.quadrature)
    # From [..., centres, prediction, lag] to [..., prediction, lag, samples].
    taps = jnp.moveaxis(filters.taps, (-2, -1), (-2 - axes, -1 - axes))
    for axis in range(-1, -1 - axes, -1):
        taps = _interpolate(taps, axis, filters.spacing[axis], together.shape[axis])
    delayed = lagged(pad_for_lags(together, count), count, axes)
    return (taps * delayed).sum((-2 - axes, -1 - axes)).reshape(predictions[0].shape)


def _interpolate(values: Array, axis: int, step: int, length: int) -> Array:
    """Values `step` apart along `axis`, filled in linearly to `length` samples."""
    last = values.shape[axis] - 1
    if last == 0:
        return values
    left, remainder = np.divmod(np.arange(length), step)
    share = (remainder / step).astype(values.dtype).reshape(-1, *[1] * (-1 - axis))
    before = jnp.take(values, left, axis, mode="clip")
    after = jnp.take(values, left + 1, axis, mode="clip")
    return before + share * (after - before)
