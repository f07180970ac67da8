"""The gains, wavelets and absorptions among which a stack's multiples choose.

`log G(t, f)` is a first guess plus a few smooth terms. Each free term costs about `1 / (N s)` of
the multiples' energy, for N independent samples and multiples at a share s of the energy. So the
terms are few, and each has a prior.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from issjax.arrays import hats
from issjax.fitting.decay import Decay

SCALE_PRIOR, POWER_PRIOR, LOSS_PRIOR, TILT_PRIOR = 0.5, 0.7, 0.002, 0.15
"""Standard deviations of the log of the scale, of P, of 1 / Q and of a power of frequency."""
SPECTRUM_KNOTS, SPECTRUM_PRIOR = 6, 0.1
GAIN_KNOTS, GAIN_PRIOR = 9, 0.18


class Term(NamedTuple):
    """`over_time(t) * over_frequency(f)`, a part of log G. None is 1 throughout."""

    over_time: np.ndarray | None
    over_frequency: np.ndarray | None
    prior: float


@dataclass(frozen=True, eq=False)
class RecordingFamily:
    """G for any weights of its `terms`, at the `times` and the guess's frequencies."""

    guess: Decay
    times: np.ndarray
    onset: int
    """The sample of the usual first arrival."""
    gain: float
    """P, before any term."""
    free_gain: bool
    free_loss: bool
    log_scale: float = 0.0

    @cached_property
    def terms(self) -> list[Term]:
        """The scale comes first, and then P if it is free."""
        guess, times, f = self.guess, self.times, self.guess.frequencies
        # Terms pivot about the shallow generators, which keeps them apart from the scale.
        pivot = self.onset + round(0.15 * (len(times) - self.onset))
        centre = np.average(f, weights=guess.source**2)
        terms = [Term(None, None, SCALE_PRIOR)]
        if self.free_gain:
            terms.append(Term(guess.log_times - guess.log_times[pivot], None, POWER_PRIOR))
            terms += [Term(x, None, GAIN_PRIOR) for x in hats(times, self.gain_knots())]
        if self.free_loss:
            delay = np.maximum(times, 0) - max(times[pivot], 0)
            terms.append(Term(-np.pi * delay, f - centre * self.free_gain, LOSS_PRIOR))
        knots = self.spectrum_knots()
        terms.append(Term(None, np.log(np.maximum(f, knots[0]) / centre), TILT_PRIOR))
        return terms + [Term(None, x, SPECTRUM_PRIOR) for x in hats(f, knots)]

    def gain_knots(self) -> np.ndarray:
        first, last = self.times[[self.onset, -1]]
        return first + (last - first) * np.linspace(0, 1, GAIN_KNOTS) ** 1.5

    def spectrum_knots(self) -> np.ndarray:
        """At equal shares of the energy that is left a quarter of the way down the record."""
        f, time = self.guess.frequencies, max(self.times[-1], 0) / 4
        energy = np.cumsum(self.guess.source**2 * np.exp(-2 * np.pi * f * time * self.guess.loss))
        shares = np.linspace(0.02, 0.98, SPECTRUM_KNOTS)
        return np.maximum(np.interp(shares, energy / energy[-1], f), f[1])

    def parts(self, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
        """log g(t), log W(f) and 1 / Q."""
        guess = self.guess
        log_gain = self.gain * guess.log_times
        log_source = np.log(guess.source + 1e-9) + self.log_scale
        loss = guess.loss
        for weight, (over_time, over_frequency, _) in zip(weights, self.terms, strict=True):
            if over_time is None:
                log_source = log_source + weight * (1 if over_frequency is None else over_frequency)
            elif over_frequency is None:
                log_gain = log_gain + weight * over_time
            else:
                # -pi (t - t0)(f - f0) is absorption, times a gain and a filter. Q stays positive.
                weight = max(weight, -loss)
                at_time_zero = over_time[0] + np.pi * max(self.times[0], 0)
                loss += weight
                log_gain = log_gain + weight * over_time * over_frequency[0]
                log_source = log_source + weight * at_time_zero * guess.frequencies
        return log_gain, log_source, loss
