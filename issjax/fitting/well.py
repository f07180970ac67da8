"""Wavelet, scale, gain and Q from a well: those with which the trace peels to the log.

The log's reflection coefficients are recorded as `W(f) t^P exp(-pi f t / Q)`, and compared with
the trace's reflectivity. Peeling the trace, rather than modelling the log's multiples, also
accounts for the layers above the log, which no log has measured.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy.integrate import cumulative_trapezoid
from scipy.ndimage import gaussian_filter1d, median_filter
from scipy.optimize import lsq_linear
from scipy.signal import hilbert, resample

from issjax.fitting.alignment import PIECE, Alignment, align
from issjax.fitting.spectrum import Spectrum
from issjax.prediction.reflectivity import peeled_reflectivity
from issjax.transforms.recording import LARGEST_POWER, Recording

SAMPLES_A_PERIOD = 12
FEWEST_PIECES = 5
LEAST_SIGNIFICANCE, LEAST_CORRELATION = 4.0, 0.6
WATER_LEVEL = 0.03
LARGEST_Q, SMALLEST_Q = 2000.0, 20.0
STEPS = 8
ROUGHNESS_ROWS, PADDING_ROUGHNESS = 101, 0.1
PRIOR_MEAN = np.array([0, 0, 0, 1.0, 0.006])
PRIOR_SPREAD = np.array([100.0, 0.5, 0.5, 2.0, 0.006])
"""Of the unknowns: log scale, two terms of the wavelet's colour, P and 1 / Q."""
LOWEST = np.array([-np.inf, -np.inf, -np.inf, -LARGEST_POWER, 1 / LARGEST_Q])
HIGHEST = np.array([np.inf, np.inf, np.inf, LARGEST_POWER, 1 / SMALLEST_Q])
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
    """Where the log lies."""
    wavelet: np.ndarray
    gain: float
    q: float
    alignment: Alignment

    def correlation(self, trace: np.ndarray) -> float:
        """With the synthetic, both balanced by the synthetic's strength over about a second."""
        if not np.any(self.synthetic * trace * self.inside):
            return 0.0
        weight = self.inside / (self.strength + 1e-300)
        return float(np.corrcoef(weight * self.synthetic, weight * trace)[0, 1])

    @property
    def strength(self) -> np.ndarray:
        width = self.inside.sum() / 6
        power = gaussian_filter1d(self.inside * self.synthetic**2, width)
        return np.sqrt(power / (gaussian_filter1d(1.0 * self.inside, width) + 1e-9))

    @property
    def holds(self) -> bool:
        significant = self.alignment.significance >= LEAST_SIGNIFICANCE
        return bool(significant) and self.correlation(self.after) >= LEAST_CORRELATION


def log_impedance(log: np.ndarray, step: float) -> np.ndarray:
    """ln Z of rows (depth, velocity, density), averaged over each `step` of two-way time."""
    depth, velocity, density = log.T
    # Logs are often padded at their ends with a constant or a straight line, which no rock gives.
    roughness = median_filter(np.abs(np.gradient(np.gradient(np.log(velocity)))), ROUGHNESS_ROWS)
    measured = np.flatnonzero(roughness >= PADDING_ROUGHNESS * np.median(roughness))
    live = slice(measured[0], measured[-1] + 2)
    velocity, density = median_filter(velocity[live], 5), median_filter(density[live], 5)
    times = cumulative_trapezoid(2 / velocity, depth[live], initial=0)
    total = cumulative_trapezoid(np.log(velocity * density), times, initial=0)
    return np.diff(np.interp(np.arange(0, times[-1], step), times, total)) / step


def _resampling(spectrum: Spectrum) -> tuple[int, int]:
    """Factors up and down that give the alignment about `SAMPLES_A_PERIOD`."""
    wanted = SAMPLES_A_PERIOD * spectrum.centre * spectrum.dt
    return max(round(wanted), 1), max(int(1 / wanted), 1)


def shortest_tie(spectrum: Spectrum) -> float:
    """In seconds. Anything shorter fits as well by chance."""
    finer, coarser = _resampling(spectrum)
    return FEWEST_PIECES * PIECE * spectrum.dt * coarser / finer


def tie_log(
    log: np.ndarray,
    trace: np.ndarray,
    spectrum: Spectrum,
    start: float = 0.0,
    gain: float | None = None,
    q: float | None = None,
) -> Tie | None:
    """Tie `log` to `trace`, whose first sample is at `start` seconds. None if either is too short.

    Args:
        log: rows of depth, velocity and density, from the top down.
        spectrum: of the data near the well.
        gain: P if it is known, and likewise `q`.
    """
    dt = spectrum.dt
    finer, coarser = _resampling(spectrum)
    step = dt * coarser / finer
    impedance = log_impedance(log, step / 2)
    pieces = len(impedance) // (2 * PIECE)
    if pieces < FEWEST_PIECES or len(trace) * dt < shortest_tie(spectrum):
        return None
    impedance = impedance[: 2 * PIECE * pieces]
    plain = _filtered(np.gradient(impedance) / 2, step / 2, spectrum)[::2]

    def aligned(data: np.ndarray) -> Alignment:
        return align(plain, resample(np.pad(data, (0, 64)), (len(data) + 64) * finer)[::coarser])

    unit = np.abs(trace).max()
    fit = _Fit(trace / unit, spectrum, start, impedance, step, gain, q)
    first = aligned(trace)
    unknowns = fit.refined(fit.first_guess(), first, peeled=False)
    unknowns = fit.refined(unknowns, first, peeled=True)
    # Without its multiples the trace aligns better. The first alignment stays the judge.
    second = replace(aligned(fit.tie(unknowns, first).after), significance=first.significance)
    tie = fit.tie(fit.refined(unknowns, second, peeled=True), second)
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
    """Amplitudes are compared by their local spectra, which small misties do not bias."""

    trace: np.ndarray
    spectrum: Spectrum
    start: float
    impedance: np.ndarray
    """Twice in each `step` of the alignment."""
    step: float
    gain: float | None
    q: float | None

    def first_guess(self) -> np.ndarray:
        return np.array([0, 0, 0, self.gain or 0, 1 / (self.q or LARGEST_Q)])

    def tie(self, unknowns: np.ndarray, alignment: Alignment) -> Tie:
        dt, samples = self.spectrum.dt, len(self.trace)
        colour = np.exp(unknowns[:3] @ self._colours(self.spectrum.frequencies))
        half = min(round(8 / self.spectrum.centre / dt), samples // 2)
        analytic = hilbert(np.pad(self.spectrum.wavelet(half, colour), 4 * half))
        wavelet = (analytic * np.exp(1j * alignment.phase)).real[4 * half : -4 * half]

        knots = self.step * alignment.knots
        fine = max(round(2 * dt / self.step), 1)
        at = np.interp(dt / fine * np.arange(2 * fine * samples), knots, np.arange(len(knots)))
        impedance = np.interp(2 * PIECE * at, np.arange(len(self.impedance)), self.impedance)
        coefficients = np.fft.irfft(np.fft.rfft(np.gradient(impedance) / 2), 2 * samples)

        gain, q = unknowns[3], 1 / max(unknowns[4], 1 / LARGEST_Q)
        axis = dt, self.start, self.spectrum.band
        synthetic, after = _recorded(self.trace, coefficients[:samples], wavelet, gain, q, *axis)
        times = dt * np.arange(samples)
        inside = (times >= knots[0]) & (times <= knots[-1])
        traces = np.asarray(synthetic, float), self.trace, np.asarray(after, float)
        return Tie(*traces, self.start + times, inside, wavelet, gain, q, alignment)

    def refined(self, unknowns: np.ndarray, alignment: Alignment, peeled: bool) -> np.ndarray:
        """Gauss-Newton steps on `log(trace / synthetic)`, which is linear in the unknowns."""
        free = np.array([True, True, True, self.gain is None, self.q is None])
        # A stronger wavelet also restores less transmission, so whole steps would overshoot.
        damping = 0.5 if peeled else 1.0
        for _ in range(STEPS):
            tie = self.tie(unknowns, alignment)
            slopes, ratios = self._equations(tie, tie.after if peeled else tie.before)
            slopes = np.vstack([slopes, np.diag(1 / PRIOR_SPREAD)])
            ratios = np.append(ratios, (PRIOR_MEAN - unknowns) / PRIOR_SPREAD)
            bounds = (LOWEST - unknowns)[free], (HIGHEST - unknowns)[free]
            unknowns = unknowns.copy()
            unknowns[free] += damping * lsq_linear(slopes[:, free], ratios, bounds, "bvls").x
        return unknowns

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
