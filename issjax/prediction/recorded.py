"""A prediction from data that still have their gain and absorption."""

from collections.abc import Callable
from dataclasses import replace

import jax
import jax.numpy as jnp
from jax import Array

from issjax.prediction.options import Options, require_trace_axes
from issjax.prediction.result import Prediction
from issjax.prediction.settings import Settings
from issjax.transforms.recording import USUAL_NOISE, Recording


def as_recorded(
    predict: Callable[[Array, Settings], Prediction],
    data: Array,
    settings: Settings,
    options: Options,
) -> Prediction:
    """`predict` with the options' gain and absorption undone, and put back on its multiples."""
    if options.gain is None and options.q is None:
        return predict(data, settings)
    require_trace_axes("gain", options.gain, data.shape)
    require_trace_axes("q", options.q, data.shape)
    if options.q is not None and settings.water_level is None:
        # Undoing absorption colours the noise, so its level cannot be measured afterwards.
        settings = replace(settings, water_level=USUAL_NOISE)
    recording = Recording.of(
        data.shape[-1],
        dt=options.dt,
        gain=options.gain,
        q=options.q,
        wavelet=settings.wavelet,
        noise=settings.water_level,
    )
    prediction = predict(_undone(recording, data), settings)
    return replace(prediction, multiples=recording.apply(prediction.multiples))


@jax.jit
def _undone(recording: Recording, data: Array) -> Array:
    """Leading zeros stay zero, since a gather's mute is found by them."""
    has_begun = jnp.cumsum(data != 0, -1) > 0
    return recording.undo(data) * has_begun
