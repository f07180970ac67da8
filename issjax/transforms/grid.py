"""A line or patch of stations, and the way from its traces to matrices of reflection coefficients.

A shot and a receiver stand at every station. With `q = sqrt(w^2 / c0^2 - k^2)` for the shot's wave
s and the receiver's wave g, the matrix that carries unit flux on both sides is

    B = sqrt(2 i qs) D(ks, kg, w) sqrt(2 i qg)        from monopoles,
    B = 2 / sqrt(2 i qs) D(ks, kg, w) sqrt(2 i qg)    from dipoles, whose waves lack 1 / (i qs).
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from issjax.arrays import irfft
from issjax.transforms.band import Band
from issjax.transforms.extension import extended
from issjax.transforms.reference import Reference
from issjax.transforms.standing_waves import Axis, StandingWaves, quarter_sine, sines

GRAZING = 0.32
"""Waves fade out over this much of the sine of their angle, up to the horizontal."""
FLATTEST = 0.93
"""Past this sine they are so faint that no matrix is made larger for their sake."""
SHOT_MARGIN = 0.25
"""Share of the margin that lone shots keep, because a sum of few cosines is poor at its ends."""


class Side(NamedTuple):
    """The shots' or the receivers' waves, with their factors `[wave, frequency]` in and out."""

    waves: StandingWaves
    forward: np.ndarray
    inverse: np.ndarray


@dataclass(frozen=True)
class Grid:
    """Stations along one axis or two, in a medium of velocity `c0`."""

    axes: tuple[Axis, ...]
    c0: float
    drop: float
    """How much deeper the receivers are than the sources. Both are moved to their mean depth."""
    radiation: str
    reference: Reference | None
    band: Band
    top: float
    """The highest frequency that is predicted, in Hz."""
    top_sine: float
    """Of the flattest wave that is kept at that frequency."""

    @property
    def is_reciprocal(self) -> bool:
        """Whether exchanging a trace's shot and receiver leaves it all but unchanged."""
        return self.radiation == "monopole" and abs(self.drop) < self.c0 / self.top / 4

    @property
    def cutoffs(self) -> np.ndarray:
        """The frequency, in radians per coarse sample, above which each wave propagates."""
        return self._waves.wavenumbers * self.c0 * self.band.step

    @cached_property
    def receivers(self) -> Side:
        return self._side(self._waves, "monopole", -self.drop / 2)

    @cached_property
    def shots(self) -> Side:
        return self._side(self._waves, self.radiation, self.drop / 2)

    @cached_property
    def lone_shot_waves(self) -> StandingWaves:
        axes = [replace(x, margin=math.ceil(SHOT_MARGIN * x.margin), taper=0) for x in self.axes]
        return replace(self._waves, axes=tuple(axes))

    @cached_property
    def lone_shots(self) -> Side:
        """For shots that are never summed over, and so need neither a taper nor their flux.

        They take the vertical wave's factor, only so that their events keep the phase of B's.
        """
        waves = self.lone_shot_waves
        q = self._vertical_wavenumbers(waves)
        factor = self._flux(q[:1], self.radiation) * np.exp(0.5j * q * self.drop)
        return Side(waves, factor * (q[:1] > 0), (q[:1] > 0) / factor)

    def to_waves(self, traces: Array, colour: Array, *shot_sides: Side) -> list[Array]:
        """Spectra `[shot wave, receiver wave, frequency]`, one for each of the `shot_sides`.

        `traces` are deconvolved, and fill the band's coarse period. `colour` is their wavelet's.
        """
        count = len(self.axes)
        for index, axis in enumerate(self.axes):
            traces = extended(traces, (index, count + index), axis.margin, colour)
        by_receiver = self._waves.from_stations(traces, count)
        results = []
        for side in shot_sides:
            unused = [x.margin - y.margin for x, y in zip(self.axes, side.waves.axes, strict=True)]
            kept = tuple(slice(n, -n or None) for n in unused)
            spectra = jnp.fft.rfft(side.waves.from_stations(by_receiver[kept], 0))
            results.append(_scaled(spectra, side.forward, self.receivers.forward))
        return results

    def to_stations(self, spectra: Array, shots: Side) -> Array:
        """Traces of the recorded stations, on the coarse period, from spectra of waves."""
        spectra = _scaled(spectra, shots.inverse, self.receivers.inverse)
        traces = irfft(spectra, self.band.coarse_size)
        return shots.waves.to_stations(self._waves.to_stations(traces, 1), 0)

    @cached_property
    def _waves(self) -> StandingWaves:
        return StandingWaves(self.axes, self.top_sine * 2 * np.pi * self.top / self.c0)

    def _side(self, waves: StandingWaves, radiation: str, lowered: float) -> Side:
        q = self._vertical_wavenumbers(waves)
        factor = self._flux(q, radiation) * np.exp(1j * q * lowered)
        fade = grazing_fade(sines(waves.wavenumbers, self.band.frequencies, self.c0))
        return Side(waves, fade * factor, fade / factor)

    def _vertical_wavenumbers(self, waves: StandingWaves) -> np.ndarray:
        frequencies = self.band.frequencies
        cosines = np.sqrt(1 - sines(waves.wavenumbers, frequencies, self.c0) ** 2)
        return 2 * np.pi * frequencies * cosines / self.c0

    def _flux(self, q: np.ndarray, radiation: str) -> np.ndarray:
        """One side's factor in B, with the root of the area that turns sums into integrals."""
        root = np.sqrt(2j * np.where(q > 0, q, 1))
        area = math.prod(axis.spacing for axis in self.axes)
        return math.sqrt(area) * (root if radiation == "monopole" else 2 / root)


def grazing_fade(sine: np.ndarray) -> np.ndarray:
    """The weight of a wave with that `sine` of its angle from the vertical."""
    return quarter_sine((1 - sine) / GRAZING)


def _scaled(spectra: Array, shots: np.ndarray, receivers: np.ndarray) -> Array:
    return spectra * shots.astype(spectra.dtype)[:, None] * receivers.astype(spectra.dtype)
