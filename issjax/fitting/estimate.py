"""A model of some traces, and how far the data bear it out.

The cost of a model is its misfit, counted in independent samples, plus its priors. Its support is
the logarithm of the odds on it against no multiples at all.
"""

from collections.abc import Callable, Collection
from copy import copy
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from issjax.fitting.misfit import Misfit, Whitening
from issjax.fitting.model import DECIBELS, Model, Term
from issjax.fitting.slopes import clipped_share
from issjax.prediction import Prediction


@dataclass(frozen=True)
class Search:
    steps: int = 3
    step_lengths: tuple[float, ...] = (1.0, 0.4, 0.15)
    flat: float = 0.7
    """Of the curvature that a step assumed. Where the cost shows less, a longer one is tried."""
    longest_step: float = 3.0
    reweightings: int = 3
    scanned: tuple[str, ...] = ("epsilon", "water level")
    """Unknowns whose misfit has flats and steps. They are tried at `scan` standard deviations."""
    scan: tuple[float, ...] = (-1.55, -1.0, 0.0, 1.0, 2.0)
    plateau: float = 0.01
    """Share of the support that is given up to lengthen epsilon. Under a short one a wavelet
    predicts its own tail, and the primary hides that harm from the misfit."""
    cleared_db: float = 4.0
    """A model that makes the traces this much quieter has cleared stretches between their events.
    Only then is epsilon shortened: elsewhere side lobes would pass for thin beds' multiples."""
    nudge: float = 0.1
    """Of a term's prior: the step over which its slope is measured."""
    settled: float = 0.03
    """A step that changes the residual by less than this share of its own multiples is the last."""
    negligible: float = 1.0
    """So is one that lowers the cost by less: the data cannot tell the two models apart."""
    most_clipped: float = 0.002
    """Share of the energy by which `|b(f)|` may pass 1, which no earth can."""
    sound_water_level: float = 0.01
    """A lower one lifts the errors at the band's edges, and that limit with them."""
    overshoot: float = 1.5
    """By which a step that aimed at that limit may pass it."""
    caution: float = 2.0
    """Times the measured variance of chance. The rest stands for the errors of the model itself."""
    odds: float = 2.0
    """The logarithm of the odds against any further freedom."""
    first_steps: int = 3
    """After which rival starts are compared."""
    details: frozenset[str] = frozenset({"gain curve"})
    """Unknowns that wait until then, since they have many terms and change little."""
    found: float = 10.0
    """The support with which a fit has found multiples. A given model needs only the `odds`."""


@dataclass(frozen=True, eq=False)
class Problem:
    """Traces `[trace, time]`, and how a model predicts their multiples."""

    data: np.ndarray
    predict: Callable[[Model], Prediction]
    whitening: Whitening
    reach: int
    """Of `Misfit`: 0 unless the traces are neighbours along a stack."""
    noise: float
    """Against the signal. Predictions err by as much, in ways that no averaging removes."""
    search: Search = Search()

    @cached_property
    def white(self) -> np.ndarray:
        return self.whitening(self.data)

    @cached_property
    def untouched(self) -> float:
        """The misfit of subtracting nothing."""
        return float(Misfit(self.whitening, self.white, self.reach)(self.white))


@dataclass(eq=False)
class Estimate:
    """A model, as a start and the weights of its terms, with what it predicts."""

    problem: Problem
    start: Model
    terms: list[Term]
    free: frozenset[str]
    weights: np.ndarray
    complexity: float = 0.0
    """Occam's factor: the logarithm of the volume by which the data narrow the priors."""
    is_settled: bool = field(default=False, init=False)
    """Whether a further step would change next to nothing."""

    @classmethod
    def at(
        cls, problem: Problem, start: Model, terms: list[Term], free: Collection[str]
    ) -> "Estimate":
        return cls(problem, start, terms, frozenset(free), np.zeros(len(terms)))

    def freeing(self, free: Collection[str]) -> "Estimate":
        """The same model with other unknowns free. What it has predicted is kept."""
        same = copy(self)
        same.free = frozenset(free)
        same.is_settled = False
        return same

    def without(self, unknowns: Collection[str]) -> "Estimate":
        """With these unknowns back at their first values, and frozen."""
        weights = self.weights.copy()
        weights[self.columns(unknowns)] = 0
        return replace(self, free=self.free - set(unknowns), weights=weights)

    @cached_property
    def model(self) -> Model:
        return self.start.moved(self.terms, self.weights)

    @cached_property
    def prediction(self) -> Prediction:
        return self.problem.predict(self.model)

    @property
    def multiples(self) -> np.ndarray:
        return np.asarray(self.prediction.multiples)

    @property
    def clipped(self) -> float:
        return clipped_share(self.prediction)

    @property
    def most_clipped(self) -> float:
        search = self.problem.search
        return search.most_clipped * max(search.sound_water_level / self.model.water_level, 1)

    @cached_property
    def residual(self) -> np.ndarray:
        """Whitened."""
        return self.problem.white - self.problem.whitening(self.multiples)

    @cached_property
    def misfit(self) -> Misfit:
        return Misfit(self.problem.whitening, self.residual, self.problem.reach)

    @cached_property
    def gained(self) -> float:
        """By how much its multiples lower the misfit."""
        return self.problem.untouched - float(self.misfit(self.residual))

    @property
    def gain_db(self) -> float:
        """The same, as the mean fall of the whitened residual's local power."""
        return DECIBELS * self.gained / max(float(self.misfit.live.sum()), 1)

    @cached_property
    def redundancy(self) -> float:
        """How many samples count as one."""
        left, multiples = map(
            self.misfit.unexpected, (self.residual, self.problem.white - self.residual)
        )
        weighted = self.misfit.without_echoes(
            np.array([left, multiples]) * self.misfit.weights(left)
        )
        return self.problem.search.caution * self.misfit.redundancy(*weighted)

    @property
    def priors(self) -> np.ndarray:
        return np.array([term.prior for term in self.terms])

    @property
    def penalty(self) -> float:
        return float(np.sum((self.weights / self.priors) ** 2) / 2)

    @property
    def found(self) -> bool:
        search = self.problem.search
        return self.support() >= (search.found if self.free else search.odds)

    def margin(self, redundancy: float | None = None) -> float:
        """The support that more freedom must add: more than chance or the model's errors would."""
        return self.problem.search.odds + self.problem.noise * max(self.support(redundancy), 0)

    def beats(self, plainer: "Estimate") -> bool:
        redundancy = min(self.redundancy, plainer.redundancy)
        return self.support(redundancy) > plainer.support(redundancy) + plainer.margin(redundancy)

    def cost(self, trial: "Estimate") -> float:
        """Of a nearby `trial`, with this estimate's dips and its count of independent samples."""
        return float(self.misfit(trial.residual)) / self.redundancy + trial.penalty

    def support(self, redundancy: float | None = None) -> float:
        """The logarithm of the odds on this model against no multiples at all."""
        return self.gained / (redundancy or self.redundancy) - self.penalty - self.complexity

    def columns(self, unknowns: Collection[str]) -> np.ndarray:
        return np.flatnonzero([term.unknown in unknowns for term in self.terms])
