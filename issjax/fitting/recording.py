"""Wavelet, gain and absorption of a finely layered stack, from its multiples.

The model is `data = G(t, f) b`, and a multiple is G times a product of three factors of
`data / G`. So the multiples that the data hold fix G, its scale included. Its logarithm is a first
guess plus a few smooth terms, found by Gauss-Newton steps on the whitened residual. A prior holds
each term near zero wherever the data say little.

This is NumPy but for the series: it runs once, and compiling would cost more than it saves.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy import fft

from issjax.arrays import hats
from issjax.counting import round_up
from issjax.fitting.coherence import analytic, denoised
from issjax.fitting.decay import end_fade, estimate_decay, first_arrivals, mean_period
from issjax.fitting.spectrum import Spectrum
from issjax.fitting.whitening import Agreement, Whitening
from issjax.series.arrivals import peeled_sum
from issjax.series.masks import Mask, Reach

FIRST_REFLECTED = 0.12
"""Share of the incident energy in the band that the earth is first taken to send back."""
SCALE_PRIOR, POWER_PRIOR, LOSS_PRIOR, TILT_PRIOR = 0.5, 0.7, 0.003, 0.25
"""Standard deviations of the log of the scale, of P, of 1 / Q and of a power of frequency."""
SPECTRUM_KNOTS, SPECTRUM_PRIOR = 6, 0.2
GAIN_KNOTS, GAIN_PRIOR = 6, 0.15
STEPS, STEPS_TO_A_JACOBIAN = 6, 3
LONGEST_STEP = 0.15
"""Of log G, in the root-mean-square. The series is cubic, and a strong earth near its limit."""
SETTLED = 0.03
"""A step that changes the prediction by a smaller share is the last."""
MOST_CLIPPED = 0.04
"""Share of the energy by which `|b(f)|` may pass 1, which no earth can."""
NUDGE = 0.03
MOST_SAMPLES, PADDED_TO, BLOCK = 1536, 256, 32
WAVELET_PERIODS = 12
LEAST_LOSS = 2e-4
DECIBELS = 20 / math.log(10)


class Term(NamedTuple):
    """`over_time(t) * over_frequency(f)`, a part of log G. None is 1 throughout."""

    over_time: np.ndarray | None
    over_frequency: np.ndarray | None
    prior: float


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
        self._record = start, start + dt * traces.shape[1]
        self.data, self._times = _resampled(traces / self._unit, dt, start, top)
        self._step = float(self._times[1] - self._times[0])
        self._period = mean_period(self.data)
        self._epsilon, self._noise = epsilon / self._step, water_level
        self._onset = int(np.median(first_arrivals(self.data)))
        self._fade = end_fade(len(self._times), self._period)
        self._arrived = _after_first_break(self.data, first_break)
        places = np.rint((self._times - start) / dt).astype(int).clip(max=traces.shape[1] - 1)
        self._live = self._arrived * (traces[:, places] != 0)

        loss = None if q is None else 1 / q
        guess = estimate_decay(self.data, self._times, self._period, self._onset, loss)
        self._guess, self._size = guess, 2 * (len(guess.frequencies) - 1)
        self._gain = guess.gain if gain is None else gain
        self._free_gain, self._free_loss = gain is None, q is None
        self._terms = self._all_terms()
        self._log_scale, self._source_data = 0.0, self.data
        reflected = _reflected(self._response(np.zeros(len(self._terms))))
        self._log_scale = math.log(reflected / FIRST_REFLECTED) / 2

    def first_trial(self) -> Trial:
        """The first guess, which owes nothing to the multiples and so can be evidence for them."""
        return self._trial(np.zeros(len(self._terms)))

    def agreement(self, trial: Trial) -> Agreement:
        flat = self._flattened(np.array([self.data, trial.multiples]), trial)
        whitening = Whitening(flat[0], self._live, self._period, self._epsilon)
        return whitening.agreement(*whitening(flat))

    def fitted(self, trial: Trial) -> Trial:
        """The most probable weights, by Gauss-Newton steps from `trial`."""
        # Noise in the prediction would draw the fit towards predicting less.
        self._source_data = denoised(self.data, self._period, self._noise)
        trial = self._trial(trial.weights)
        stiffness = np.array([term.prior for term in self._terms]) ** -2.0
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
            variance = whitening.agreement(white[0], white[1]).error ** 2 * normal[0, 0]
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
        log_gain, log_source, loss = self._parts(trial.weights)
        gain = round(self._gain + (trial.weights[1] if self._free_gain else 0), 2)
        curve = None
        if self._free_gain:
            gain = float(np.clip(gain, -4, 5))
            times = np.union1d(self._gain_knots(), self._times[[0, -1]]).round(9)
            rest = np.interp(times, self._times, log_gain - gain * self._guess.log_times)
            log_source = log_source + rest.mean()
            curve = np.stack([times, (DECIBELS * (rest - rest.mean())).round(2)], 1)
            curve = curve[np.append(True, np.diff(times) > 0)]

        source = self._unit * np.exp(log_source)
        # The fit's frequencies continue, at the same spacing, up to the recording's own Nyquist.
        native = np.zeros(round(self._size * self._step / self._dt) // 2 + 1)
        native[: len(source)] = source
        spectrum = Spectrum(self._dt, native, 0.0)
        half = min(round(WAVELET_PERIODS / spectrum.centre / self._dt), len(native) - 2)
        q = float(f"{1 / loss:.3g}") if loss > LEAST_LOSS else math.inf
        return RecordingFit(spectrum.wavelet(half), gain, curve, q, _reflected(trial.response))

    # The model

    def _all_terms(self) -> list[Term]:
        """The scale comes first, and then P if it is free."""
        guess, times, f = self._guess, self._times, self._guess.frequencies
        # Terms pivot about the shallow generators, which keeps them apart from the scale.
        pivot = self._onset + round(0.15 * (len(times) - self._onset))
        centre = np.average(f, weights=guess.source**2)
        terms = [Term(None, None, SCALE_PRIOR)]
        if self._free_gain:
            terms.append(Term(guess.log_times - guess.log_times[pivot], None, POWER_PRIOR))
            terms += [Term(x, None, GAIN_PRIOR) for x in hats(times, self._gain_knots())]
        if self._free_loss:
            delay = np.maximum(times, 0) - max(times[pivot], 0)
            terms.append(Term(-np.pi * delay, f - centre * self._free_gain, LOSS_PRIOR))
        knots = self._spectrum_knots()
        terms.append(Term(None, np.log(np.maximum(f, knots[0]) / centre), TILT_PRIOR))
        return terms + [Term(None, x, SPECTRUM_PRIOR) for x in hats(f, knots)]

    def _gain_knots(self) -> np.ndarray:
        first, last = self._times[[self._onset, -1]]
        return first + (last - first) * np.linspace(0, 1, GAIN_KNOTS) ** 1.5

    def _spectrum_knots(self) -> np.ndarray:
        """At equal shares of the energy that is left a quarter of the way down the record."""
        f, time = self._guess.frequencies, max(self._times[-1], 0) / 4
        energy = np.cumsum(self._guess.source**2 * np.exp(-2 * np.pi * f * time * self._guess.loss))
        shares = np.linspace(0.02, 0.98, SPECTRUM_KNOTS)
        return np.maximum(np.interp(shares, energy / energy[-1], f), f[1])

    def _parts(self, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
        """log g(t), log W(f) and 1 / Q."""
        guess = self._guess
        log_gain = self._gain * guess.log_times
        log_source = np.log(guess.source + 1e-9) + self._log_scale
        loss = guess.loss
        for weight, (over_time, over_frequency, _) in zip(weights, self._terms, strict=True):
            if over_time is None:
                log_source = log_source + weight * (1 if over_frequency is None else over_frequency)
            elif over_frequency is None:
                log_gain = log_gain + weight * over_time
            else:
                # -pi (t - t0)(f - f0) is absorption, times a gain and a filter. Q stays positive.
                weight = max(weight, -loss)
                at_time_zero = over_time[0] + np.pi * max(self._times[0], 0)
                loss += weight
                log_gain = log_gain + weight * over_time * over_frequency[0]
                log_source = log_source + weight * at_time_zero * guess.frequencies
        return log_gain, log_source, loss

    def _filters(self, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """g(t); the rest of G, [time, frequency]; and its power with a peak of 1 at each time."""
        log_gain, log_source, loss = self._parts(weights)
        cycles = np.outer(np.maximum(self._times, 0), self._guess.frequencies)
        log_filter = (log_source - np.pi * loss * cycles).astype(np.float32)
        top = log_filter.max(1, keepdims=True)
        shape = np.exp(np.maximum(log_filter - top, -15))
        return np.exp(log_gain).astype(np.float32), shape * np.exp(top), shape**2

    def _response(self, weights: np.ndarray) -> np.ndarray:
        """b, by the same Wiener gains as `Recording.undo` and the series' deconvolution."""
        gain, filters, power = self._filters(weights)
        source = np.exp(self._parts(weights)[1])
        source = (source / source.max()).astype(np.float32)
        wiener = power / (power + self._noise**2) * source**4 / (source**4 + self._noise**4)
        return (self._source_data * self._fade / gain) @ _matrix(wiener / filters).T * self._arrived

    def _trial(self, weights: np.ndarray) -> Trial:
        gain, filters, power = self._filters(weights)
        response = self._response(weights)
        series, record = self._series(response), _matrix(filters) * gain
        flatten = _matrix(np.sqrt(power) / (power + 2 * max(self._noise, 0.05) ** 2)).T
        flatten *= (self._fade / gain * gain.mean())[:, None]
        return Trial(weights, response, series, series @ record, record, flatten)

    def _series(self, response: np.ndarray) -> np.ndarray:
        """All-orders, on shapes that are padded so that few need compiling."""
        count, samples = response.shape
        padded = np.zeros((round_up(count, BLOCK), round_up(samples, PADDED_TO)), np.float32)
        padded[:count, :samples] = response
        reach = Reach(1, round_up(math.ceil(1.5 * self._epsilon), 8), 1)
        blocks = padded.reshape(-1, BLOCK, padded.shape[1])
        results = [_all_orders(block, np.float32(self._epsilon), reach) for block in blocks]
        return np.concatenate(results)[:count, :samples]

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
        for term in self._terms:
            if columns and term.over_time is None:
                # A multiple's three subevents share its frequency, so a filter acts as the scale.
                columns.append(self._weighted(columns[0], term))
                continue
            direction = self._weighted(trial.response, term)
            nudge = NUDGE * math.sqrt(_reflected(trial.response) / _reflected(direction))
            nudged = self._series(trial.response - nudge * direction)
            change = (nudged - trial.series) / nudge + self._weighted(trial.series, term)
            columns.append(change @ trial.record)
        return np.array(columns)

    def _stepped(self, weights: np.ndarray, step: np.ndarray, change: float) -> np.ndarray:
        """`weights` after as much of `step` as the series stays linear and the earth possible."""
        before, after = (
            np.log(x[0][:, None] * x[1]) for x in map(self._filters, (weights, weights + step))
        )
        low, *_, high = np.searchsorted(self._guess.frequencies, self._spectrum_knots())
        length = (after - before)[self._onset :, low : high + 1].std()
        step = step / max(1, length / LONGEST_STEP, change / (4 * LONGEST_STEP))
        for _ in range(3):
            power = np.abs(fft.rfft(self._response(weights + step), self._size)) ** 2
            if np.maximum(power - 1, 0).sum() < MOST_CLIPPED * power.sum():
                break
            step = step / 2
        return weights + step


@jax.jit
def _all_orders(responses: Array, epsilon: Array, reach: Reach) -> Array:
    mask = Mask(jnp.full(1, epsilon), jnp.full(1, epsilon), reach)
    return -jax.vmap(lambda b: peeled_sum(b, mask, 2)[0])(responses)


def _reflected(responses: np.ndarray) -> float:
    return float(np.sum(responses.astype(float) ** 2) / len(responses)) + 1e-30


def _matrix(filters: np.ndarray) -> np.ndarray:
    """Row i is the zero-phase filter `filters[i]`, centred on sample i."""
    samples, pulses = len(filters), fft.irfft(filters.astype(np.float32))
    index = np.arange(samples)
    return np.take_along_axis(pulses, np.abs(index[:, None] - index), 1)


def _resampled(
    traces: np.ndarray, dt: float, start: float, top: float
) -> tuple[np.ndarray, np.ndarray]:
    """The stretch that is fitted, on the fewest samples that hold `top` hertz, and their times."""
    samples = traces.shape[1]
    size = 2 * fft.next_fast_len(samples * 5 // 8 + 1, real=True)
    coarse = min(2 * fft.next_fast_len(math.ceil(1.15 * top * size * dt), real=True), size)
    resampled = fft.irfft(fft.rfft(traces, size)[:, : coarse // 2 + 1], coarse)
    resampled = resampled[:, : (samples - 1) * coarse // size + 1].astype(np.float32)
    first = max(int(np.quantile(first_arrivals(resampled), 0.1)) - MOST_SAMPLES // 16, 0)
    resampled = resampled[:, first : first + MOST_SAMPLES]
    return resampled, start + (first + np.arange(resampled.shape[1])) * dt * size / coarse


def _after_first_break(traces: np.ndarray, share: float) -> np.ndarray:
    """0 ahead of each trace's first break and 1 after it, as in `Recording.undo`."""
    power = np.abs(analytic(traces)) ** 2
    threshold = share**2 * power.mean(1, keepdims=True) + 1e-30
    rise = np.minimum(np.maximum.accumulate(power, 1), threshold) / threshold
    return rise * rise * (3 - 2 * rise)
