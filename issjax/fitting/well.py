"""Wavelet, scale, gain and Q from a well: those with which the trace peels to the log.

The log's reflection coefficients are recorded as `W(f) t^P exp(-pi f t / Q)`, and compared with
the trace's reflectivity. Peeling the trace, rather than modelling the log's multiples, also
accounts for the layers above the log, which no log has measured.

The two are compared by their local amplitude spectra, in whose logarithm the unknowns are linear.
The solver's misfit compares waveforms, and would dim the wavelet by as much as the log misties.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy.ndimage import gaussian_filter1d
from scipy.optimize import lsq_linear
from scipy.signal import hilbert, resample

from issjax import modelling
from issjax.fitting.alignment import PIECE, Alignment, align, align_near
from issjax.fitting.spectrum import Spectrum, estimate_spectrum
from issjax.fitting.well_log import TimedLog
from issjax.prediction.reflectivity import peeled_reflectivity
from issjax.transforms.recording import LARGEST_POWER, Recording

SAMPLES_A_PERIOD = 12
FEWEST_PIECES = 5
LEAST_SIGNIFICANCE, LEAST_CORRELATION = 4.0, 0.6
LEAST_NEAR_SIGNIFICANCE = 3.5
"""Near check shots' times, where a wrong log passes fewer than one time in twenty."""
WATER_LEVEL = 0.03
LARGEST_Q = 2000.0
STEPS = 8
UNKNOWNS = np.array(
    [
        [0, 100, -np.inf, np.inf],  # the logarithm of the wavelet's scale
        [0, 0.5, -np.inf, np.inf],  # the slope of its log spectrum against frequency
        [0, 0.5, -np.inf, np.inf],  # and against log frequency
        [1, 2, -LARGEST_POWER, LARGEST_POWER],  # P
        [0.006, 0.006, 1 / LARGEST_Q, 1 / 20],  # 1 / Q
    ]
)
"""For each, its prior's mean and standard deviation, and its lowest and highest value."""
FREEDOM, LEAST_MISFIT = 8, 0.03
"""Degrees of freedom in a cell, and the least share of it that no tie explains."""
OUTLIER = 0.3
"""Cells whose log amplitude ratio is further than this from the usual count less."""


@dataclass(frozen=True)
class Tie:
    """A log on its trace. The three traces share the data's time axis."""

    synthetic: np.ndarray
    """The log's primaries at full strength, with the wavelet, gain and absorption found."""
    before: np.ndarray
    after: np.ndarray
    """The trace's reflectivity."""
    times: np.ndarray
    inside: np.ndarray
    """Where the log lies, but for its gaps."""
    wavelet: np.ndarray
    gain: float
    q: float
    alignment: Alignment
    log: TimedLog
    row_times: np.ndarray
    """The time on the trace of each row of the log."""
    coefficients: np.ndarray
    """The log's reflection coefficients on the trace's samples, as sampled for the synthetic."""

    def correlation(self, trace: np.ndarray, synthetic: np.ndarray | None = None) -> float:
        """With a synthetic, both balanced by the primaries' strength over about a second."""
        synthetic = self.synthetic if synthetic is None else synthetic
        if not np.any(synthetic * trace * self.inside):
            return 0.0
        weight = self.inside / (self.strength + 1e-300)
        return float(np.corrcoef(weight * synthetic, weight * trace)[0, 1])

    def with_multiples(self) -> np.ndarray:
        """The synthetic with the multiples and transmission losses that the log itself makes."""
        samples, dt = len(self.times), float(self.times[1] - self.times[0])
        axis: dict[str, Any] = {"dt": dt, "wavelet": self.wavelet}
        layers = np.tanh(self.coefficients), dt * np.arange(samples)
        response = modelling.trace(*layers, samples=samples, **axis).data
        recording = Recording.of(samples, start=self.times[0], gain=self.gain, q=self.q, **axis)
        return np.asarray(recording.apply(response), float)

    def time_depth(self) -> np.ndarray:
        """Rows of depth along the hole, vertical depth and two-way time."""
        return np.column_stack([self.log.depth, self.log.vertical_depth, self.row_times])

    @property
    def best_correlation(self) -> float:
        """A log that overstates the reflectivity may tie the trace better before it is peeled."""
        return max(self.correlation(self.before), self.correlation(self.after))

    @property
    def strength(self) -> np.ndarray:
        width = max(self.inside.sum() / 6, 1)
        power = gaussian_filter1d(self.inside * self.synthetic**2, width)
        return np.sqrt(power / (gaussian_filter1d(1.0 * self.inside, width) + 1e-9))

    @property
    def holds(self) -> bool:
        significance = self.alignment.significance
        if self.alignment.is_near:
            return significance >= LEAST_NEAR_SIGNIFICANCE and bool(self.inside.any())
        return significance >= LEAST_SIGNIFICANCE and self.best_correlation >= LEAST_CORRELATION


def _resampling(spectrum: Spectrum) -> tuple[int, int]:
    """Factors up and down that give the alignment about `SAMPLES_A_PERIOD`."""
    wanted = SAMPLES_A_PERIOD * spectrum.centre * spectrum.dt
    return max(round(wanted), 1), max(int(1 / wanted), 1)


def shortest_tie(spectrum: Spectrum) -> float:
    """In seconds. Anything shorter fits as well by chance."""
    finer, coarser = _resampling(spectrum)
    return FEWEST_PIECES * PIECE * spectrum.dt * coarser / finer


def tie_log(
    log: TimedLog,
    trace: np.ndarray,
    spectrum: Spectrum,
    start: float = 0.0,
    gain: float | None = None,
    q: float | None = None,
) -> Tie | None:
    """Tie `log` to `trace`, whose first sample is at `start` seconds. None if either is too short.

    A calibrated log is tied near its own times. Unless it ties well there, the whole trace is
    searched too, since the check shots may have another datum.

    Args:
        spectrum: of the data near the well.
        gain: P if it is known, and likewise `q`.
    """
    finer, coarser = _resampling(spectrum)
    step = spectrum.dt * coarser / finer
    impedance, measured = log.sampled(step / 2)
    if min(measured.sum() * step / 2, len(trace) * spectrum.dt) < shortest_tie(spectrum):
        return None
    # The last piece is filled up as if by a gap.
    spare = 0, -len(impedance) % (2 * PIECE)
    impedance, measured = np.pad(impedance, spare, "edge"), np.pad(measured, spare)
    measured = gaussian_filter1d(measured, SAMPLES_A_PERIOD / 2)  # a short gap does no harm

    unit = np.abs(trace).max()
    fit = _Fit(log, trace / unit, spectrum, start, impedance, measured, step, gain, q)
    if log.is_calibrated:
        tie = fit.tied(round((log.times[0] - start) / step))
        is_good = tie.holds and tie.best_correlation >= LEAST_CORRELATION
        if not is_good and (elsewhere := fit.tied(None)).holds:
            tie = elsewhere
    else:
        tie = fit.tied(None)
    scaled = {name: unit * getattr(tie, name) for name in ("synthetic", "after", "wavelet")}
    return replace(tie, before=trace, **scaled)


def _filtered(series: np.ndarray, step: float, spectrum: Spectrum) -> np.ndarray:
    """`series`, sampled every `step` seconds, with the data's amplitude spectrum."""
    size = 2 * len(series)
    shape = np.interp(
        np.fft.rfftfreq(size, step), spectrum.frequencies, spectrum.amplitude, right=0
    )
    return np.fft.irfft(np.fft.rfft(series, size) * shape, size)[: len(series)]


@dataclass(frozen=True)
class _Fit:
    """A log and a trace, with the steps that align them and fit the `UNKNOWNS`."""

    log: TimedLog
    trace: np.ndarray
    spectrum: Spectrum
    start: float
    impedance: np.ndarray
    """Twice in each `step` of the alignment."""
    measured: np.ndarray
    """On the same samples: 1 where the log was measured, and 0 in a gap."""
    step: float
    gain: float | None
    q: float | None

    def tied(self, expected: int | None) -> Tie:
        """The best tie, with the log's top near the step `expected`, or anywhere."""
        first = self.aligned(self.trace, expected)
        unknowns = np.array([0, 0, 0, self.gain or 0, 1 / (self.q or LARGEST_Q)])
        unknowns = self.refined(unknowns, first, peeled=False)
        unknowns = self.refined(unknowns, first, peeled=True)
        # Without its multiples the trace aligns better. The first alignment stays the judge.
        second = self.aligned(self.tie(unknowns, first).after, expected)
        second = replace(second, significance=first.significance)
        return self.tie(self.refined(unknowns, second, peeled=True), second)

    def aligned(self, data: np.ndarray, expected: int | None) -> Alignment:
        finer, coarser = _resampling(self.spectrum)
        resampled = resample(np.pad(data, (0, 64)), (len(data) + 64) * finer)[::coarser]
        coefficients, measured = np.gradient(self.impedance) / 2, self.measured[::2]
        if expected is None:
            plain = _filtered(coefficients, self.step / 2, self.spectrum)[::2]
            return align(plain, resampled, measured)
        # Its place being known, the synthetic can have the spectrum that absorption leaves there.
        there = resampled[max(expected, 0) : max(expected + len(measured), 0)]
        is_enough = np.count_nonzero(there) >= FEWEST_PIECES * PIECE
        spectrum = estimate_spectrum(there, dt=self.step) if is_enough else self.spectrum
        plain = _filtered(coefficients, self.step / 2, spectrum)[::2]
        return align_near(plain, resampled, measured, expected)

    def tie(self, unknowns: np.ndarray, alignment: Alignment) -> Tie:
        dt, samples = self.spectrum.dt, len(self.trace)
        wavelet = self._wavelet(unknowns, alignment.phase)
        knots = self.step * alignment.knots
        fine = max(round(2 * dt / self.step), 1)
        at = np.interp(dt / fine * np.arange(2 * fine * samples), knots, np.arange(len(knots)))
        impedance = np.interp(2 * PIECE * at, np.arange(len(self.impedance)), self.impedance)
        coefficients = np.fft.irfft(np.fft.rfft(np.gradient(impedance) / 2), 2 * samples)

        gain, q = unknowns[3], 1 / max(unknowns[4], 1 / LARGEST_Q)
        axis = dt, self.start, self.spectrum.band
        synthetic, after = _recorded(self.trace, coefficients[:samples], wavelet, gain, q, *axis)
        times = dt * np.arange(samples)
        measured = np.interp(2 * PIECE * at, np.arange(len(self.measured)), self.measured)
        inside = (times >= knots[0]) & (times <= knots[-1]) & (measured[::fine][:samples] > 0.5)
        pieces = (self.log.times - self.log.times[0]) / (PIECE * self.step)
        row_times = self.start + np.interp(pieces, np.arange(len(knots)), knots)
        traces = np.asarray(synthetic, float), self.trace, np.asarray(after, float)
        return Tie(
            *traces,
            self.start + times,
            inside,
            wavelet,
            gain,
            q,
            alignment,
            self.log,
            row_times,
            coefficients[:samples],
        )

    def refined(self, unknowns: np.ndarray, alignment: Alignment, peeled: bool) -> np.ndarray:
        """Gauss-Newton steps on `log(trace / synthetic)`, which is linear in the unknowns."""
        free = np.array([True, True, True, self.gain is None, self.q is None])
        mean, deviation, lowest, highest = UNKNOWNS.T
        # A stronger wavelet also restores less transmission, so whole steps would overshoot.
        damping = 0.5 if peeled else 1.0
        for _ in range(STEPS):
            tie = self.tie(unknowns, alignment)
            if not tie.inside.any():  # check shots may put the log beyond the trace's end
                break
            slopes, ratios = self._equations(tie, tie.after if peeled else tie.before)
            slopes = np.vstack([slopes, np.diag(1 / deviation)])
            ratios = np.append(ratios, (mean - unknowns) / deviation)
            bounds = (lowest - unknowns)[free], (highest - unknowns)[free]
            unknowns = unknowns.copy()
            unknowns[free] += damping * lsq_linear(slopes[:, free], ratios, bounds, "bvls").x
        return unknowns

    def _wavelet(self, unknowns: np.ndarray, phase: float) -> np.ndarray:
        spectrum = self.spectrum
        colour = np.exp(unknowns[:3] @ self._colours(spectrum.frequencies))
        half = min(round(8 / spectrum.centre / spectrum.dt), len(self.trace) // 2)
        padded = np.pad(spectrum.wavelet(half, colour), 4 * half)
        return (hilbert(padded) * np.exp(1j * phase)).real[4 * half : -4 * half]

    def _colours(self, frequencies: np.ndarray) -> np.ndarray:
        """[term, frequency] of the log of what turns the data's spectrum into the source's."""
        relative = np.clip(frequencies, self.spectrum.centre / 5, self.spectrum.band[1])
        relative = relative / self.spectrum.centre
        return np.array([np.ones_like(relative), relative - 1, np.log(relative)])

    def _equations(self, tie: Tie, trace: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """One weighted equation for each cell of time and frequency within the log."""
        dt, period = self.spectrum.dt, 1 / self.spectrum.centre
        centres = tie.times[tie.inside][:: max(round(2 * period / dt), 1)]
        frequencies = np.linspace(0.3, 2, 8) / period
        # The log's ends lack the reflections just outside it.
        clear = gaussian_filter1d(1.0 * tie.inside, 2 * period / dt, mode="constant") ** 8
        windows = np.exp(-0.5 * ((tie.times - centres[:, None]) / (2 * period)) ** 2) * clear
        offsets = (np.fft.rfftfreq(len(trace), dt) - frequencies[:, None]) * period / 0.15
        bands = np.exp(-0.5 * offsets**2)

        def product(a: np.ndarray, b: np.ndarray) -> np.ndarray:
            cross = np.fft.rfft(windows * a) * np.fft.rfft(windows * b).conj()
            return np.abs(cross @ bands.T) + 1e-30

        recorded, modelled = product(trace, trace), product(tie.synthetic, tie.synthetic)
        ratios = 0.5 * np.log(recorded / modelled)
        # A ratio's variance goes as the share of the cell that the two do not have in common.
        coherence = product(trace, tie.synthetic) ** 2 / (recorded * modelled)
        weights = coherence * np.sqrt(FREEDOM / (1 - coherence + LEAST_MISFIT))
        weights /= np.hypot(1, (ratios - np.median(ratios)) / OUTLIER)
        t, f = (x.ravel() for x in np.meshgrid(centres, frequencies, indexing="ij"))
        slopes = np.vstack([self._colours(f), np.log(np.maximum(t, period)), -np.pi * f * t])
        return (slopes * weights.ravel()).T, (ratios * weights).ravel()


@partial(jax.jit, static_argnums=(5, 6, 7))
def _recorded(
    trace: Array,
    coefficients: Array,
    wavelet: Array,
    gain: Array,
    q: Array,
    dt: float,
    start: float,
    band: tuple[float, float],
) -> tuple[Array, Array]:
    """The synthetic of `coefficients`, and the reflectivity of `trace`."""
    known: dict[str, Any] = {"dt": dt, "start": start, "wavelet": wavelet, "gain": gain, "q": q}
    half = len(wavelet) // 2
    primaries = jnp.convolve(coefficients, wavelet, precision="highest")[half : half + len(trace)]
    synthetic = Recording.of(len(trace), **known).apply(primaries)
    peeled = peeled_reflectivity(trace, **known, band=band, water_level=WATER_LEVEL)
    return synthetic, peeled.traces
