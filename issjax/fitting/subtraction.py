"""How much freedom the matching filters should get.

Any freedom makes a result quieter, if only by fitting primaries. So each step up is also tried
on a decoy, the same prediction at later times, and taken only if it clearly beats that.
"""

import math
from dataclasses import dataclass

import numpy as np

from issjax.fitting.quietness import Quietness
from issjax.fitting.spectrum import Spectrum

WINDOW_PERIODS = 10
LADDER = ((20.0, 0.0), (6.0, 0.0), (6.0, 0.6))
"""Window widths in traces, and filter lengths in periods, from the stiffest."""
LONGEST_FILTER = 64
"""Samples. A share of a period can be far more in oversampled data."""
MARGIN_DB = 0.2
CHANCE = 1.5
"""How many times the decoy's gain is put down to chance."""


@dataclass(frozen=True)
class Matching:
    subtraction: str
    window: tuple[float, float]
    filter_length: float
    max_change: float
    reason: str
    multiples: np.ndarray | None = None
    """Of the sample on which it was chosen, once matched."""


def usual_matching(spectrum: Spectrum) -> Matching:
    """For a prediction of unknown phase, or when the user steers."""
    return Matching("matched", *_rung(10.0, LADDER[-1][1], spectrum), math.inf, "")


def _rung(traces: float, periods: float, spectrum: Spectrum) -> tuple[tuple[float, float], float]:
    """A window and a filter length, in traces and seconds."""
    length = min(periods / spectrum.centre, LONGEST_FILTER * spectrum.dt)
    return (traces, WINDOW_PERIODS / spectrum.centre), length


def choose_matching(
    data: np.ndarray, multiples: np.ndarray, spectrum: Spectrum, *, scaled: bool
) -> Matching:
    """From a sample [patch, trace, time]. `scaled` multiples may be subtracted as they are."""
    period = 1 / spectrum.centre
    quietness = Quietness(data, spectrum)
    # Shifted earlier, a prediction would hold the primaries, and overstate chance.
    decoy = np.roll(multiples, round(3.3 * period / spectrum.dt), -1)
    rungs = [_rung(traces, periods, spectrum) for traces, periods in LADDER]

    def matched(prediction: np.ndarray, rung: int) -> np.ndarray:
        (traces, seconds), length = rungs[rung]
        lag = max(round(length / 3 / spectrum.dt), 1)
        parts = np.array([np.roll(prediction, k, -1) for k in ((0, -lag, lag) if length else (0,))])
        return quietness.best_locally(parts, (traces, seconds / spectrum.dt))

    chosen, gain, by_chance = -1, quietness.gain_db(multiples) if scaled else 0.0, 0.0
    for rung in range(len(rungs)):
        real, false = (quietness.gain_db(matched(x, rung)) for x in (multiples, decoy))
        if real - gain > MARGIN_DB + CHANCE * max(false - by_chance, 0):
            chosen, gain, by_chance = rung, real, false
    if chosen >= 0:
        reason = f"it makes a sample {gain:.1f} dB quieter, against {by_chance:.1f} dB by chance"
        return Matching("matched", *rungs[chosen], math.inf, reason, matched(multiples, chosen))
    if scaled:
        reason = f"it makes a sample {gain:.1f} dB quieter, and matching adds no more than chance"
        return Matching("direct", *rungs[0], math.inf, reason)
    return Matching("matched", *rungs[0], 0.0, "the prediction fits no better than by chance")
