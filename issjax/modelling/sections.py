"""Stacked sections as they are delivered: finely layered, absorbing, gained and noisy."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import jax
import numpy as np
from scipy.fft import next_fast_len
from scipy.ndimage import gaussian_filter1d, uniform_filter1d

from issjax.arrays import as_traces, as_wavelet, hats, map_batches, ramp, require_positive
from issjax.errors import InputError
from issjax.modelling.layers import Layers
from issjax.series.arrivals import arrivals
from issjax.transforms.recording import LEVEL_SECONDS, check_recording

MOST_SAMPLES, MOST_VALUES = 4096, 2**22
"""Of a trace and of a section. Every sample is an interface, so the cost is quadratic."""
FINE = 4
"""Cells of impedance to a sample, so that layers thicken smoothly from trace to trace."""
HORIZONS = 9
SEA_FLOOR = 0.25
"""Reflection coefficient under the water of a random earth."""
WRAPPED = 1e-6
"""What is left of an event after it has wrapped round the transform once."""


@dataclass(frozen=True)
class Section:
    """A modelled stack and its parts, each `[trace, time]`."""

    data: np.ndarray
    """Primaries, multiples and noise."""
    primaries: np.ndarray
    """With their thin-bed tails, which no method can tell from the wavelet."""
    noise: np.ndarray

    @property
    def multiples(self) -> np.ndarray:
        return self.data - self.primaries - self.noise

    def left_db(self, result: Any) -> float:
        """The error in `result` against the multiples' energy: 0 is no gain, lower is better."""
        error = np.asarray(result, float) - self.primaries - self.noise
        return float(10 * np.log10(np.sum(error**2) / np.sum(self.multiples**2)))


def fine_layers(
    traces: int,
    *,
    dt: float,
    samples: int,
    layers: Layers | None = None,
    strength: float = 0.3,
    relief: float = 0.2,
    seed: int = 0,
) -> np.ndarray:
    """Reflection coefficients `[trace, sample]` of beds that thicken and thin along a line.

    Args:
        traces: how many.
        dt: two-way time through each layer, in seconds.
        samples: how many layers.
        layers: the earth at an average trace, such as `Layers.from_log`. By default random
            beds under water that takes a sixth of the record.
        strength: the sum of a random earth's squared coefficients, under its sea floor.
        relief: the share by which the units' thicknesses vary sideways.
        seed: of the beds and the thicknesses.
    """
    require_positive("dt", dt, "s")
    require_positive("strength", strength)
    _check_size(traces, samples)
    if not 0 <= relief <= 1:
        raise InputError(f"relief is a share, from 0 to 1, not {relief}")
    rng = np.random.default_rng(seed)
    cells = np.arange(2 * samples * FINE) / FINE
    if layers is None:
        impedance = _random_impedance(rng, samples, strength)
    else:
        velocities, densities, _ = layers.arrays()
        inside = np.searchsorted(np.asarray(layers.times), dt * cells, side="right")
        impedance = np.log(np.asarray(velocities * densities, float))[inside]

    # Each unit between two horizons is stretched by a factor that is smooth along the line.
    horizons = np.append(np.linspace(0, samples, HORIZONS), 2 * samples)
    bends = hats(np.linspace(0, 1, 64), np.linspace(0, 1, 6))
    stretch = gaussian_filter1d(rng.normal(size=(HORIZONS, 6)) @ bends, 5, mode="nearest")
    stretch = np.exp(relief * stretch @ hats(np.linspace(0, 1, traces), np.linspace(0, 1, 64)))
    stretch[0] **= 0.5
    tops = np.cumsum(np.diff(horizons)[:, None] * stretch, 0)
    coefficients = np.empty((traces, samples))
    for trace, times in enumerate(tops.T):
        at = np.interp(cells[: (samples + 1) * FINE] - 1, np.append(0, times), horizons)
        blocked = np.interp(at, cells, impedance).reshape(-1, FINE).mean(1)
        coefficients[trace] = np.tanh(np.diff(blocked) / 2)
    return coefficients


def _random_impedance(rng: np.random.Generator, samples: int, strength: float) -> np.ndarray:
    """Its logarithm, in fine cells: beds of random thickness, with heavy-tailed contrasts."""
    cells, floor = 2 * samples * FINE, samples * FINE // 6
    beds = np.cumsum(rng.random(cells) < 1 / (3 * FINE))
    # Beds scatter about a drifting mean, which gives the blue spectrum that logs have.
    values = rng.laplace(size=beds[-1] + 1) + 0.5 * np.cumsum(rng.laplace(size=beds[-1] + 1))
    rock = values[beds] - values[beds[floor]]
    rock[:floor] = 0
    contrasts = np.diff(rock[: samples * FINE].reshape(-1, FINE).mean(1)) / 2
    rock *= np.sqrt(strength / max(np.sum(contrasts**2), 1e-30))
    return rock + 2 * np.arctanh(SEA_FLOOR) * (np.arange(cells) >= floor)


def section(
    coefficients: Any,
    *,
    dt: float,
    wavelet: Any,
    q: float = np.inf,
    gain: float = 0.0,
    agc: float | None = None,
    noise: float = 0.0,
    thin_beds: float = 0.07,
    seed: int = 0,
) -> Section:
    """The exact normal-incidence response of each trace's layers, recorded as field stacks are.

    Args:
        coefficients: `[trace, sample]`, an interface at every sample, as from `fine_layers`.
        dt: sample interval in seconds.
        wavelet: the source, of odd length with its middle sample at time zero.
        q: quality factor. Absorption brings its dispersion, about the wavelet's mean frequency.
        gain: P, to multiply the traces by t^P.
        agc: window in seconds of an automatic gain control, after that.
        noise: its amplitude against the data's at the same time, in the wavelet's band.
        thin_beds: what follows a primary within about so many seconds counts as part of it.
        seed: of the noise.

    >>> from issjax.modelling import ricker
    >>> earth = fine_layers(4, dt=0.004, samples=200)
    >>> stack = section(earth, dt=0.004, wavelet=ricker(25, 0.004), q=100, gain=1.5, noise=0.1)
    >>> stack.left_db(stack.data)
    0.0
    """
    r = np.atleast_2d(np.asarray(as_traces(coefficients, "coefficients"), float))
    source = np.asarray(as_wavelet(wavelet), float)
    require_positive("dt", dt, "s")
    require_positive("thin_beds", thin_beds, "s")
    check_recording(gain=gain, q=q)
    if r.ndim != 2 or np.abs(r).max() >= 1:
        raise InputError("coefficients must be [trace, sample], and lie between -1 and 1")
    if not 0 <= noise < np.inf:
        raise InputError(f"noise must be a share of the data's amplitude, 0 or more, not {noise}")
    _check_size(*r.shape)
    samples = r.shape[1]

    recorder = _recorder(source, dt, samples, q)
    curve = np.maximum(dt * np.arange(samples), LEVEL_SECONDS) ** gain
    data = _response(r) @ recorder * curve
    primaries = _with_tails(r, thin_beds / dt) @ recorder * curve
    if agc is not None:
        require_positive("agc", agc, "s")
        power = uniform_filter1d(data**2, min(max(round(agc / dt), 1), 2 * samples))
        control = (power + 1e-3 * np.mean(data**2) + 1e-300) ** -0.5
        data, primaries = data * control, primaries * control
    hiss = np.random.default_rng(seed).normal(size=r.shape) @ _recorder(source, dt, samples, np.inf)
    level = np.sqrt(gaussian_filter1d(np.mean(data**2, 0), samples / 12))
    hiss *= noise * level / hiss.std()
    return Section(data + hiss, primaries, hiss)


def _response(r: np.ndarray) -> np.ndarray:
    """`R_j = (r_j + z R_{j+1}) / (1 + r_j z R_{j+1})` from the bottom up, at damped frequencies."""
    samples = r.shape[1]
    size = next_fast_len(samples + 1, real=True)
    damping = WRAPPED ** (1 / size)
    z = damping * np.exp(-2j * np.pi * np.fft.rfftfreq(size))
    below = np.zeros((len(r), len(z)), complex)
    for coefficient in r.T[::-1, :, None]:
        below *= z
        below = (coefficient + below) / (1 + coefficient * below)
    return np.fft.irfft(below, size)[:, :samples] / damping ** np.arange(samples)


def _with_tails(r: np.ndarray, thin_beds: float) -> np.ndarray:
    """Every path that arrives within about `thin_beds` samples of its deepest reflection."""
    samples = r.shape[1]
    lags = min(int(1.5 * thin_beds) + 1, samples)
    tails = np.asarray(_tails(r, lags), float)
    kept = 1 - np.asarray(ramp(np.arange(lags) / thin_beds - 0.5))
    total = np.zeros_like(r)
    for lag in range(lags):
        total[:, lag:] += kept[lag] * tails[:, lag, : samples - lag]
    return total


@partial(jax.jit, static_argnums=1)
def _tails(r: jax.Array, lags: int) -> jax.Array:
    return map_batches(partial(arrivals, lags=lags), r, size=16)


def _recorder(wavelet: np.ndarray, dt: float, samples: int, q: float) -> np.ndarray:
    """[interface, time]: the wavelet after each two-way time, by the constant-Q law."""
    size = 2 * next_fast_len(samples + len(wavelet), real=True)
    f, t = np.fft.rfftfreq(size, dt), dt * np.arange(samples)[:, None]
    source = np.fft.rfft(np.roll(np.pad(wavelet, (0, size - len(wavelet))), -(len(wavelet) // 2)))
    centre = np.average(f, weights=np.abs(source) ** 2)
    slowing = 1 - np.log(np.maximum(f, f[1]) / centre) / (np.pi * q)
    spectra = source * np.exp(-np.pi * f * t / q - 2j * np.pi * f * t * slowing)
    return np.fft.irfft(spectra, size)[:, :samples]


def _check_size(traces: Any, samples: Any) -> None:
    whole = all(isinstance(x, int | np.integer) for x in (traces, samples))
    if not (whole and traces >= 1 and 2 <= samples <= min(MOST_SAMPLES, MOST_VALUES // traces)):
        raise InputError(
            f"a section of {traces} traces and {samples} samples cannot be modelled; give whole "
            f"numbers, with 2 to {MOST_SAMPLES} samples a trace and at most {MOST_VALUES} in all"
        )
