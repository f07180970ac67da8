"""What is done to each trace alone: Pan's preparation, and moving to a common time axis."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from issjax import preparation
from issjax.errors import InputError
from issjax.io.geometry import Geometry
from issjax.matching import live_samples
from issjax.survey.devices import on_devices
from issjax.survey.recipe import Recipe
from issjax.transforms.interpolation import interpolate

BLOCK = 16
LONGEST_AXIS = 2**18


def by_traces(function: Callable[..., Any]) -> Callable[..., Any]:
    """`on_devices` for a function that treats traces apart: any number share one compilation."""
    run = on_devices(function)

    def in_blocks(*arrays: np.ndarray) -> Any:
        count = len(arrays[0])
        rows = np.arange(count + -count % BLOCK).clip(max=count - 1).reshape(-1, BLOCK)
        results = run(*(x[rows] for x in arrays))
        return jax.tree.map(lambda x: x.reshape(-1, *x.shape[2:])[:count], results)

    return in_blocks


def with_prepared_wavelet(recipe: Recipe, dt: float, samples: int) -> Recipe:
    """`recipe`, whose wavelet is the file's, with the wavelet that the band-pass leaves."""
    if not (recipe.wavelet and recipe.bandpass):
        return recipe
    padded = np.pad(recipe.wavelet, samples // 4)  # room for the filter's tails
    filtered = preparation.bandpass(padded, dt=dt, corners=recipe.bandpass)
    return replace(recipe, wavelet=tuple(filtered.tolist()))


class Conditioning:
    """The working axis has `samples` samples from time `origin`, whatever each trace's delay."""

    def __init__(self, recipe: Recipe, geometry: Geometry, dt: float, samples: int) -> None:
        self._recipe, self._dt, self._recorded = recipe, dt, samples
        self._offsets = geometry.offsets
        self._t0 = np.where(geometry.live, geometry.t0, geometry.t0[geometry.live][0])
        # Moveout needs true times. A stack's multiples only need its traces to agree.
        self.origin = float(self._t0.min()) if recipe.mode == "1d" else 0.0
        self._shifts = np.round((self._t0 - self.origin) / dt, 4)
        self.samples = samples + int(np.ceil(self._shifts.max()))
        if self._shifts.any() and not 0 < self.samples <= max(LONGEST_AXIS, 2 * samples):
            raise InputError(
                f"recording delays from {self._t0.min():g} to {self._t0.max():g} s leave "
                f"{self.samples} samples after time {self.origin:g} s, and 1 to {LONGEST_AXIS} are "
                "allowed; correct the delrt header word"
            )
        self._prepare = by_traces(self._prepared)
        self._move = {
            length: by_traces(lambda x, by, length=length: _shifted(x, by, length))
            for length in (self.samples, samples)
        }

    def prepared(self, traces: np.ndarray, data: np.ndarray) -> np.ndarray:
        """`data`, the samples of `traces`, after any mute, deconvolution and band-pass."""
        if not self._recipe.given("mute", "decon", "bandpass"):
            return data
        return self._prepare(data, self._offsets[traces], self._t0[traces])

    def to_working_axis(self, traces: np.ndarray, data: np.ndarray) -> np.ndarray:
        return self._move[self.samples](data, self._shifts[traces]) if self._shifts.any() else data

    def to_recorded_axis(self, traces: np.ndarray, data: np.ndarray) -> np.ndarray:
        back = -self._shifts[traces]
        return self._move[self._recorded](data, back) if self._shifts.any() else data

    def _prepared(self, data: Array, offsets: Array, t0: Array) -> Array:
        recipe, dt = self._recipe, self._dt
        live = live_samples(data)
        if recipe.mute:
            time, velocity = recipe.mute
            ones = jnp.ones_like(data)
            mute = preparation.top_mute(
                ones, dt=dt, time=time - t0, offsets=offsets, velocity=velocity
            )
            data, live = data * mute, live & (mute > 0)
        if recipe.decon is not None:
            data = preparation.spiking_deconvolution(data, dt=dt, length=recipe.decon)
        if recipe.bandpass:
            data = preparation.bandpass(data, dt=dt, corners=recipe.bandpass)
        return jnp.where(live, data, 0)


def _shifted(data: Array, shifts: Array, length: int) -> Array:
    """Exact for whole samples, so that mutes stay zero."""
    return interpolate(data, jnp.arange(length) - shifts[:, None], 8)
