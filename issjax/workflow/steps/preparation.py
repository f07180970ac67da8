"""Mute, deconvolution and band-pass. They have no inverse: the output keeps them."""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from issjax import preparation
from issjax.devices import by_traces, namespace
from issjax.geometries.base import Geometry
from issjax.geometries.fields import numbers_of
from issjax.matching import live_samples
from issjax.parameters import Parameters


def prepared(parameters: Parameters, geometry: Geometry, traces: np.ndarray, data: Any) -> Any:
    """`data`, the recorded samples of `traces`, after each step that was asked for."""
    survey = geometry.survey
    data = namespace(data).where(survey.live[traces, None], data, 0)  # dead ones may hold anything
    asked = parameters.given("mute", "decon", "bandpass")
    if parameters.deconvolves_last:
        del asked["decon"]  # the geometry does it, once it has taken the ghosts out
    if not asked:
        return data
    prepare = partial(_prepared, dt=survey.dt, **asked)
    return by_traces(prepare, data, survey.offsets[traces], geometry.t0[traces])


def with_prepared_wavelet(parameters: Parameters, samples: int) -> Parameters:
    """`parameters`, whose wavelet is the recorded one, with that which the band-pass leaves."""
    if parameters.wavelet is None or not parameters.bandpass:
        return parameters
    assert parameters.dt
    wavelet = numbers_of(parameters.wavelet)
    room = [(0, 0)] * (wavelet.ndim - 1) + [(samples // 4,) * 2]  # for the filter's tails
    padded = namespace(wavelet).pad(wavelet, room)
    filtered = preparation.bandpass(padded, dt=parameters.dt, corners=parameters.bandpass)
    return parameters.changed(wavelet=filtered)


@partial(jax.jit, static_argnames=("dt", "mute", "decon", "bandpass"))
def _prepared(
    data: Array,
    offsets: Array,
    t0: Array,
    dt: float,
    mute: Any = None,
    decon: Any = None,
    bandpass: Any = None,
) -> Array:
    live = live_samples(data)
    if mute:
        time, velocity = mute
        ones = jnp.ones_like(data)
        gate = preparation.top_mute(ones, dt=dt, time=time - t0, offsets=offsets, velocity=velocity)
        data = data * gate
        live = live & (gate > 0)
    if decon:
        data = preparation.spiking_deconvolution(data, dt=dt, length=decon)
    if bandpass:
        data = preparation.bandpass(data, dt=dt, corners=bandpass)
    return jnp.where(live, data, 0)
