"""Where a well's synthetic lies on a trace: shifted, and stretched piece by piece.

A log starts at an unknown time, and sonic times drift from seismic ones. Given that freedom any
log resembles any trace somewhat, so a tie is judged against the same pieces in shuffled order.
"""

from dataclasses import dataclass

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


@dataclass(frozen=True)
class Alignment:
    knots: np.ndarray
    """The trace's sample at every `PIECE` samples of the synthetic. It may lie beyond an end."""
    phase: float
    """In radians, by which the synthetic's wavelet is rotated."""
    significance: float
    """Standard deviations by which the pieces fit better in their true order than shuffled."""


def align(synthetic: np.ndarray, trace: np.ndarray) -> Alignment:
    """Both have about a dozen samples a period, and the synthetic a whole number of pieces."""
    margin = len(synthetic) // 2  # the log may run past either end of the trace
    scores = _correlations(_balanced(synthetic), np.pad(_balanced(trace), margin))
    rng = np.random.default_rng(0)
    orders = [rng.permutation(len(scores)) for _ in range(SHUFFLES)]
    found = []
    for stiffness in STIFFNESSES:
        best, knots, phase = _best_path(scores, stiffness)
        chance = [_best_path(scores[order], stiffness)[0] for order in orders]
        significance = (best - np.mean(chance)) / (np.std(chance, ddof=1) + 1e-9)
        found.append((best - np.mean(chance), Alignment(knots - margin, phase, significance)))
    return max(found, key=lambda pair: pair[0])[1]


def _balanced(trace: np.ndarray) -> np.ndarray:
    """At unit strength throughout, so that neither gain nor one strong event decides."""
    power = gaussian_filter1d(trace**2, PIECE)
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


def _best_path(scores: np.ndarray, stiffness: float) -> tuple[float, np.ndarray, float]:
    """The highest total of pieces laid end to end, their knots and phase: dynamic programming."""
    samples = scores.shape[-1]
    lengths = PIECE + STRETCHES
    costs = (stiffness * (STRETCHES / PIECE) ** 2).astype(np.float32)
    cos, sin = np.cos(PHASES, dtype=np.float32)[:, None], np.sin(PHASES, dtype=np.float32)[:, None]

    def offers(piece: np.ndarray, below: np.ndarray, k: int) -> np.ndarray:
        rotated = piece[k].real * cos - piece[k].imag * sin
        return rotated - costs[k] + below[:, lengths[k] : lengths[k] + samples]

    # totals[i][phase, sample]: the best that pieces i and below can score from that sample on.
    totals = [np.zeros((len(PHASES), samples + lengths.max()), np.float32)]
    for piece in scores[::-1]:
        total = np.zeros_like(totals[0])
        total[:, :samples] = np.max([offers(piece, totals[0], k) for k in range(len(lengths))], 0)
        totals.insert(0, total)

    phase, first = np.unravel_index(totals[0].argmax(), totals[0].shape)
    knots = [int(first)]
    for piece, below in zip(scores, totals[1:], strict=True):
        at = min(knots[-1], samples - 1)
        here = (piece[:, at] * np.exp(1j * PHASES[phase])).real - costs + below[phase, at + lengths]
        knots.append(knots[-1] + int(lengths[here.argmax()]))
    return float(totals[0].max()), np.array(knots), float(PHASES[phase])
