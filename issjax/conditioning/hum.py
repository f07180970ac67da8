"""Lines in the spectrum: mains hum and its harmonics, and bias, which is the line at 0 Hz."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import fft

from issjax.arrays import matmul
from issjax.conditioning.cells import (
    around,
    deviation,
    in_cells,
    is_muted,
    share,
    shifted,
    unit_peak,
)
from issjax.counting import spread_over
from issjax.devices import namespace


class Weighting(NamedTuple):
    """How the samples of a trace count in a fit."""

    smoothing: float
    """Samples: the standard deviation of the window in which local power is taken."""
    quietest: float
    """Of the trace's mean power. No stretch counts as quieter."""
    taper: float
    """Of the trace, at either end."""


FOR_HUM = Weighting(6, 1e-5, 0.1)
"""Hum lies among the reflections' frequencies, so it is measured in the gaps between them."""
FOR_BIAS = Weighting(24, 1e-3, 0.2)
"""A bias lies below them, and weights that change quickly would shift them down to it."""
BENT = 0.1
"""Of a bias, by which it must vary to count as bent."""
CELL = 16
"""Samples, in the AGC under which lines are sought."""
REWEIGHTINGS = 3
FLANK = 3, 12
"""The bins on either side of a line against which it is measured."""
MAINS = 50.0, 60.0, 100.0, 120.0, 150.0, 180.0, 250.0, 300.0
"""Hertz. Evenly spaced beds make peaks too, so a line elsewhere needs more evidence."""
MAINS_TOLERANCE = 0.01
SIGNIFICANT = {True: 3.0, False: 6.0}
"""Standard deviations by which a line stands above its flanks, by whether it is the mains'."""
MOST_LINES = 6
PROBES = 24
"""Traces on which a line is tried first."""
FAINTEST = 1e-3
"""Of a trace's energy."""
OVER_CHANCE = {True: 2.5, False: 8.0}
"""Likewise, a line's energy on most traces over that which a fit beside it finds."""
ON_ITS_OWN = 4.0
"""So many times more is asked of a single trace."""
STANDS_OUT = 6.0
"""A bias's power on most traces over that of the lowest frequencies."""


def fitted_lines(data: Any, trusted: Any, frequencies: Sequence[float]) -> Any:
    """The sinusoids in each trace of `data`, at `frequencies` in cycles a sample.

    Least squares are weighted by the inverse of the residual's local power, so the quiet
    stretches decide, and the reflections lose almost nothing. Amplitude and phase may drift.
    """
    samples, lines = data.shape[1], 0 * data
    drift = np.linspace(-1, 1, samples)[:, None]
    bends = np.hstack([drift**0, drift, 1.5 * drift**2 - 0.5])[:, : 3 * (0 in frequencies)]
    phases = 2 * np.pi * np.outer(np.arange(samples), [x for x in frequencies if x])
    if phases.size:
        waves = np.hstack([np.cos(phases), np.sin(phases)])
        # A bias has to be allowed for here, and is measured again once the hum is gone.
        lines = _fitted(data, trusted, np.hstack([waves, drift * waves]), bends, FOR_HUM)
    if bends.size:
        lines = lines + _bias(data - lines, trusted, bends)
    return lines


def _bias(data: Any, trusted: Any, bends: np.ndarray) -> Any:
    """A constant, unless a later gain has clearly bent it: more terms take more of the signal."""
    level, bent = (_fitted(data, trusted, x, bends[:, :0], FOR_BIAS) for x in (bends[:, :1], bends))
    is_bent = abs(bent - level).sum(1, keepdims=True) > BENT * abs(level).sum(1, keepdims=True)
    return namespace(data).where(is_bent, bent, level)


def _fitted(
    data: Any, trusted: Any, wanted: np.ndarray, others: np.ndarray, weighting: Weighting
) -> Any:
    """The part of `data` in the columns of `wanted`, fitted together with those of `others`."""
    xp, samples = namespace(data), data.shape[1]
    product = np.matmul if xp is np else matmul
    data, unit = unit_peak(xp.where(trusted, data, 0))
    basis = np.hstack([wanted, others]).astype(data.dtype)
    from_end = np.minimum(np.arange(samples), np.arange(samples)[::-1]) + 1
    taper = np.sin(np.pi / 2 * np.minimum(from_end / (weighting.taper * samples), 1)) ** 2
    terms = basis.shape[1]
    pairs = (basis[:, :, None] * basis[:, None]).reshape(len(basis), -1)
    lines = xp.zeros_like(data)
    for _ in range(REWEIGHTINGS):
        weights = taper.astype(data.dtype) * trusted / _power(trusted * (data - lines), weighting)
        weights = unit_peak(weights)[0]
        normal = product(weights, pairs).reshape(-1, terms, terms)
        ridge = 1e-5 * (weights.sum(1) + 1)[:, None, None] * np.eye(terms, dtype=basis.dtype)
        amplitudes = xp.linalg.solve(normal + ridge, product(weights * data, basis)[..., None])
        lines = product(amplitudes[..., 0], basis.T)
    kept = wanted.shape[1]
    lines = product(amplitudes[:, :kept, 0], basis[:, :kept].T)
    return (trusted * lines * unit).astype(data.dtype)


def find_lines(data: np.ndarray, dt: float) -> dict[float, np.ndarray]:
    """By its frequency in cycles a sample, which of the traces `[trace, time]` carry each line."""
    trusted = ~is_muted(data)
    usable = trusted.mean(1) > 1 / 2
    if data.shape[1] < 8 * FLANK[1] or not usable.any():
        return {}
    scaled = unit_peak(data)[0].astype(np.float32)
    power = _levelled_power(scaled)
    found = {0.0: _biased(scaled, trusted, power)}
    # Neighbours share their reflections more than their hum.
    differences = unit_peak(np.diff(data[usable], axis=0)[::2])[0].astype(np.float32)
    spectra = [power[usable], *([_levelled_power(differences)] if len(differences) else [])]
    for frequency in _peaks([x.mean(0) for x in spectra], data.shape[1], dt):
        over_chance = OVER_CHANCE[_is_mains(frequency, dt)]
        rows = np.flatnonzero(usable)
        loudest = np.argsort(-power[rows, round(2 * data.shape[1] * frequency)])[: PROBES // 4]
        probes = rows[np.union1d(spread_over(len(rows), PROBES), loudest)]
        if _humming(scaled[probes], trusted[probes], frequency, over_chance).any():
            found[frequency] = np.zeros(len(data), bool)
            found[frequency][rows] = _humming(scaled[rows], trusted[rows], frequency, over_chance)
    # What most traces show, the others have too.
    has_signal = np.asarray(data.any(1))
    found = {key: has_signal if x[usable].mean() > 0.5 else x & usable for key, x in found.items()}
    return {frequency: traces for frequency, traces in found.items() if traces.any()}


def _is_mains(frequency: float, dt: float) -> bool:
    return bool(np.any(np.abs(frequency / (dt * np.array(MAINS)) - 1) < MAINS_TOLERANCE))


def _power(data: Any, weighting: Weighting) -> Any:
    """In a Gaussian window about each sample."""
    xp, samples = namespace(data), data.shape[1]
    size = fft.next_fast_len(samples + round(5 * weighting.smoothing), real=True)
    window = np.exp(-2 * (np.pi * weighting.smoothing * np.fft.rfftfreq(size)) ** 2)
    spectra = xp.fft.rfft(data**2, size) * window.astype(data.dtype)
    power = xp.fft.irfft(spectra, size)[:, :samples].clip(min=0)
    return power + weighting.quietest * power.mean(1, keepdims=True) + 1e-12


def _levelled_power(data: np.ndarray) -> np.ndarray:
    """Spectra at half-bin steps, after an AGC that brings out what lies between the events."""
    taper = np.hanning(data.shape[1] + 2)[1:-1].astype(np.float32) ** 0.5
    cells = in_cells(data**2, CELL).mean(2)
    power = cells + (shifted(cells, -1) + shifted(cells, 1)) / 2
    power += 1e-4 * power.mean(1, keepdims=True) + 1e-12
    gain = np.repeat(power**-0.5, CELL, 1)[:, : data.shape[1]]
    spectra = fft.rfft(taper * gain * data, 2 * data.shape[1])
    return spectra.real**2 + spectra.imag**2


def _peaks(spectra: list[np.ndarray], samples: int, dt: float) -> list[float]:
    """The frequencies at which any of the mean `spectra` has a narrow peak."""
    near, far = 2 * FLANK[0], 2 * FLANK[1]
    peaks: list[tuple[float, float]] = []
    for power in filter(np.all, spectra):
        windows = around(power, far)
        sides = windows[:, : far - near + 1], windows[:, far + near :]
        # The cube root of a power is nearly Gaussian (Wilson and Hilferty, 1931).
        height = np.cbrt(power / np.maximum(*(np.median(x, 1) for x in sides)))
        height -= np.median(height)
        spread = deviation(height)
        is_peak = (height > SIGNIFICANT[True] * spread) & (power == around(power, near).max(1))
        for at in far // 2 + np.flatnonzero(is_peak[far // 2 : -1]):
            before, top, after = np.log(power[at - 1 : at + 2].astype(float))
            place = at + (before - after) / (2 * min(before - 2 * top + after, -1e-9))
            if height[at] > SIGNIFICANT[_is_mains(place / (2 * samples), dt)] * spread:
                peaks.append((height[at], place))
    bins: list[float] = []
    for _, place in sorted(peaks, reverse=True):
        if all(abs(place - other) > near for other in bins):
            bins.append(place)
    return [float(x) / (2 * samples) for x in bins[:MOST_LINES]]


def _humming(
    data: np.ndarray, trusted: np.ndarray, frequency: float, over_chance: float
) -> np.ndarray:
    line, energy = fitted_lines(data, trusted, [frequency]), np.sum(data**2, 1)
    own = share(np.sum(line**2, 1), energy)
    if not (own > FAINTEST).any():
        return own > FAINTEST
    aside = np.mean(FLANK) / data.shape[1]
    flanks = [fitted_lines(data - line, trusted, [frequency + x]) for x in (-aside, aside)]
    beside = share(np.sum(np.square(flanks), 2).mean(0), energy)
    chance = np.median(beside)
    if np.median(own) > max(FAINTEST, over_chance * chance):
        return own > 0
    return own > np.maximum(FAINTEST, ON_ITS_OWN * over_chance * np.maximum(chance, beside))


def _biased(data: np.ndarray, trusted: np.ndarray, power: np.ndarray) -> np.ndarray:
    lowest = power[:, 2 * FLANK[0] : 2 * FLANK[1]].mean(1)
    mean_share = share(data.sum(1) ** 2, trusted.sum(1) * np.sum(data**2, 1))
    height = share(power[:, 0], lowest) * (mean_share > FAINTEST)
    is_common = np.median(height) > STANDS_OUT
    found = height > STANDS_OUT * (1 / ON_ITS_OWN if is_common else ON_ITS_OWN)
    if found.any():
        bias = fitted_lines(data[found], trusted[found], [0.0])
        found[found] = np.sum(bias**2, 1) > FAINTEST * np.sum(data[found] ** 2, 1)
    return found
