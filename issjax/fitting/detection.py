"""A search for internal multiples that fits nothing, and so can be evidence for them.

The whitened traces stand in for the earth's response, and give leading-order multiples for a few
intervals of generators. Processing delays a multiple, so each is tried on time, late by a part of a
period, and late as stacking leaves it. How faint a multiple this search would see is then measured
by planting some that it was not given. It is NumPy: clean data should not wait for a compilation.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import fft, special

from issjax.fitting.coherence import Shift
from issjax.fitting.misfit import Misfit, Whitening, correlations
from issjax.fitting.signals import smoothed

GENERATOR_EDGES = 0.05, 0.15, 0.35
"""Shares of the record after the first arrival. The generators that matter are mostly shallow."""
LONGEST_DELAY = 0.4
"""In periods."""
MOVEOUT = 0.003
"""Stacking delays a multiple by about this times the product of its two legs, all in periods."""
DIP_DELAY, FOLD_TRACES = 0.3, 128
"""Periods by which gentle dips move a multiple either way, and the traces in one fold."""
EPSILON, LEAD = 1.5, 3.0
"""In periods: the shortest multiple looked for, and how long before its peak an event begins."""
WINDOWS = 4
LATER_BY = 1.1
"""The factor by which a delayed trial must beat those on time, for multiples to count as late."""
BOUND_ERRORS = 2.0
"""Standard deviations by which an upper bound lies above the estimate."""
ABSENT = 1e-2
"""Energy, against the strongest family's, under which a family does not arrive in a window."""


class Sighting(NamedTuple):
    """What the search made of one stretch of the record."""

    significance: float
    """Of the best trial in standard deviations of chance, allowing for the number of trials."""
    on_time: float
    """That of all generators' multiples with no delay. Far under zero, the test has failed."""
    late: bool
    """Whether delayed multiples fit better than those on time."""
    share: float
    """Of the energy, that the best trial explains."""
    bound: float
    """The largest share at which some family of planted multiples would have scored no more."""


@dataclass(frozen=True)
class Detection:
    whole: Sighting
    windows: list[tuple[int, int, Sighting]]
    """Each with its first and last sample."""


def detect(
    data: np.ndarray,
    whitening: Whitening,
    onset: int,
    generators: tuple[float, float],
    reaches: Sequence[int],
) -> Detection:
    """Search `data` [trace, time]. The first arrival and the generators' limits count samples.

    Each of `reaches` is tried, and the one that sees most is reported; the first if none sees any.
    """
    white, period, stride = whitening(data), whitening.period, whitening.stride
    samples, first = white.shape[1], onset / stride
    edges = first + (samples - first) * np.array([-np.inf, *GENERATOR_EDGES, np.inf])
    top, bottom = np.clip(np.array(generators) / stride, 0, samples)
    edges = np.r_[top, edges[(edges > top) & (edges < bottom)], bottom]
    on_time, stacked, planted = (
        _families(white, period, first, edges, x * MOVEOUT) for x in (0, 1, 0.5)
    )
    planted = _as_processed(planted, period)
    parts = np.concatenate([on_time, stacked, planted])

    # Whitening has evened the gain out, so shares are weighted by the data's energy at each time.
    energy = smoothed(np.mean(data.astype(float) ** 2, 0), 4 * period * stride)
    energy = np.interp(stride * np.arange(samples), np.arange(len(energy)), energy) + 1e-300
    white_energy = smoothed(np.mean(white.astype(float) ** 2, 0), 4 * period) + 1e-12
    energies = np.mean(parts**2 * whitening.live, 1) / white_energy * energy

    def sighted(reach: int, at: slice) -> Sighting:
        misfit, weighted = searches[reach]
        shares = energies[:, at].sum(1) / energy[at].sum()
        return _sighting(misfit, weighted[..., at], shares, len(searches))

    searches = {
        reach: _weighted(whitening, white, parts, reach) for reach in dict.fromkeys(reaches)
    }
    wholes = {reach: sighted(reach, np.s_[:]) for reach in searches}
    reach = max(wholes, key=lambda x: wholes[x].significance)

    earliest = min(first + EPSILON * period, samples - WINDOWS)
    limits = list(pairwise(np.linspace(earliest, samples, WINDOWS + 1, dtype=int)))
    windows = [
        (round(a * stride), round(b * stride), sighted(reach, np.s_[a:b])) for a, b in limits
    ]
    # Quiet windows are searched best, but cannot vouch for loud ones.
    weights = [energy[a:b].sum() / energy.sum() for a, b in limits]
    bound = float(np.dot(weights, [sighting.bound for *_, sighting in windows]))
    return Detection(wholes[reach]._replace(bound=bound), windows)


def _weighted(
    whitening: Whitening, white: np.ndarray, parts: np.ndarray, reach: int
) -> tuple[Misfit, np.ndarray]:
    """The data and then the `parts`, as the misfit sees them against neighbours at this reach."""
    misfit = Misfit(whitening, white, reach)
    sections = np.array([misfit.unexpected(x) for x in (white, *parts)])
    return misfit, misfit.without_echoes(sections * misfit.weights(sections[0]))


def _sighting(misfit: Misfit, weighted: np.ndarray, shares: np.ndarray, searches: int) -> Sighting:
    """From the weighted data, then the families on time, stacked and planted, and their shares."""
    families = len(shares) // 3
    data, trials, planted = weighted[0], weighted[1:-families], weighted[-families:]
    lags = np.arange(min(round(LONGEST_DELAY * misfit.period) + 1, data.shape[1]))
    redundancy = np.array([misfit.redundancy(data, x) for x in trials])
    # Chance is measured on a few dozen lags, so no trial is trusted to beat the usual by luck.
    redundancy = np.maximum(redundancy, np.median(redundancy))
    sizes = np.sum(trials.astype(float) ** 2, (1, 2))[:, None] + 1e-30
    chance = np.sqrt(redundancy[:, None] * sizes)
    products = correlations(data, trials)[:, lags]
    scores = products / chance

    # The score that each planted family adds to each trial and lag, as strong as it stands here.
    rows, columns = trials.reshape(len(trials), -1), planted.reshape(families, -1)
    added = np.stack([columns[:, k:] @ rows[:, : rows.shape[1] - k].T for k in lags], -1)
    added = (added / chance).reshape(families, -1)
    needed = scores.ravel()[added.argmax(1)].clip(0) + BOUND_ERRORS
    bounds = shares[-families:] * (needed / added.max(1).clip(1e-30)) ** 2
    arrives = shares[-families:] > ABSENT * shares[-families:].max()
    bound = min(float(bounds[arrives].max()), 1.0) if arrives.any() else 1.0

    trial, lag = np.unravel_index(scores.argmax(), scores.shape)
    share = shares[trial] * (products[trial, lag].clip(0) / sizes[trial, 0]) ** 2
    by_chance = min(
        math.log(searches * scores.size) + special.log_ndtr(-scores.max()), math.log(0.5)
    )
    significance = abs(float(special.ndtri_exp(by_chance)))
    late = bool(scores.max() > LATER_BY * scores[:families, 0].max())
    return Sighting(significance, float(scores[0, 0]), late, min(float(share), 1.0), bound)


def _families(
    white: np.ndarray, period: float, onset: float, edges: np.ndarray, moveout: float
) -> np.ndarray:
    """[family, trace, time]: the multiples of all generators, then of those between `edges`."""
    times = np.arange(white.shape[1], dtype=np.float32)
    # A reflection response fades as the root of time, and there is only noise ahead of it.
    since = np.maximum(times - onset, 0) + LEAD * period
    fade = np.sqrt(LEAD * period / since)
    response = white * fade * np.clip((times - onset) / period + LEAD, 0, 1).astype("f4")
    if moveout:
        # An oblique wave's intercept times are squeezed with depth, as the velocity rises.
        rate = moveout / period
        squeezed = -np.expm1(-rate * times) / rate
        vertical = np.interp(times, squeezed, times).astype("f4")
        response = _read_at(response, vertical) * (times <= squeezed[-1])
        edges = np.interp(edges, times, squeezed)
    parts = leading_order(response, EPSILON * period, edges)
    if moveout:
        parts = _read_at(parts, squeezed)
    parts = np.concatenate([parts.sum(0, keepdims=True), parts]) if len(parts) > 1 else parts
    return (parts / fade).astype(np.float32)


def _as_processed(families: np.ndarray, period: float) -> np.ndarray:
    """Dulled, late by a lag between those tried, and moved to and fro along the line as by dip."""
    count, samples = families.shape[1:]
    by_dip = DIP_DELAY * np.sin(2 * np.pi * np.arange(count) / FOLD_TRACES)
    late = Shift(-period * (LONGEST_DELAY / 4 + by_dip[:, None]) * np.ones(samples))
    return np.array([late(family) for family in smoothed(families, period / 2.5)])


def _read_at(traces: np.ndarray, at: np.ndarray) -> np.ndarray:
    """Every trace at the same fractional samples."""
    rows = traces.reshape(-1, len(at))
    return Shift((at - np.arange(len(at)))[None])(rows).reshape(traces.shape)


def leading_order(response: np.ndarray, epsilon: float, edges: np.ndarray) -> np.ndarray:
    """[interval, trace, time]: the attenuator's multiples, by their generators' `edges`.

    `-sum_j conj(G_j(w)) D_j(w)^2`, for the spectrum G of a block of half an epsilon, and D of all
    that lies about an epsilon under it. Lengths are in samples.
    """
    samples, block = response.shape[1], max(round(epsilon / 2), 1)
    size = 2 * fft.next_fast_len(samples, real=True)
    padded = np.pad(response.astype(np.float32), ((0, 0), (0, 4 * block)))
    roots = np.exp(-2j * np.pi * np.arange(size) / size).astype(np.complex64)
    phases = roots[np.outer(np.arange(padded.shape[1]), np.arange(size // 2 + 1)) % size]

    def spectrum(first: int, weights: np.ndarray) -> np.ndarray:
        part = np.s_[first : first + len(weights)]
        return ((padded[:, part] * weights) @ phases[part].view(np.float32)).view(np.complex64)

    box = np.ones(block, np.float32)
    triangle = np.bartlett(2 * block + 1)[:-1].astype(np.float32)
    deep = np.zeros((len(response), size // 2 + 1), np.complex64)
    totals = np.zeros((len(edges) - 1, *deep.shape), np.complex64)
    for top in reversed(range(int(edges[0]), samples - 2 * block, block)):
        deep += spectrum(top + 2 * block, triangle)
        if top < edges[-1]:
            term = spectrum(top, box).conj()
            term *= deep
            term *= deep
            totals[np.searchsorted(edges[1:-1], top, "right")] -= term
    return fft.irfft(totals, size)[..., :samples]
