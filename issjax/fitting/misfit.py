"""The misfit that every fit lowers: the likelihood of a residual whose variance is unknown.

What a subtraction leaves is primaries and noise. It is whitened over frequency and across traces,
and taken to be Gaussian with a variance that changes along each trace. With that variance estimated
from the residual u itself, the negative log-likelihood is

    L = 1/2 sum over samples of log(local mean of u^2).

Between sparse events it rewards clearing the quiet stretches, and hardly notices a primary being
shaved. Where beds are dense the variance is even, and L is least squares on whitened data.

Plain arrays are handled by NumPy, which compiles nothing, and traced ones by JAX.
"""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.fft import next_fast_len

from issjax.arrays import hats, matmul
from issjax.devices import namespace
from issjax.fitting.coherence import Neighbours
from issjax.fitting.signals import fourier, smoothed


@dataclass(frozen=True)
class Likelihood:
    """What is assumed of the residual. Lengths are in periods of the band's middle."""

    band: float = 2.5
    """The highest frequency that is judged, against the band's middle."""
    gain_window: float = 16.0
    """Over which the data's gain is evened out."""
    quiet: float = 1e-3
    """Power, against the mean, under which a stretch of the record is lifted no further."""
    spectra: int = 4
    """Times at which the data's spectrum is measured, since absorption changes it."""
    filter_length: float = 1.5
    """Of the whitening filters. Longer ones would ring through the gaps between sparse events."""
    water_level: float = 0.12
    """Amplitude, against the spectrum's peak, under which whitening lifts no further."""
    variance_window: float = 2.0
    floor: float = 4e-6
    """Power, against the data's at that time, under which quieter counts for nothing."""
    echo_lags: tuple[float, float] = (0.3, 7.0)
    echo_zones: int = 3
    echo_size: float = 0.05
    """The standard deviation of an echo's coefficient. See `Misfit.without_echoes`."""
    chance_lags: tuple[float, float] = (2.0, 40.0)
    """The delays at which a prediction can fit only by chance."""
    least_redundancy: float = 0.01
    """It falls under 1 where the residual is under the floor."""


USUAL = Likelihood()


def between_mutes(traces: Any) -> Any:
    """True from each trace's first sample that is not zero to its last."""
    count = namespace(traces).cumsum(traces != 0, -1)
    return (count > 0) & ((count < count[..., -1:]) | (traces != 0))


class Whitening:
    """A linear filter that gives `data` [trace, time] an even level and a flat spectrum.

    It depends on the data alone, so no model can lower its misfit by changing it. Its output has
    the fewest samples that hold the band. `period` counts the data's samples.
    """

    def __init__(self, data: Any, live: Any, period: float, assumed: Likelihood = USUAL) -> None:
        xp, samples = namespace(data, live), data.shape[-1]
        self.assumed = assumed
        self._size = 2 * next_fast_len(math.ceil(samples / 2 + 2 * period), real=True)
        wanted = 2 * next_fast_len(math.ceil(assumed.band * self._size / period), real=True)
        self._coarse_size = min(wanted, self._size)
        self.stride = self._size / self._coarse_size
        """The data's samples in one of the output's."""
        self.period = period / self.stride
        places = np.arange(0, samples - 1, self.stride).round().astype(int)
        self.live = live[:, places].astype(np.float32)

        self._unit = unit = abs(data).max() + 1e-30
        fold = live.sum(0).clip(1)
        power = smoothed(((live * data / unit) ** 2).sum(0) / fold, assumed.gain_window * period)
        # The cut at a trace's end would pass for high frequencies.
        still_to_come = live.sum(1, keepdims=True) - xp.cumsum(live, 1)
        ending = xp.sin(np.pi / 2 * (still_to_come / (2 * period)).clip(0, 1)) ** 2
        level = xp.sqrt(power.clip(0) + assumed.quiet * power.mean() + 1e-30)
        self._gain = (live * ending / level).astype(np.float32)

        knots = np.linspace(0, samples, 2 * assumed.spectra + 1)[1::2]
        self._shares = hats(places, knots).astype(np.float32)
        windows = hats(np.arange(samples), knots).astype(np.float32)
        self._filters = [self._flattening(self._evened(data) * x, period) for x in windows]

    def __call__(self, traces: Any) -> Any:
        """`[..., trace, time]`, filtered."""
        transform, samples = fourier((traces, self._gain)), self.live.shape[-1]
        spectra = transform.rfft(self._evened(traces), self._size)
        spectra = spectra[..., : self._coarse_size // 2 + 1]
        parts = (transform.irfft(spectra * x, self._coarse_size) for x in self._filters)
        return sum(x[..., :samples] * share for x, share in zip(parts, self._shares, strict=True))

    def _evened(self, traces: Any) -> Any:
        return (traces / self._unit).astype(np.float32) * self._gain

    def _flattening(self, traces: Any, period: float) -> Any:
        """The short filter that best flattens the mean spectrum of `traces`."""
        xp, transform, size = namespace(traces), fourier(traces), self._size
        lags = np.minimum(np.arange(size), size - np.arange(size))
        taper = np.exp(-0.5 * (lags / (self.assumed.filter_length * period)) ** 2)

        def shortened(spectrum: Any) -> Any:
            return transform.rfft(transform.irfft(spectrum, size) * taper).real

        power = shortened((abs(transform.rfft(traces, size)) ** 2).mean(0)).clip(0)
        power = power / (power.max() + 1e-30)
        inverse = xp.sqrt(power + 1e-12) / (power + self.assumed.water_level**2)
        top = np.clip(5 * (1 - np.arange(size // 2 + 1) / (self._coarse_size / 2)), 0, 1)
        response = shortened(inverse * top)[: self._coarse_size // 2 + 1]
        return (response / self.stride).astype(np.float32)


class Misfit:
    """The likelihood of whitened residuals `[trace, time]` that are much like `guide`.

    What those `reach` places either side predict of each trace is taken from it first, unless that
    is 0. The guide gives their dips, and should be the best estimate of the primaries.
    """

    def __init__(self, whitening: Whitening, guide: Any, reach: int) -> None:
        self.period, self.assumed, self.live = whitening.period, whitening.assumed, whitening.live
        self._neighbours = None
        if reach:
            self._neighbours = Neighbours(guide, self.period, reach)
            self.live = self.live[reach:-reach]

    def __call__(self, residual: Any) -> Any:
        """L, of a whitened residual."""
        return self.of_unexpected(self.unexpected(residual))

    def mean_change(self, before: Any, after: Any) -> Any:
        """In the mean logarithm of the local power, from one whitened residual to another."""
        return 2 * (self(after) - self(before)) / self.live.sum().clip(1)

    def unexpected(self, residual: Any) -> Any:
        """What its neighbours do not predict of each trace. It is linear."""
        return self._neighbours(residual) if self._neighbours else residual

    def of_unexpected(self, residual: Any) -> Any:
        xp, variance = namespace(residual), self._variance(residual)
        normalised = residual * self.live / xp.sqrt(variance)
        (left,) = self.without_echoes(normalised[None])
        return (self.live * xp.log(variance) + left**2 - normalised**2).sum() / 2

    def weights(self, residual: np.ndarray) -> np.ndarray:
        """The factors on an unexpected residual with which least squares has the slope of L."""
        return np.sqrt(self._local_mean(self.live / self._variance(residual)).clip(0))

    def without_echoes(self, sections: Any) -> Any:
        """Weighted `sections` [part, trace, time], less what delayed copies of the first explain.

        The band's edges ring beyond epsilon, so a prediction holds faint late copies of the
        primaries, and these correlate with the primaries. Left in, they would dim the lowest
        frequencies in a fit, and pass for evidence.
        """
        xp, samples = namespace(sections), sections.shape[-1]
        product = np.matmul if xp is np else matmul
        first, last = (max(round(x * self.period), 1) for x in self.assumed.echo_lags)
        delayed = xp.pad(sections[0], ((0, 0), (last, 0)))
        echoes = xp.stack([delayed[:, k : k + samples] for k in range(last - first + 1)])
        ridge = np.eye(len(echoes), dtype=np.float32) / self.assumed.echo_size**2
        zones = []
        for top, bottom in pairwise(
            np.linspace(0, samples, self.assumed.echo_zones + 1, dtype=int)
        ):
            copies = echoes[..., top:bottom].reshape(len(echoes), -1)
            zone = sections[..., top:bottom].reshape(len(sections), -1)
            sizes = xp.linalg.solve(product(copies, copies.T) + ridge, product(copies, zone.T))
            zones.append((zone - product(sizes.T, copies)).reshape(*sections.shape[:2], -1))
        return xp.concatenate(zones, -1)

    def redundancy(self, residual: np.ndarray, prediction: np.ndarray) -> float:
        """How many samples count as one: the variance of a correlation by chance, if all were.

        Both are weighted. Chance is measured by sliding the prediction to later times; at earlier
        ones it would hold the primaries.
        """
        samples = residual.shape[-1]
        first, last = (round(x * self.period) for x in self.assumed.chance_lags)
        lags = np.arange(min(first, samples // 4), min(last, samples // 3) + 1)
        # A delayed prediction loses its end, and with it some of its chance to correlate.
        kept = np.cumsum(np.sum(prediction.astype(float) ** 2, 0))[samples - 1 - lags].sum()
        by_chance = np.sum(correlations(residual, prediction)[lags] ** 2)
        return max(float(by_chance / (kept + 1e-300)), self.assumed.least_redundancy)

    def _variance(self, residual: Any) -> Any:
        return self._local_mean(residual**2).clip(0) + self.assumed.floor

    def _local_mean(self, values: Any) -> Any:
        return smoothed(values, self.assumed.variance_window * self.period)


def correlations(data: np.ndarray, prediction: np.ndarray) -> np.ndarray:
    """Entry k is the sum over all traces of `data(t) prediction(t - k)`."""
    transform, size = fourier(data), next_fast_len(2 * data.shape[-1], real=True)
    cross = transform.rfft(data, size) * transform.rfft(prediction, size).conj()
    return transform.irfft(cross.sum(-2).astype(complex), size)
