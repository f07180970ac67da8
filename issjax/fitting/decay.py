"""What a stack's own spectra, window by window, say of its wavelet, absorption and gain.

This is only a first guess, since the geology colours and weights the spectra too. It takes
reflectivity to rise gently with frequency and to fall gently with time, as well logs do.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter1d

from issjax.fitting.signals import analytic, smoothed
from issjax.fitting.spectrum import estimate_spectrum
from issjax.transforms.recording import LEVEL_PERIODS, LEVEL_SECONDS

BLUENESS = 0.15
"""Reflectivity's amplitude goes as this power of frequency."""
FADING = 0.5
"""The reflection response's amplitude falls as this power of time."""
WINDOWS = 10
TRUSTED = 0.05
"""Power, against the peak at that time, under which a frequency may be noise."""
END_PERIODS = 3
"""Over so many the record's end is faded, or its cut would pass for low frequencies."""
LOWEST_Q = 15
QUIET_START = 0.2
"""Amplitude ahead of the first arrival, against its own, under which that is only noise."""
FEWEST_PERIODS = 12
"""After the first arrival. A shorter record has no statistics to speak of."""


@dataclass(frozen=True)
class Decay:
    """`|G(t, f)| = source(f) t^gain exp(-pi f t loss)`, but for a factor."""

    frequencies: np.ndarray
    source: np.ndarray
    """With a peak of 1."""
    loss: float
    """1 / Q."""
    gain: float
    log_times: np.ndarray
    """The logarithm of t at each sample, level near time zero as the gain is."""


def mean_period(traces: np.ndarray) -> float:
    """In samples, from the mean frequency weighted by power."""
    power = np.mean(np.abs(fft.rfft(traces - traces.mean(-1, keepdims=True))) ** 2, 0)
    cycles = np.average(np.fft.rfftfreq(traces.shape[-1]), weights=power + 1e-30)
    return float(1 / max(cycles, 1 / traces.shape[-1]))


def first_arrivals(traces: np.ndarray) -> np.ndarray:
    """The sample at which each trace's envelope first reaches half its root-mean-square."""
    power = np.abs(analytic(traces)) ** 2
    return np.argmax(power > 0.25 * power.mean(-1, keepdims=True), -1)


def end_fade(samples: int, period: float) -> np.ndarray:
    rise = np.clip(np.arange(samples)[::-1] / (END_PERIODS * period), 0, 1)
    return (np.sin(np.pi / 2 * rise) ** 2).astype(np.float32)


def contrast_db(traces: np.ndarray, period: float) -> float:
    """The mean of local power against its surroundings', after the first arrival.

    Finely layered sections give -1 to -3 dB, and a few clean reflectors far less.
    """
    floor = 1e-6 * np.mean(traces**2)
    local = np.maximum(smoothed(traces**2, period), floor)
    around = np.maximum(smoothed(traces**2, 8 * period), floor)
    samples = np.arange(traces.shape[-1])
    last = samples[-1] - np.argmax(traces[:, ::-1] != 0, -1)
    inside = (samples >= first_arrivals(traces)[:, None]) & (samples <= last[:, None])
    return float(10 * np.log10(local / around)[inside].mean())


def estimate_decay(
    traces: np.ndarray, times: np.ndarray, period: float, onset: int, loss: float | None
) -> Decay:
    """From `traces` sampled at `times`. `period` and `onset` count samples. `loss` may be known."""
    samples, dt = len(times), float(times[1] - times[0])
    size = 2 * fft.next_fast_len(samples // 2 + round(10 * period), real=True)
    f, index = np.fft.rfftfreq(size, dt), np.arange(samples)
    bins = size / period
    centres = np.linspace(onset + 2 * period, samples - END_PERIODS * period, WINDOWS)
    width = max(2.5 * period, 0.6 * (centres[1] - centres[0]))
    faded = traces * end_fade(samples, period)

    def power_of(weights: np.ndarray) -> np.ndarray:
        return np.mean(np.abs(fft.rfft(faded * weights.astype(faded.dtype), size)) ** 2, 0)

    windows = np.exp(-0.5 * ((index - centres[:, None]) / width) ** 2)
    power = np.array([power_of(w) / np.sum(w**2) for w in windows], float)
    power += 1e-12 * power.max()
    smooth = gaussian_filter1d(power, 0.1 * bins)
    relative = smooth / smooth.max(1, keepdims=True)
    trust = np.clip(relative / TRUSTED, 0, 1) ** 2 * (relative > 0.4 * TRUSTED)
    exponent = -np.pi * np.maximum(np.interp(centres, index, times), 0)[:, None] * f
    if loss is None:
        loss = _spectral_ratios(np.log(smooth) / 2, exponent, trust)
    levels, shape = _separated(power, smooth, np.exp(np.maximum(2 * loss * exponent, -60)), trust)

    # Windows blur the band's edges, so those come from the whole record, evened out in time.
    evening = np.interp(index, centres, smooth.sum(1)) ** -0.5
    evening /= evening.max()
    whole = estimate_spectrum(faded * evening, dt=dt)
    tilt = gaussian_filter1d(shape, 0.2 * bins) / (
        gaussian_filter1d(power_of(evening).astype(float), 0.2 * bins) + 1e-30
    )
    source = np.interp(f, whole.frequencies, whole.amplitude) * np.sqrt(tilt)
    source /= np.maximum(f * period * dt, 0.2) ** BLUENESS
    source /= source.max()

    centre = np.average(f, weights=source**2)
    log_times = np.log(np.maximum(times, min(LEVEL_PERIODS / centre, LEVEL_SECONDS)))
    at = np.interp(centres, index, log_times)
    spread = np.var(at) + 1e-3
    slope = np.mean((at - at.mean()) * np.log(levels) / 2) / spread
    return Decay(f, source, loss, float(np.clip(slope + FADING, -3, 4)), log_times)


def _spectral_ratios(log_amplitude: np.ndarray, exponent: np.ndarray, trust: np.ndarray) -> float:
    """1 / Q, from the part of `-pi f t` that no curve of time or of frequency alone can mimic."""
    for _ in range(30):
        for axis in (0, 1):
            total = trust.sum(axis, keepdims=True) + 1e-9
            exponent = exponent - (exponent * trust).sum(axis, keepdims=True) / total
    slope = np.sum(exponent * trust * log_amplitude) / (np.sum(exponent**2 * trust) + 1e-9)
    return float(np.clip(slope, 0, 1 / LOWEST_Q))


def _separated(
    power: np.ndarray, smooth: np.ndarray, kept: np.ndarray, trust: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """`power = levels(t) shape(f) kept(t, f)`, each frequency from the times that still hold it."""
    shape = np.ones(power.shape[1])
    for _ in range(8):
        levels = (smooth * trust).sum(1) / (kept * shape * trust).sum(1)
        expected = levels[:, None] * kept
        strength = expected / (expected * shape).max(1, keepdims=True)
        weights = (strength / (strength + 0.03)) ** 2
        shape = gaussian_filter1d((weights * power / expected).sum(0) / weights.sum(0), 2)
    return levels, shape


def late_floor(traces: np.ndarray, wavelet: np.ndarray, period: float) -> float:
    """A bound on the noise's spectrum against the signal's peak, at the record's end.

    Absorption empties the top of the wavelet's band there, and the noise can be no higher.
    """
    count = max(round(12 * period), traces.shape[1] // 6)
    late = traces[:, -count:]
    size = 2 * max(late.shape[1], len(wavelet))
    power = np.mean(np.abs(fft.rfft(late * np.hanning(late.shape[1]), size)) ** 2, 0)
    power = gaussian_filter1d(power, 0.1 * size / period) + 1e-30
    source = np.abs(fft.rfft(wavelet, size)) ** 2
    inside = source > 0.25 * source.max()
    return float(np.sqrt(np.min(power[inside] / source[inside]) * source.max() / power.max()))


def has_quiet_start(traces: np.ndarray, period: float) -> bool:
    """Whether the first arrival breaks sharply from what lies before, as a sea floor does."""
    arrivals, lags = first_arrivals(traces), np.arange(round(3 * period))
    lead = round(4.5 * period)
    padded = np.pad(traces**2, ((0, 0), (lead, len(lags))))
    before = np.take_along_axis(padded, arrivals[:, None] + lags, 1).mean(1)
    after = np.take_along_axis(padded, arrivals[:, None] + lead + lags, 1).mean(1)
    has_room = np.median(arrivals) > 2 * period
    return bool(has_room and np.median(before / (after + 1e-30)) < QUIET_START**2)
