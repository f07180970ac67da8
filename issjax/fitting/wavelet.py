"""The wavelet, with its scale, and the epsilon that suits it, from 1D traces alone.

The spectrum of the traces gives a first shape. The multiples then give the scale, and where they
are clear, epsilon, Q and the finer shape of the spectrum.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import jax
import numpy as np
from jax import Array

from issjax.fitting.scale import EPSILON_FACTORS, FIRST_REFLECTED, SETTLED, Guess, Search, Trial
from issjax.fitting.spectrum import Spectrum, estimate_spectrum
from issjax.prediction import predict_1d
from issjax.transforms.recording import Recording

KNOTS = np.array([0.2, 0.55, 1.0, 1.5, 2.2])
"""Where the spectrum may bend at first, against its mean frequency."""
FINE_KNOTS = 16
CLEAR_DB = 1.0
"""Multiples whose removal gains less than this cannot steer more than a few numbers."""
PERIODS = 8
"""Half the wavelet's length. Its tails are what keep the lowest frequencies right."""
LOWEST_PERIODS = 2
"""The same in periods of the low edge of a broad band, if that is longer."""
LONGEST_RECORD = 400
"""Periods after the first arrival that are fitted."""


@dataclass(frozen=True)
class WaveletFit:
    """A wavelet found from the data, to pass to `predict_*` with the three values after it."""

    wavelet: np.ndarray
    """Zero phase, in the data's units. The series does not need the phase."""
    epsilon: float
    band: tuple[float, float]
    water_level: float
    noise: float
    """The noise's amplitude spectrum, against the signal's peak."""
    reflected: float
    """Share of the incident energy that the earth returns, if this scale is right."""
    gain_db: float
    """How much quieter the result is than the data, averaged in decibels over the record."""
    doubt: str
    """Why the scale could not be determined; empty if it was. The shape holds either way."""
    q: float = math.inf
    """The earth's quality factor, if it was fitted. The wavelet is then that before absorption."""


def estimate_wavelet(
    data: Any, *, dt: float, epsilon: float | None = None, band: Any = None
) -> WaveletFit:
    """Estimate the wavelet's amplitude spectrum and scale, and the noise, from `data` [..., time].

    The data must be ungained 1D traces: a stack with true relative amplitudes, or plane waves.
    A dozen traces are enough, and each costs some tens of all-orders predictions. This steers by
    the numbers it finds, so it runs outside `jit`.

    >>> from issjax import modelling
    >>> source = 300 * modelling.ricker(25, 0.004)
    >>> model = modelling.trace([0.4, -0.4], [0.2, 0.45], dt=0.004, samples=256, wavelet=source)
    >>> fit = estimate_wavelet(model.data, dt=0.004)
    >>> fit.doubt, bool(abs(fit.wavelet.max() - 300) < 15)
    ('', True)
    """
    traces = FittedTraces.of(data, dt, epsilon, band)
    return traces.as_fit(traces.blind_guess())


def refit_wavelet(
    fit: WaveletFit, traces: "FittedTraces", trial: Callable[[Guess], Trial], shape: np.ndarray
) -> WaveletFit:
    """`fit` of the 1D `traces`, found again from a truer and dearer prediction.

    It starts from the wavelet `shape`, since what biased the fit's scale has bent its spectrum too.
    """
    search = replace(traces.search, trial=trial)
    first = FIRST_REFLECTED if fit.doubt else fit.reflected
    padded = np.pad(shape, traces.half - len(shape) // 2)
    guess = search.on_weak_earth(Guess(padded, fit.epsilon), first)
    return traces.as_fit(search.settled(guess, traces.knots, 2 * SETTLED))


@dataclass(frozen=True, eq=False)
class FittedTraces:
    """1D traces, and what all trials on them have in common so that they compile once."""

    traces: np.ndarray
    spectrum: Spectrum
    band: tuple[float, float]
    epsilons: np.ndarray
    """Those that may be tried, from the shortest."""
    half: int
    """Samples either side of time zero in a wavelet."""
    absorbing: bool
    """Whether Q may be fitted."""

    @classmethod
    def of(
        cls,
        data: Any,
        dt: float,
        epsilon: float | None = None,
        band: Any = None,
        *,
        absorbing: bool = False,
        least_half: int = 0,
    ) -> "FittedTraces":
        spectrum, traces = estimate_spectrum(data, dt=dt), np.asarray(data, float)
        traces = traces.reshape(-1, traces.shape[-1])
        loudest = np.abs(traces).max(0)
        onset = np.argmax(loudest > 0.01 * loudest.max())
        traces = traces[:, : onset + round(LONGEST_RECORD / spectrum.centre / dt)]
        samples = traces.shape[1]

        epsilons = np.unique(np.minimum(spectrum.epsilon * EPSILON_FACTORS, samples * dt / 4))
        epsilons = epsilons if epsilon is None else np.array([epsilon])
        seconds = max(PERIODS / spectrum.centre, LOWEST_PERIODS / spectrum.low_edge)
        half = max(min(round(seconds / dt), samples), least_half)
        band = spectrum.band if band is None else band
        return cls(traces, spectrum, band, epsilons, half, absorbing)

    @cached_property
    def search(self) -> Search:
        energy = np.sum(self.traces**2) / self.traces.any(1).sum()
        return Search(self._trial, self.spectrum, float(energy))

    @property
    def knots(self) -> np.ndarray:
        return KNOTS * self.spectrum.centre

    def blind_guess(self) -> Guess:
        """The best guess with nothing known of the wavelet."""
        search = self.search
        start = search.on_weak_earth(Guess(self.spectrum.wavelet(self.half), self.epsilons[0]))
        guess = search.settled(start, self.knots)
        if guess.doubt and len(self.epsilons) > 2:
            # A long wavelet's prediction of its own tail can hide the multiples.
            longer = search.settled(replace(start, epsilon=self.epsilons[-2]), self.knots)
            guess = longer if longer.gain_db > CLEAR_DB and not longer.doubt else guess
        if guess.doubt or guess.gain_db < CLEAR_DB:
            return guess
        guess = search.with_best_epsilon(guess, self.epsilons)
        if self.absorbing:
            guess = self.bent(guess, self.knots)
            guess = search.with_absorption(guess, self.knots, self._mean_time)
        return self.refined(guess)

    def bent(self, guess: Guess, knots: np.ndarray) -> Guess:
        """`guess` settled at these knots, unless that does no good."""
        other = self.search.settled(guess, knots)
        return guess if other.doubt or other.gain_db < guess.gain_db else other

    def refined(self, guess: Guess) -> Guess:
        """`guess` with the edges and notches of its spectrum fitted too."""
        guess = self.bent(guess, self.knots)
        fine = self.search.settled(guess, self.spectrum.knots(FINE_KNOTS), SETTLED / 4)
        return self.search.with_best_epsilon(fine if fine.beats(guess) else guess, self.epsilons)

    def as_fit(self, guess: Guess) -> WaveletFit:
        return WaveletFit(
            wavelet=guess.wavelet,
            epsilon=float(guess.epsilon),
            band=self.band,
            water_level=self.spectrum.water_level,
            noise=self.spectrum.noise,
            reflected=guess.reflected,
            gain_db=guess.gain_db,
            doubt=guess.doubt,
            q=guess.q,
        )

    @property
    def _mean_time(self) -> float:
        """Seconds, weighted by energy: the time whose wavelet the mean spectrum shows."""
        times = self.spectrum.dt * np.arange(self.traces.shape[1])
        return float(np.average(times, weights=np.sum(self.traces**2, 0)))

    def _trial(self, guess: Guess) -> Trial:
        unit, dt, level = np.abs(self.traces).max(), self.spectrum.dt, self.spectrum.water_level
        traces = self.traces / unit
        wavelet = np.pad(guess.wavelet, self.half - len(guess.wavelet) // 2) / unit
        absorbs = math.isfinite(guess.q)
        undone = _absorption(traces, wavelet, guess.q, level, dt, True) if absorbs else traces
        prediction = predict_1d(
            undone,
            dt=dt,
            method="all-orders",
            wavelet=wavelet,
            epsilon=guess.epsilon,
            max_epsilon=float(self.epsilons[-1]),
            band=self.band,
            water_level=level,
            full_output=True,
        )
        multiples = prediction.multiples
        if absorbs:
            multiples = _absorption(multiples, wavelet, guess.q, level, dt, False)
        converged = bool(np.mean(prediction.converged) >= 0.5)
        lift = np.sum(np.asarray(undone, float) ** 2) / np.sum(traces**2)
        return Trial(self.traces, unit * np.asarray(multiples, float), converged, float(lift))


@partial(jax.jit, static_argnums=(4, 5))
def _absorption(traces: Any, wavelet: Any, q: Any, noise: Any, dt: float, undo: bool) -> Array:
    recording = Recording.of(traces.shape[-1], dt=dt, q=q, wavelet=wavelet, noise=noise)
    return recording.undo(traces) if undo else recording.apply(traces)
