"""The wavelet's scale, and the finer shape of its spectrum, from the multiples themselves.

Predicted multiples go as `1 / |W|^2`. So the gain that best matches them to the data, at each
frequency, says how far off the wavelet is; correcting it and predicting again settles in a
few rounds. They start from a weak earth, where the series is safe.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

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
    spectrum = estimate_spectrum(data, dt=dt)
    traces = np.asarray(data, float).reshape(-1, np.shape(data)[-1])
    unit = np.abs(traces).max()
    onset = np.argmax(np.abs(traces).max(0) > 0.01 * unit)
    traces = traces[:, : onset + round(LONGEST_RECORD / spectrum.centre / dt)] / unit
    epsilon = min(spectrum.epsilon, traces.shape[1] * dt / 4) if epsilon is None else epsilon
    band = spectrum.band if band is None else band
    wavelet, reflected, gain_db, doubt = _fit_scale(traces, spectrum, epsilon, band)
    return WaveletFit(
        unit * wavelet,
        epsilon,
        band,
        spectrum.water_level,
        spectrum.noise,
        reflected,
        gain_db,
        doubt,
    )


def _fit_scale(
    traces: np.ndarray, spectrum: Spectrum, epsilon: float, band: Any
) -> tuple[np.ndarray, float, float, str]:
    n, dt = traces.shape[1], spectrum.dt
    half = min(round(PERIODS / spectrum.centre / dt), n)
    quietness = Quietness(traces, spectrum)
    energy = np.sum(traces**2) / traces.any(1).sum()

    def hats(frequencies: np.ndarray) -> np.ndarray:
        at = frequencies / spectrum.centre
        return np.array([np.interp(at, KNOTS, row) for row in np.eye(len(KNOTS))])

    def wavelet_of(logs: np.ndarray) -> tuple[np.ndarray, float]:
        wavelet = spectrum.wavelet(half, np.exp(logs @ hats(spectrum.frequencies)))
        return wavelet, float(energy / np.sum(wavelet**2))

    logs = np.full(len(KNOTS), np.log(wavelet_of(np.zeros(len(KNOTS)))[1] / FIRST_REFLECTED) / 2)
    weak = wavelet_of(logs)
    for _ in range(ROUNDS):
        wavelet, reflected = wavelet_of(logs)
        if reflected < LEAST_REFLECTED:
            return *weak, 0.0, "the predicted multiples are not found in the data"
        prediction = predict_1d(
            traces,
            dt=dt,
            epsilon=epsilon,
            method="all-orders",
            wavelet=wavelet,
            band=band,
            water_level=spectrum.water_level,
            full_output=True,
        )
        if reflected > MOST_REFLECTED or np.mean(prediction.converged) < 0.5:
            return (
                *weak,
                0.0,
                "the multiples are stronger than any earth with these primaries gives",
            )
        multiples = np.asarray(prediction.multiples, float)
        parts = np.fft.rfft(multiples, 2 * n) * hats(np.fft.rfftfreq(2 * n, dt))[:, None]
        gains = quietness.best_weights(np.fft.irfft(parts)[..., :n], STIFFNESS)
        miss = np.abs(gains[1:-1] - 1).max()
        if miss < SETTLED:
            break
        # On a strong earth the prediction grows faster than 1 / |W|^2, so step short.
        logs -= (
            (1 - 0.7 * reflected) * np.log(np.clip(gains, 0.03, min(4, 0.7 / reflected + 0.4))) / 2
        )
    gain_db = quietness.gain_db(multiples)
    if gain_db < LEAST_GAIN_DB:
        return (
            *weak,
            gain_db,
            f"the best scale makes the data only {max(gain_db, 0):.2f} dB quieter",
        )
    if miss > 10 * SETTLED:
        return *weak, gain_db, f"the scale had not settled after {ROUNDS} rounds"
    return wavelet, reflected, gain_db, ""
