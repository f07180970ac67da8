"""The wavelet's scale, and the finer shape of its spectrum, from the multiples themselves.

Predicted multiples go as `1 / |W|^2`. So the gain that best matches them to the data, at each
frequency, says how far off the wavelet is; correcting it and predicting again settles in a
few rounds. They start from a weak earth, where the series is safe.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from issjax.arrays import hats
from issjax.fitting.quietness import Quietness
from issjax.fitting.spectrum import Spectrum, estimate_spectrum
from issjax.prediction import predict_1d

FIRST_REFLECTED, LEAST_REFLECTED, MOST_REFLECTED = 0.05, 2e-3, 0.95
"""Shares of the incident energy that the earth sends back."""
ROUNDS = 12
SETTLED = 0.015
KNOTS = (0.2, 0.55, 1.0, 1.5, 2.2)
"""Where the spectrum may bend, against its mean frequency."""
STIFFNESS = 0.02
LEAST_GAIN_DB = 0.25
PERIODS = 8
"""Half the wavelet's length. Its tails are what keep the lowest frequencies right."""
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


class Trial(NamedTuple):
    """Some traces `[trace, time]`, and what all-orders predicts on them with a trial wavelet."""

    data: np.ndarray
    multiples: np.ndarray
    converged: bool


class _Scale(NamedTuple):
    wavelet: np.ndarray
    reflected: float
    gain_db: float
    doubt: str


def estimate_wavelet(
    data: Any, *, dt: float, epsilon: float | None = None, band: Any = None
) -> WaveletFit:
    """Estimate the wavelet's amplitude spectrum and scale, and the noise, from `data` [..., time].

    The data must be ungained 1D traces: a stack with true relative amplitudes, or plane waves.
    A dozen traces are enough, and each costs several all-orders predictions. This steers by
    the numbers it finds, so it runs outside `jit`.

    >>> from issjax import modelling
    >>> source = 300 * modelling.ricker(25, 0.004)
    >>> model = modelling.trace([0.4, -0.4], [0.2, 0.45], dt=0.004, samples=256, wavelet=source)
    >>> fit = estimate_wavelet(model.data, dt=0.004)
    >>> fit.doubt, bool(abs(fit.wavelet.max() - 300) < 15)
    ('', True)
    """
    spectrum, traces = estimate_spectrum(data, dt=dt), np.asarray(data, float)
    traces = traces.reshape(-1, traces.shape[-1])
    unit = np.abs(traces).max()
    onset = np.argmax(np.abs(traces).max(0) > 0.01 * unit)
    traces = traces[:, : onset + round(LONGEST_RECORD / spectrum.centre / dt)]
    epsilon = min(spectrum.epsilon, traces.shape[1] * dt / 4) if epsilon is None else epsilon
    band = spectrum.band if band is None else band
    limits: dict[str, Any] = {"epsilon": epsilon, "band": band, "water_level": spectrum.water_level}

    def trial(wavelet: np.ndarray) -> Trial:
        prediction = predict_1d(
            traces / unit,
            dt=dt,
            method="all-orders",
            wavelet=wavelet / unit,
            full_output=True,
            **limits,
        )
        multiples = unit * np.asarray(prediction.multiples, float)
        return Trial(traces, multiples, bool(np.mean(prediction.converged) >= 0.5))

    scale = _fit_scale(traces, spectrum, trial, FIRST_REFLECTED, SETTLED)
    return WaveletFit(noise=spectrum.noise, **limits, **scale._asdict())


def refit_wavelet(
    fit: WaveletFit, traces: np.ndarray, dt: float, trial: Callable[[np.ndarray], Trial]
) -> WaveletFit:
    """`fit` of the 1D `traces`, with its scale found again from a truer and dearer prediction."""
    first = FIRST_REFLECTED if fit.doubt else fit.reflected
    scale = _fit_scale(traces, estimate_spectrum(traces, dt=dt), trial, first, 2 * SETTLED)
    return replace(fit, **scale._asdict())


def _fit_scale(
    traces: np.ndarray,
    spectrum: Spectrum,
    trial: Callable[[np.ndarray], Trial],
    first: float,
    settled: float,
) -> _Scale:
    n, dt = traces.shape[1], spectrum.dt
    half = min(round(PERIODS / spectrum.centre / dt), n)
    energy = np.sum(traces**2) / traces.any(1).sum()

    def wavelet_of(logs: np.ndarray) -> tuple[np.ndarray, float]:
        bend = logs @ hats(spectrum.frequencies / spectrum.centre, KNOTS)
        wavelet = spectrum.wavelet(half, np.exp(bend))
        return wavelet, float(energy / np.sum(wavelet**2))

    def logs_for(reflected: float) -> np.ndarray:
        return np.full(len(KNOTS), np.log(wavelet_of(np.zeros(len(KNOTS)))[1] / reflected) / 2)

    def in_doubt(reason: str, gain_db: float = 0.0) -> _Scale:
        return _Scale(*wavelet_of(logs_for(FIRST_REFLECTED)), gain_db, reason)

    logs = logs_for(first)
    for _ in range(ROUNDS):
        wavelet, reflected = wavelet_of(logs)
        if reflected < LEAST_REFLECTED:
            return in_doubt("the predicted multiples are not found in the data")
        data, multiples, converged = trial(wavelet)
        if reflected > MOST_REFLECTED or not converged:
            return in_doubt("the multiples are stronger than any earth with these primaries gives")
        quietness = Quietness(data, spectrum)
        shares = hats(np.fft.rfftfreq(2 * n, dt) / spectrum.centre, KNOTS)
        parts = np.fft.rfft(multiples, 2 * n) * shares[:, None]
        gains = quietness.best_weights(np.fft.irfft(parts)[..., :n], STIFFNESS)
        miss = np.abs(gains[1:-1] - 1).max()
        if miss < settled:
            break
        # On a strong earth the prediction grows faster than 1 / |W|^2, so step short.
        step = np.log(np.clip(gains, 0.03, min(4, 0.7 / reflected + 0.4))) / 2
        logs -= (1 - 0.7 * reflected) * step
    gain_db = quietness.gain_db(multiples)
    if gain_db < LEAST_GAIN_DB:
        reason = f"the best scale makes the data only {max(gain_db, 0):.2f} dB quieter"
        return in_doubt(reason, gain_db)
    if miss > 10 * SETTLED:
        return in_doubt(f"the scale had not settled after {ROUNDS} rounds", gain_db)
    return _Scale(wavelet, reflected, gain_db, "")
