"""Checking a given wavelet against the data, and changing no more of it than they call for.

In order of freedom: the wavelet as it is; scaled; with absorption; with its spectrum bent; and
one estimated afresh. Each must leave the traces clearly quieter than the one before. So true
information is kept, and wrong information does no worse than none.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from issjax.fitting.scale import LEAST_GAIN_DB, LEAST_REFLECTED, MOST_REFLECTED, Guess
from issjax.fitting.wavelet import CLEAR_DB, FittedTraces

SAME_SCALE = 0.03
"""A scale within this share of the given one is not worth a word."""


class Verdict(NamedTuple):
    guess: Guess
    factor: float
    """The guess's root-mean-square amplitude against the given wavelet's."""
    reshaped: bool = False
    """Whether its spectrum has another shape."""
    replaced: bool = False
    """Whether it owes nothing to the given one."""

    @property
    def is_unchanged(self) -> bool:
        return self.factor == 1 and not self.reshaped and math.isinf(self.guess.q)


def check_wavelet(traces: FittedTraces, wavelet: np.ndarray, epsilon: float) -> Verdict:
    """What the 1D `traces` make of `wavelet`. `epsilon` is the one that its spectrum suggests."""
    search, one_knot = traces.search, np.zeros(1)
    epsilons = np.unique(np.clip(traces.epsilons, min(epsilon, traces.epsilons[-1]), None))
    padded = np.pad(wavelet, traces.half - len(wavelet) // 2)
    given = search.judged(Guess(padded, float(epsilons[0])))

    def verdict(guess: Guess, reshaped: bool = False, replaced: bool = False) -> Verdict:
        factor = float(np.linalg.norm(guess.wavelet) / np.linalg.norm(padded))
        if reshaped or abs(factor - 1) > SAME_SCALE:
            return Verdict(guess, factor, reshaped, replaced)
        return Verdict(replace(guess, wavelet=wavelet), 1.0)

    possible = not given.doubt and 10 * LEAST_REFLECTED < given.reflected < MOST_REFLECTED
    if possible and (best := search.with_best_epsilon(given, epsilons)).gain_db > CLEAR_DB:
        given = best
    guess = search.settled(given if possible else search.on_weak_earth(given), one_knot)
    if guess.doubt or guess.gain_db < CLEAR_DB:
        # Faint multiples say little, and only a plain gain overrules the user.
        is_plain = not guess.doubt and guess.gain_db > max(given.gain_db, 0) + LEAST_GAIN_DB
        found = verdict(guess if given.doubt or is_plain else given)
    else:
        guess = guess if guess.beats(given) else given
        guess = search.with_best_epsilon(guess, epsilons)
        if traces.absorbing:
            guess = search.with_absorption(guess, one_knot, lead=0.0)
        bent = traces.refined(guess)
        found = verdict(bent, reshaped=True) if bent.beats(guess) else verdict(guess)

    if found.is_unchanged and found.guess.gain_db > CLEAR_DB:
        return found  # every freedom that a fresh estimate has was tried, and none helped
    blind = traces.blind_guess()
    if blind.beats(found.guess) and blind.gain_db > found.guess.gain_db + LEAST_GAIN_DB:
        return verdict(blind, reshaped=True, replaced=True)
    return found


def wavelet_delay(wavelet: np.ndarray, dt: float) -> float:
    """Seconds from the middle sample to the centre of the wavelet's energy."""
    lags = np.arange(len(wavelet)) - len(wavelet) // 2
    return float(dt * np.average(lags, weights=(wavelet / np.abs(wavelet).max()) ** 2))


def advanced(wavelet: np.ndarray, samples: int) -> np.ndarray:
    """`wavelet` so many samples earlier, with time zero still in its middle."""
    return np.pad(wavelet, (max(-2 * samples, 0), max(2 * samples, 0)))
