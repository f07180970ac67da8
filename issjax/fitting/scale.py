"""Steps that improve a guess of the wavelet, epsilon and Q, judged by the multiples themselves.

Predicted multiples go as `1 / |W|^2`. So the gain that best matches them to the data, at each
frequency, says how far off the wavelet is; correcting it and predicting again settles in a
few rounds. A guess is better if it leaves the traces quieter.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from issjax.fitting.quietness import Quietness
from issjax.fitting.spectrum import Spectrum

FIRST_REFLECTED, LEAST_REFLECTED, MOST_REFLECTED = 0.05, 2e-3, 0.95
"""Shares of the incident energy that the earth sends back. The series is safe on the first."""
ROUNDS = 12
SETTLED = 0.015
STIFFNESS = 0.1
"""Ties neighbouring knots together, against the weight of the data at an average knot."""
LEAST_GAIN_DB = 0.25
MARGIN_DB = 0.04
"""By which more freedom must make the traces quieter."""
ABSORPTION_MARGIN_DB = 0.15
"""The same for Q, which conversion to shear can mimic a little."""
EPSILON_FACTORS = 2 ** (np.arange(5) / 2)
"""Trial epsilons, against the length of a compact wavelet with the same band."""
PLATEAU = 0.01
"""Share of the best gain within which epsilons count as equally good."""
QUALITY_FACTORS = (300.0, 190.0, 130.0, 90.0, 65.0, 45.0, 30.0)


@dataclass(frozen=True)
class Guess:
    wavelet: np.ndarray
    epsilon: float
    q: float = math.inf
    reflected: float = math.nan
    """Share of the incident energy that the earth returns, if this scale is right."""
    gain_db: float = 0.0
    """How much quieter the result is than the data, averaged in decibels over the record."""
    doubt: str = ""
    """Why the scale could not be determined; empty if it was."""

    def beats(self, other: "Guess") -> bool:
        return not self.doubt and (bool(other.doubt) or self.gain_db > other.gain_db + MARGIN_DB)


class Trial(NamedTuple):
    """Some traces `[trace, time]`, and what all-orders predicts on them with a guess."""

    data: np.ndarray
    multiples: np.ndarray
    converged: bool
    lift: float = 1.0
    """By which undoing the guess's absorption raises their energy."""


@dataclass(frozen=True)
class Search:
    trial: Callable[[Guess], Trial]
    spectrum: Spectrum
    energy: float
    """Sum of squares of a usual 1D trace."""

    def reflected(self, wavelet: np.ndarray) -> float:
        return float(self.energy / np.sum(wavelet**2))

    def on_weak_earth(self, guess: Guess, reflected: float = FIRST_REFLECTED) -> Guess:
        """`guess` with its wavelet scaled so that the earth returns this share of the energy."""
        wavelet = guess.wavelet * math.sqrt(self.reflected(guess.wavelet) / reflected)
        return replace(guess, wavelet=wavelet, reflected=reflected)

    def judged(self, guess: Guess) -> Guess:
        """`guess` as it is, with how well it does."""
        data, multiples, converged, lift = self.trial(guess)
        gain_db = Quietness(data, self.spectrum).gain_db(multiples)
        doubt = "" if converged else "the data hold more energy than this wavelet can give them"
        reflected = lift * self.reflected(guess.wavelet)
        return replace(guess, reflected=reflected, gain_db=gain_db, doubt=doubt)

    def settled(self, guess: Guess, knots: np.ndarray, tolerance: float = SETTLED) -> Guess:
        """`guess` with its spectrum bent at the frequencies `knots`. One knot only scales it."""
        start, dt = guess, self.spectrum.dt

        def in_doubt(reason: str, gain_db: float = 0.0) -> Guess:
            return replace(self.on_weak_earth(start), gain_db=gain_db, doubt=reason)

        best = None
        for _ in range(ROUNDS):
            data, multiples, converged, lift = self.trial(guess)
            reflected = lift * self.reflected(guess.wavelet)
            if reflected < LEAST_REFLECTED:
                return in_doubt("the predicted multiples are not found in the data")
            if reflected > MOST_REFLECTED or not converged:
                reason = "the multiples are stronger than any earth with these primaries gives"
                return in_doubt(reason)
            quietness = Quietness(data, self.spectrum)
            guess = replace(guess, reflected=reflected, gain_db=quietness.gain_db(multiples))
            best = guess if best is None or guess.gain_db > best.gain_db else best

            parts = np.array([filtered(multiples, dt, knots, row) for row in np.eye(len(knots))])
            gains = quietness.best_weights(parts, STIFFNESS / len(knots))
            shares = np.sum(parts**2, (1, 2)) + np.finfo(float).tiny
            miss = math.sqrt(np.average((gains - 1) ** 2, weights=shares))
            if miss < tolerance:
                break
            # On a strong earth the prediction grows faster than 1 / |W|^2, so step short.
            gains = np.clip(gains, 0.03, min(4, 0.7 / reflected + 0.4))
            correction = gains ** (-(1 - 0.5 * reflected) / 2)
            guess = replace(guess, wavelet=filtered(guess.wavelet, dt, knots, correction))

        assert best
        if best.gain_db < LEAST_GAIN_DB:
            reason = f"the best scale makes the data only {max(best.gain_db, 0):.2f} dB quieter"
            return in_doubt(reason, best.gain_db)
        if miss > 10 * SETTLED:
            return in_doubt(f"the scale had not settled after {ROUNDS} rounds", best.gain_db)
        return replace(best, doubt="")

    def with_best_epsilon(self, guess: Guess, epsilons: np.ndarray) -> Guess:
        """`guess` with a long one among those of the rising `epsilons` that do best.

        A wavelet that rings, or whose phase is not the data's, predicts its own tail under a short
        epsilon, and the primary hides that harm. A long one plainly leaves the multiples of thin
        layers; keep a step back from it, since layers are thinner elsewhere and for flatter waves.
        """
        if guess.doubt or len(epsilons) == 1:
            return guess
        tried = [self.judged(replace(guess, epsilon=float(x))) for x in epsilons]
        best = max(x.gain_db for x in tried)
        good = [x for x in tried if x.gain_db >= best - PLATEAU * abs(best)]
        return good[-1] if good[-1] is tried[-1] else good[max(len(good) - 2, 0)]

    def with_absorption(self, guess: Guess, knots: np.ndarray, lead: float) -> Guess:
        """`guess` with the Q that does best, if any does better than none.

        The wavelet is taken to hold `lead` seconds of absorption already, as one estimated from
        the data does, and these are taken off it.
        """
        frequencies = self.spectrum.frequencies
        believed = np.minimum(frequencies, self.spectrum.band[1])

        def settled_with(q: float, near: Guess) -> Guess:
            restored = np.exp(np.pi * believed * lead * (1 / q - 1 / near.q))
            wavelet = filtered(near.wavelet, self.spectrum.dt, frequencies, restored)
            start = replace(near, wavelet=wavelet, q=q)
            found = self.settled(start, knots)
            return self.settled(self.on_weak_earth(start), knots) if found.doubt else found

        tried = [guess]
        for q in QUALITY_FACTORS:
            tried.append(settled_with(q, tried[-1]))
            if tried[-1].doubt or tried[-1].gain_db < tried[-2].gain_db:
                break
        sound = [x for x in tried if not x.doubt]
        best = max(sound, key=lambda x: x.gain_db)
        if best.gain_db < guess.gain_db + ABSORPTION_MARGIN_DB:
            return guess
        if best is not sound[-1]:
            # The top of a parabola in 1 / Q, through the best and its neighbours.
            losses, gains = [1 / x.q for x in sound[-3:]], [x.gain_db for x in sound[-3:]]
            bend, slope, _ = np.polyfit(losses, gains, 2)
            between = settled_with(float(round(-2 * bend / slope)), best)
            best = between if not between.doubt and between.gain_db > best.gain_db else best
        return best


def filtered(traces: np.ndarray, dt: float, knots: np.ndarray, gains: np.ndarray) -> np.ndarray:
    """`traces` through a zero-phase filter that has these `gains` at the frequencies `knots`."""
    samples = traces.shape[-1]
    response = np.interp(np.fft.rfftfreq(2 * samples, dt), knots, gains)
    return np.fft.irfft(np.fft.rfft(traces, 2 * samples) * response)[..., :samples]
