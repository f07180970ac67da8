"""What the data's mean spectrum says of the wavelet, the noise, the band and epsilon."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from issjax.arrays import as_traces, require_positive
from issjax.errors import InputError
from issjax.fitting.signals import tukey

BINS = 512
WIDTH = 0.12
"""Of the smoothing, in the square root of frequency over the data's dominant frequency."""
STEEPNESS = 0.05
"""How much a change in the logarithm of power counts in that width, which keeps edges sharp."""
PASSES = 6
MUTE_PERIODS = 2
"""Over which a mute's edge is faded, since it would pass for noise."""
WHITENED = 0.2
FAINT = 0.01
"""Share of the peak amplitude under which an estimated spectrum is not believed."""


@dataclass(frozen=True)
class Spectrum:
    """A wavelet's amplitude spectrum, if reflectivity and noise are white. Its peak is 1."""

    dt: float
    amplitude: np.ndarray
    """At evenly spaced frequencies from 0 Hz to Nyquist."""
    noise: float
    """The noise's amplitude spectrum, against the signal's peak."""

    @property
    def frequencies(self) -> np.ndarray:
        return np.linspace(0, 0.5 / self.dt, len(self.amplitude))

    @property
    def centre(self) -> float:
        """The mean frequency, weighted by power."""
        return float(np.average(self.frequencies, weights=self.amplitude**2))

    @property
    def water_level(self) -> float:
        return float(np.hypot(self.noise, FAINT))

    @property
    def band(self) -> tuple[float, float]:
        """From 0 Hz, since the series needs all the low frequencies it can get, to the noise."""
        last = self.frequencies[self.amplitude >= min(self.water_level, 0.5)][-1]
        return 0.0, float(min(1.15 * last, 0.5 / self.dt))

    @property
    def epsilon(self) -> float:
        """The wavelet's length: a period and a third, or more if the band is narrow."""
        spread = np.average((self.frequencies - self.centre) ** 2, weights=self.amplitude**2)
        return float(np.clip(0.43 / np.sqrt(spread + 1e-300), 4 / 3 / self.centre, 4 / self.centre))

    def whitened(self) -> "Spectrum":
        """What deconvolution leaves of it: flat, down to `WHITENED` of its peak."""
        power = self.amplitude**2
        return Spectrum(self.dt, power / (power + max(WHITENED, self.noise) ** 2), self.noise)

    def knots(self, count: int) -> np.ndarray:
        """Frequencies across the band, closer where the spectrum changes fast."""
        inside = self.frequencies <= self.band[1]
        frequencies, amplitude = self.frequencies[inside], self.amplitude[inside]
        steps = np.hypot(np.diff(frequencies) / self.centre, np.diff(amplitude))
        along = np.append(0, np.cumsum(steps))
        return np.interp(np.linspace(0, along[-1], count + 2)[1:-1], along, frequencies)

    def wavelet(self, half: int, gain: Any = 1.0) -> np.ndarray:
        """The zero-phase wavelet of `2 * half + 1` samples, its spectrum multiplied by `gain`."""
        size = 2 * (len(self.amplitude) - 1)
        lags = np.arange(-half, half + 1)
        pulse = np.fft.irfft(self.amplitude * gain)[lags % size] * (np.abs(lags) < size // 2)
        return pulse * tukey(2 * half + 1, 0.5)


def estimate_spectrum(data: Any, *, dt: float) -> Spectrum:
    """Smooth the mean power spectrum of `data` [..., time] until the reflectivity drops out."""
    require_positive("dt", dt, "s")
    traces = np.asarray(as_traces(data, "data"), float)
    traces = traces.reshape(-1, traces.shape[-1])
    n = traces.shape[1]
    traces = _without_mute_edges(traces)
    traces = (traces - traces.mean(1, keepdims=True)) * tukey(n, 0.06)
    strength = np.sqrt(np.mean(traces**2, 1, keepdims=True))
    if not strength.any():
        raise InputError("the data hold no signal to take a wavelet from; give live traces")
    # A few wild traces should not set the spectrum, nor should nearly empty ones.
    traces = traces / np.maximum(strength, np.median(strength[strength > 0]))
    power = np.mean(np.abs(np.fft.rfft(traces, 2 * n)) ** 2, 0)

    smooth = _smoothed(power)
    above = smooth[max(smooth.argmax(), len(smooth) // 8) :]
    floor = np.quantile(above, 0.1)
    noise = floor if floor < 0.1 * smooth.max() else 0.0  # a floor that high is full-band signal
    signal = np.maximum(smooth - noise, 0.05 * smooth * (smooth > 2 * noise))
    return Spectrum(float(dt), np.sqrt(signal / signal.max()), float(np.sqrt(noise / signal.max())))


def _without_mute_edges(traces: np.ndarray) -> np.ndarray:
    """`traces` faded in after their leading zeros, where those end in the middle of an event."""
    mutes = np.argmax(traces != 0, 1)[:, None]
    edges = np.abs(np.take_along_axis(traces, mutes, 1))
    cut = (mutes > 0) & (edges > FAINT * np.abs(traces).max(1, keepdims=True))
    # Spikes are all edge; a band-limited trace has a period that its differences give.
    roughness = np.sum(np.diff(traces) ** 2) / (np.sum(traces**2) + 1e-300)
    if not cut.any() or roughness > 1.5:
        return traces
    period = 2 * np.pi / np.sqrt(roughness + 1e-300)
    rise = np.clip((np.arange(traces.shape[1]) - mutes) / (MUTE_PERIODS * period), 0, 1)
    return traces * np.where(cut, np.sin(np.pi / 2 * rise) ** 2, 1)


def _smoothed(power: np.ndarray) -> np.ndarray:
    """Local averages, which is what tapering the autocorrelation gives, with their bias undone.

    The averages are narrower at low frequencies, where a wavelet's spectrum rises steeply, and
    wherever a first pass finds an edge or a notch.
    """
    f = np.linspace(0, 1, len(power))
    excess = np.maximum(power - np.median(power), 0) + 1e-6 * power.mean()
    centre = max(np.average(f, weights=excess**2), 4 / len(f))
    # Oversampled data need more bins to resolve their band, and long traces need fewer.
    count = min(max(BINS, int(64 / centre)), 8 * BINS)
    edges = np.linspace(0, 1, count + 1)
    reach = 0.5 / count
    total = np.append(0, np.cumsum(power))
    cells = np.linspace(-0.5, len(f) - 0.5, len(f) + 1) / (len(f) - 1)
    ends = np.clip([edges - reach, edges + reach], 0, 1)
    binned = np.diff(np.interp(ends, cells, total), axis=0)[0] / np.diff(ends, axis=0)[0]
    binned = np.maximum(binned, 1e-12 * binned.max())

    warped = np.sqrt(edges / centre + 0.02)
    levels = np.log(_averaged(binned, warped) + FAINT**2 * binned.max())
    steps = np.hypot(np.diff(warped), STEEPNESS * np.diff(levels))
    return _averaged(binned, np.append(0, np.cumsum(steps)))


def _averaged(power: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Gaussian averages over `places`. Each pass averages what the last one left unexplained."""
    weights = np.exp(-0.5 * ((places[:, None] - places) / WIDTH) ** 2)
    weights /= weights.sum(1, keepdims=True)
    smooth = np.ones_like(power)
    for _ in range(PASSES):
        smooth *= weights @ (power / smooth)
    return smooth
