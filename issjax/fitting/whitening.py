"""Comparing a prediction with data whose primaries are everywhere, and far stronger.

Least squares is efficient, and its errors can be trusted, only when what it leaves is white. So
both are weighted until the primaries are as nearly independent from sample to sample as they can
be made, and chance is then measured by sliding the prediction to later times.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import fft

from issjax.counting import spread_over
from issjax.fitting.coherence import FEWEST_TRACES, REACH, Neighbours, smoothed
from issjax.fitting.spectrum import Spectrum

MOST_TRACES = 128
FLATTEST = 0.15
"""Amplitude, against the spectrum's peak, under which flattening lifts no further."""
ENVELOPE_PERIODS = 3
QUIET = 0.02
"""Local power, against the usual at that time, under which a sample gains no more weight."""
ECHO_LAGS = 0.5, 4.0
"""In epsilons: the lags at which a prediction holds copies of the primaries."""
MOST_LAGS = 64
ZONES = 3
RIDGE = 0.01
CHANCE_LAGS = 2, 40
"""In periods: the delays at which a prediction can fit only by chance."""


class Agreement(NamedTuple):
    """How many times a prediction the data hold."""

    gain: float
    error: float
    """The standard deviation of `gain` by chance."""

    @property
    def significance(self) -> float:
        return self.gain / self.error


class Whitening:
    """The weighting of traces whose spectrum is already flat. Lengths are in samples."""

    def __init__(self, guide: np.ndarray, live: np.ndarray, period: float, epsilon: float) -> None:
        """`guide` [trace, time] is the best estimate of the primaries, and gives their dips."""
        self._period, self._epsilon, self._live = period, epsilon, live
        self._neighbours = None
        if len(guide) >= FEWEST_TRACES:
            self._neighbours = Neighbours(guide, 0.8 * period)
            self._live = live[REACH:-REACH]

    def __call__(self, sections: np.ndarray) -> np.ndarray:
        """`sections` [part, trace, time], weighted alike so that the first becomes white."""
        if self._neighbours:
            sections = np.array([self._neighbours(x) for x in sections])
        power = np.maximum(smoothed(sections[0] ** 2, ENVELOPE_PERIODS * self._period), 0)
        usual = smoothed(power.mean(0), 20 * self._period)
        floor = QUIET * np.maximum(usual, 1e-6 * usual.max()) + 1e-30
        return self._without_echoes(sections * (self._live / np.sqrt(power + floor)))

    def _without_echoes(self, sections: np.ndarray) -> np.ndarray:
        """Take out what delayed copies of the first section explain of each.

        The band's edges ring beyond epsilon, so a prediction holds faint late copies of the
        primaries, and these correlate with the primaries. Left in, they would dim the lowest
        frequencies in a fit, and pass for evidence.
        """
        samples = sections.shape[-1]
        first, last = (max(round(x * self._epsilon), 1) for x in ECHO_LAGS)
        lags = np.unique(np.linspace(first, last, MOST_LAGS).astype(int))
        delayed = np.pad(sections[0], ((0, 0), (last, 0)))
        edges = np.linspace(self._live.any(0).argmax(), samples, ZONES + 1).astype(int)
        result = sections.copy()
        for top, bottom in pairwise(edges):
            if len(delayed) * (bottom - top) < 20 * len(lags):
                continue  # so few samples could be fitted whole
            echoes = np.array(
                [delayed[:, last + top - k : last + bottom - k].ravel() for k in lags]
            )
            zone = sections[..., top:bottom].reshape(len(sections), -1)
            normal = (echoes @ echoes.T).astype(float)
            normal += (RIDGE * normal[0, 0] + 1e-30) * np.eye(len(lags))
            weights = np.linalg.solve(normal, echoes @ zone.T).astype(zone.dtype)
            result[..., top:bottom] -= (weights.T @ echoes).reshape(len(sections), -1, bottom - top)
        return result

    def agreement(self, data: np.ndarray, prediction: np.ndarray) -> Agreement:
        """Of two weighted sections. Earlier lags would not do: there it holds the primaries."""
        samples = data.shape[-1]
        energy = float(np.sum(prediction.astype(float) ** 2))
        size = fft.next_fast_len(2 * samples, real=True)
        cross = (fft.rfft(data, size).conj() * fft.rfft(prediction, size)).sum(0)
        # Entry k of this is the sum of data(t) prediction(t - k).
        correlation = fft.irfft(cross.conj().astype(complex), size)
        first, last = (round(x * self._period) for x in CHANCE_LAGS)
        lags = np.arange(min(first, samples // 4), min(last, samples // 3) + 1)
        # A delayed prediction loses its end, and with it some of its chance to correlate.
        kept = np.cumsum(np.sum(prediction.astype(float) ** 2, 0))[samples - 1 - lags].sum()
        if kept < 1e-20:
            return Agreement(0.0, np.inf)
        variance = max(np.sum(correlation[lags] ** 2) / kept, 1e-30)
        return Agreement(float(correlation[0] / energy), float(np.sqrt(variance / energy)))


def stationary_agreement(data: np.ndarray, multiples: np.ndarray, spectrum: Spectrum) -> Agreement:
    """Of any traces [..., time] and their prediction, flattened by one spectrum for all times."""
    samples = data.shape[-1]
    pair = np.array([data, multiples], float).reshape(2, -1, samples)
    pair = pair[:, pair[0].any(1)]
    if not pair[1].any():
        return Agreement(0.0, np.inf)
    pair = pair[:, spread_over(pair.shape[1], MOST_TRACES)] / np.abs(pair[0]).max()
    size = fft.next_fast_len(samples + samples // 4, real=True)
    amplitude = np.interp(
        np.fft.rfftfreq(size, spectrum.dt), spectrum.frequencies, spectrum.amplitude
    )
    flatten = amplitude / (amplitude**2 + max(spectrum.water_level, FLATTEST) ** 2)
    flat = fft.irfft(fft.rfft(pair, size) * flatten, size)[..., :samples].astype(np.float32)
    period = 1 / spectrum.centre / spectrum.dt
    whitening = Whitening(flat[0], pair[0] != 0, period, spectrum.epsilon / spectrum.dt)
    return whitening.agreement(*whitening(flat))
