"""Where a well's synthetic lies on a trace: shifted, and stretched piece by piece.

A log starts at an unknown time, and sonic times drift from seismic ones. Given that freedom any
log resembles any trace somewhat, so a tie is judged against the same pieces in shuffled order.
Check shots take most of that freedom away, and so let a fainter likeness count.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import fftconvolve, hilbert

PIECE = 30
"""Samples in a piece of the synthetic, which is stretched as a whole."""
STRETCHES = np.arange(-10, 11)
"""Samples by which a piece may grow."""
STIFFNESSES = 20.0, 1.0
"""Correlation that a piece pays for its squared strain: for a sound log, and for a drifting one."""
PHASES = np.linspace(-np.pi, np.pi, 12, endpoint=False)
SHUFFLES = 16
MOST_SHIFT, SLACK = 12, 2
"""Samples by which the whole log may lie from its check shots' times, and a piece from that."""
SLOW_BALANCE = 4 * PIECE
GAP_STIFFNESS = 0.05
"""The share of its stiffness that a piece keeps where nothing was measured."""


@dataclass(frozen=True)
class Alignment:
    knots: np.ndarray
    """The trace's sample at every `PIECE` samples of the synthetic. It may lie beyond an end."""
    phase: float
    """In radians, by which the synthetic's wavelet is rotated."""
    significance: float
    """Standard deviations by which the pieces fit better in their true order than shuffled; or
    if `is_near`, by which the whole fits better there than at other shifts."""
    is_near: bool = False
    """Whether it was kept near the times of check shots."""


class _Path(NamedTuple):
    score: float
    knots: np.ndarray
    phase: float


def align(
    synthetic: np.ndarray, trace: np.ndarray, measured: np.ndarray | None = None
) -> Alignment:
    """Search the whole trace.

    Both have about a dozen samples a period, and the synthetic a whole number of pieces.
    `measured` is 1 on its samples where the log was measured, and 0 in a gap.
    """
    measured = np.ones(len(synthetic)) if measured is None else measured
    margin = len(synthetic) // 2  # the log may run past either end of the trace
    scores = _correlations(measured * _balanced(synthetic), np.pad(_balanced(trace), margin))
    firmness = np.maximum(measured.reshape(-1, PIECE).mean(1), GAP_STIFFNESS)
    anywhere = np.zeros((len(scores) + 1, scores.shape[-1]), np.float32)

    rng = np.random.default_rng(0)
    orders = [rng.permutation(len(scores)) for _ in range(SHUFFLES)]
    found = []
    for stiffness in np.outer(STIFFNESSES, firmness):
        best = _best_path(scores, stiffness, anywhere)
        chance = [_best_path(scores[x], stiffness[x], anywhere).score for x in orders]
        lead = best.score - np.mean(chance)
        significance = float(lead / (np.std(chance, ddof=1) + 1e-9))
        found.append((lead, Alignment(best.knots - margin, best.phase, significance)))
    return max(found, key=lambda pair: pair[0])[1]


def align_near(
    synthetic: np.ndarray, trace: np.ndarray, measured: np.ndarray, start: int
) -> Alignment:
    """The same where check shots put the synthetic's first sample at the trace's sample `start`.

    The synthetic is shifted as a whole, and judged so. Only then is it stretched, by very little.
    """
    margin = MOST_SHIFT + SLACK + 1
    searched = start + np.arange(-margin, len(synthetic) + margin + 1)

    def near(samples: np.ndarray) -> np.ndarray:
        return np.interp(searched, np.arange(len(trace)), samples, left=0, right=0)

    # Slowly balanced, since with so little freedom a strong event in its place is evidence.
    analytic = hilbert(measured * _balanced(synthetic, SLOW_BALANCE))
    spectrum = np.fft.fft(near(_balanced(trace, SLOW_BALANCE)))
    likeness = np.abs(np.fft.ifft(spectrum * np.fft.fft(analytic, len(searched)).conj()))
    is_allowed = np.abs(np.arange(len(searched)) - margin) <= MOST_SHIFT
    first = int(np.where(is_allowed, likeness, -1).argmax())
    chance = np.sqrt(np.mean(likeness[~is_allowed] ** 2) / 2)  # at any one phase

    scores = _correlations(measured * _balanced(synthetic), near(_balanced(trace)))
    knots = first + PIECE * np.arange(len(scores) + 1)
    is_near = np.abs(np.arange(len(searched)) - knots[:, None]) <= SLACK
    barriers = np.where(is_near, 0, -np.inf).astype(np.float32)
    best = _best_path(scores, np.full(len(scores), STIFFNESSES[0]), barriers)
    significance = float(likeness[first] / (chance + 1e-300))
    return Alignment(searched[0] + best.knots, best.phase, significance, is_near=True)


def _balanced(trace: np.ndarray, width: int = PIECE) -> np.ndarray:
    """At unit strength throughout, so that neither gain nor one strong event decides."""
    power = gaussian_filter1d(trace**2, width)
    return trace / np.sqrt(power + 1e-3 * power.mean() + 1e-300)


def _correlations(synthetic: np.ndarray, trace: np.ndarray) -> np.ndarray:
    """[piece, stretch, first sample]. Complex, so that any phase can be read from them."""
    analytic = hilbert(synthetic)
    pieces = len(synthetic) // PIECE
    scores = np.zeros((pieces, len(STRETCHES), len(trace)), np.complex64)
    for k, length in enumerate(PIECE + STRETCHES):
        at = PIECE * (np.arange(pieces)[:, None] + np.arange(length) / length)
        stretched = np.interp(at, np.arange(len(analytic)), analytic)
        products = fftconvolve(trace[None], stretched[:, ::-1], axes=1)[:, length - 1 :]
        energy = fftconvolve(trace**2, np.ones(length))[length - 1 :]
        own = np.sum(np.abs(stretched) ** 2, 1, keepdims=True) / 2
        # The mean of the two energies, so that a faint stretch of either cannot score fully.
        scores[:, k] = 2 * products / (own + energy + length / 10)
    return scores


def _best_path(scores: np.ndarray, stiffness: np.ndarray, barriers: np.ndarray) -> _Path:
    """The highest total of pieces laid end to end, by dynamic programming.

    `barriers`, `[knot, sample]`, is 0 where a knot may lie and minus infinity elsewhere.
    """
    samples = scores.shape[-1]
    lengths = PIECE + STRETCHES
    costs = np.outer(stiffness, (STRETCHES / PIECE) ** 2).astype(np.float32)
    cos, sin = np.cos(PHASES, dtype=np.float32)[:, None], np.sin(PHASES, dtype=np.float32)[:, None]

    def offers(i: int, below: np.ndarray, k: int) -> np.ndarray:
        rotated = scores[i, k].real * cos - scores[i, k].imag * sin
        return rotated - costs[i, k] + below[:, lengths[k] : lengths[k] + samples]

    # totals[i][phase, sample]: the best that pieces i and below can score from that sample on.
    barriers = np.pad(barriers, ((0, 0), (0, lengths.max())), "edge")
    totals = [np.tile(barriers[-1], (len(PHASES), 1))]
    for i in reversed(range(len(scores))):
        total = np.zeros_like(totals[0])
        total[:, :samples] = np.max([offers(i, totals[0], k) for k in range(len(lengths))], 0)
        totals.insert(0, total + barriers[i])

    phase, first = np.unravel_index(totals[0].argmax(), totals[0].shape)
    knots = [int(first)]
    for piece, cost, below in zip(scores, costs, totals[1:], strict=True):
        at = min(knots[-1], samples - 1)
        here = (piece[:, at] * np.exp(1j * PHASES[phase])).real - cost + below[phase, at + lengths]
        knots.append(knots[-1] + int(lengths[here.argmax()]))
    return _Path(float(totals[0].max()), np.array(knots), float(PHASES[phase]))
