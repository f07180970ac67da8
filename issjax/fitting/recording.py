"""Wavelet, gain and absorption of a finely layered stack, from its multiples.

The model is `data = G(t, f) b`, and a multiple is G times a product of three factors of
`data / G`. So the multiples that the data hold fix G, its scale included. Its logarithm is a first
guess plus a few smooth terms, found by Gauss-Newton steps on the whitened residual. A prior holds
each term near zero wherever the data say little.

This is NumPy but for the series: it runs once, and compiling would cost more than it saves.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import fft

from issjax.counting import round_up
from issjax.fitting.coherence import denoised
from issjax.fitting.decay import end_fade, estimate_decay, first_arrivals, mean_period
from issjax.fitting.recording_terms import RecordingFamily, Term
from issjax.fitting.spectrum import Spectrum
from issjax.fitting.trial_traces import (
    after_first_break,
    all_orders,
    filter_matrix,
    resampled_to_band,
    rough_attenuator,
)
from issjax.fitting.whitening import Agreement, Whitening

FIRST_REFLECTED = 0.12
"""Share of the incident energy in the band that the earth is first taken to send back."""
STEPS, STEPS_TO_A_JACOBIAN = 4, 2
"""Further steps only follow the model's errors, and leave more multiples."""
LONGEST_STEP = 0.15
"""Of log G, in the root-mean-square. The series is cubic, and a strong earth near its limit."""
SETTLED = 0.03
"""A step that changes the prediction by a smaller share is the last."""
MOST_CLIPPED = 0.025
"""Share of the energy by which `|b(f)|` may pass 1, which no earth can."""
CAUTION = 4
"""Times the measured variance of chance. The rest stands for the errors of the model itself."""
NUDGE = 0.03
WAVELET_PERIODS = 12
LEAST_LOSS = 2e-4
DECIBELS = 20 / math.log(10)

Predictor = Callable[[np.ndarray, float], np.ndarray]


@dataclass(frozen=True)
class RecordingFit:
    """G, as the parameters that `Recording.of` and the series take."""

    wavelet: np.ndarray
    gain: float
    gain_curve: np.ndarray | None
    q: float
    reflected: float


class Trial(NamedTuple):
    """The model's prediction for one set of weights, with what it was made from."""

    weights: np.ndarray
    response: np.ndarray
    """b, the deconvolved traces."""
    series: np.ndarray
    """The multiples of b."""
    multiples: np.ndarray
    """The same as they are recorded."""
    record: np.ndarray
    """G as a matrix, [response time, recorded time]."""
    flatten: np.ndarray
    """A matrix that gives recorded traces a flat spectrum, as far as the noise allows."""


class RecordingModel:
    """A sample of traces, and the family of G that is fitted to it.

    `gain` and `q` are kept if they are given. `start` is the first sample's time, and the other
    arguments are the parameters of the same names.
    """

    def __init__(
        self,
        traces: np.ndarray,
        *,
        dt: float,
        start: float,
        top: float,
        epsilon: float,
        water_level: float,
        first_break: float,
        gain: float | None = None,
        q: float | None = None,
    ) -> None:
        self._dt, self._unit = dt, float(np.abs(traces).max())
        self.data, self._times = resampled_to_band(traces / self._unit, dt, start, top)
        self._step = float(self._times[1] - self._times[0])
        self._period = mean_period(self.data)
        self._epsilon, self._noise = epsilon / self._step, water_level
        self._onset = int(np.median(first_arrivals(self.data)))
        self._fade = end_fade(len(self._times), self._period)
        self._arrived = after_first_break(self.data, first_break)
        places = np.rint((self._times - start) / dt).astype(int).clip(max=traces.shape[1] - 1)
        self._live = self._arrived * (traces[:, places] != 0)

        loss = None if q is None else 1 / q
        guess = estimate_decay(self.data, self._times, self._period, self._onset, loss)
        self._size = 2 * (len(guess.frequencies) - 1)
        power = guess.gain if gain is None else gain
        self._family = RecordingFamily(
            guess, self._times, self._onset, power, gain is None, q is None
        )
        self._source_data = self.data
        reflected = _reflected(self._response(np.zeros(len(self._family.terms))))
        self._family = replace(self._family, log_scale=math.log(reflected / FIRST_REFLECTED) / 2)

    def first_trial(self) -> Trial:
        """The first guess, which owes nothing to the multiples and so can be evidence for them."""
        return self._trial(np.zeros(len(self._family.terms)), rough_attenuator)

    def agreement(self, trial: Trial) -> Agreement:
        flat = self._flattened(np.array([self.data, trial.multiples]), trial)
        whitening = Whitening(flat[0], self._live, self._period, self._epsilon)
        return whitening.agreement(*whitening(flat))

    def fitted(self, trial: Trial) -> Trial:
        """The most probable weights, by Gauss-Newton steps from `trial`."""
        # Noise in the prediction would draw the fit towards predicting less.
        self._source_data = denoised(self.data, self._period, self._noise)
        trial = self._trial(trial.weights)
        stiffness = np.array([term.prior for term in self._family.terms]) ** -2.0
        for count in range(STEPS):
            residual = self._flattened(self.data - trial.multiples, trial)
            if count % STEPS_TO_A_JACOBIAN == 0:
                jacobian = self._jacobian(trial)
                whitening = Whitening(residual, self._live, self._period, self._epsilon)
            white = whitening(np.concatenate([residual[None], self._flattened(jacobian, trial)]))
            rows = white.reshape(len(white), -1)
            products = (rows[1:] @ rows.T).astype(float)
            gradient, normal = products[:, 0], products[:, 1:]
            # Samples are still not independent, so chance's measured spread scales the data's say.
            variance = whitening.agreement(white[0], white[1]).error ** 2 * normal[0, 0] * CAUTION
            if not 0 < variance < math.inf:
                break
            posterior = normal / variance + np.diag(stiffness)
            step = np.linalg.solve(posterior, gradient / variance - stiffness * trial.weights)
            # The first term is the scale, and the prediction goes as its inverse square.
            change = 2 * math.sqrt(max(step @ normal @ step, 0) / normal[0, 0])
            trial = self._trial(self._stepped(trial.weights, step, change))
            if change < SETTLED:
                break
        return trial

    def result(self, trial: Trial) -> RecordingFit:
        log_gain, log_source, loss = self._family.parts(trial.weights)
        gain, curve = self._family.gain, None
        if self._family.free_gain:
            gain = round(float(np.clip(gain + trial.weights[1], -4, 5)), 2)
            times = np.union1d(self._family.gain_knots(), self._times[[0, -1]]).round(9)
            rest = np.interp(times, self._times, log_gain - gain * self._family.guess.log_times)
            log_source = log_source + rest.mean()
            curve = np.stack([times, (DECIBELS * (rest - rest.mean())).round(2)], 1)
            curve = curve[np.append(True, np.diff(times) > 0)]

        source = self._unit * np.exp(log_source)
        # The fit's frequencies continue, at the same spacing, up to the recording's own Nyquist.
        native = np.zeros(round(self._size * self._step / self._dt) // 2 + 1)
        native[: len(source)] = source
        spectrum = Spectrum(self._dt, native, 0.0)
        # Lengths in steps let similar wavelets share one compiled program.
        half = round_up(round(WAVELET_PERIODS / spectrum.centre / self._dt), 32)
        half = min(half, len(native) - 2)
        q = float(f"{1 / loss:.3g}") if loss > LEAST_LOSS else math.inf
        return RecordingFit(spectrum.wavelet(half), gain, curve, q, _reflected(trial.response))

    # The model

    def _filters(self, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """g(t); the rest of G, [time, frequency]; and its power with a peak of 1 at each time."""
        log_gain, log_source, loss = self._family.parts(weights)
        cycles = np.outer(np.maximum(self._times, 0), self._family.guess.frequencies)
        log_filter = (log_source - np.pi * loss * cycles).astype(np.float32)
        top = log_filter.max(1, keepdims=True)
        shape = np.exp(np.maximum(log_filter - top, -15))
        return np.exp(log_gain).astype(np.float32), shape * np.exp(top), shape**2

    def _log_amplitude(self, weights: np.ndarray) -> np.ndarray:
        gain, filters, _ = self._filters(weights)
        return np.log(gain)[:, None] + np.log(filters)

    def _response(self, weights: np.ndarray) -> np.ndarray:
        """b, by the same Wiener gains as `Recording.undo` and the series' deconvolution."""
        gain, filters, power = self._filters(weights)
        source = np.exp(self._family.parts(weights)[1])
        source = (source / source.max()).astype(np.float32)
        wiener = power / (power + self._noise**2) * source**4 / (source**4 + self._noise**4)
        return (
            (self._source_data * self._fade / gain)
            @ filter_matrix(wiener / filters).T
            * self._arrived
        )

    def _trial(self, weights: np.ndarray, predict: Predictor = all_orders) -> Trial:
        gain, filters, power = self._filters(weights)
        response = self._response(weights)
        series, record = predict(response, self._epsilon), filter_matrix(filters) * gain
        flatten = filter_matrix(np.sqrt(power) / (power + 2 * max(self._noise, 0.05) ** 2)).T
        flatten *= (self._fade / gain * gain.mean())[:, None]
        return Trial(weights, response, series, series @ record, record, flatten)

    # The descent

    def _flattened(self, sections: np.ndarray, trial: Trial) -> np.ndarray:
        return (sections.reshape(-1, sections.shape[-1]) @ trial.flatten).reshape(sections.shape)

    def _weighted(self, traces: np.ndarray, term: Term) -> np.ndarray:
        if term.over_frequency is not None:
            spectra = fft.rfft(traces, self._size) * term.over_frequency.astype(np.float32)
            traces = fft.irfft(spectra, self._size)[:, : traces.shape[1]]
        return traces if term.over_time is None else traces * term.over_time.astype(np.float32)

    def _jacobian(self, trial: Trial) -> np.ndarray:
        """[term, trace, time]: how the recorded multiples change with each weight."""
        columns: list[np.ndarray] = []
        for term in self._family.terms:
            if columns and term.over_time is None:
                # A multiple's three subevents share its frequency, so a filter acts as the scale.
                columns.append(self._weighted(columns[0], term))
                continue
            direction = self._weighted(trial.response, term)
            nudge = NUDGE * math.sqrt(_reflected(trial.response) / _reflected(direction))
            nudged = all_orders(trial.response - nudge * direction, self._epsilon)
            change = (nudged - trial.series) / nudge + self._weighted(trial.series, term)
            columns.append(change @ trial.record)
        return np.array(columns)

    def _stepped(self, weights: np.ndarray, step: np.ndarray, change: float) -> np.ndarray:
        """`weights` after as much of `step` as the series stays linear and the earth possible."""
        before, after = self._log_amplitude(weights), self._log_amplitude(weights + step)
        low, *_, high = np.searchsorted(
            self._family.guess.frequencies, self._family.spectrum_knots()
        )
        length = (after - before)[self._onset :, low : high + 1].std()
        step = step / max(1, length / LONGEST_STEP, change / (4 * LONGEST_STEP))
        for _ in range(3):
            power = np.abs(fft.rfft(self._response(weights + step), self._size)) ** 2
            if np.maximum(power - 1, 0).sum() < MOST_CLIPPED * power.sum():
                break
            step = step / 2
        return weights + step


def _reflected(responses: np.ndarray) -> float:
    return float(np.sum(responses.astype(float) ** 2) / len(responses)) + 1e-30
