"""The one solver: Gauss-Newton steps on the misfit, and one rule for admitting more freedom.

The cost of a model is its misfit, counted in independent samples, plus its priors. An unknown stays
frozen at its first value unless freeing it lowers that cost by more than chance would: that is,
unless it raises the marginal likelihood by `Search.odds`.
"""

import math
from collections.abc import Callable, Collection, Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from issjax.fitting.misfit import Misfit, Whitening
from issjax.fitting.model import DECIBELS, Model, Term
from issjax.fitting.slopes import Nearby, clipped_share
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


def fitted(starts: Sequence[Estimate], later: Collection[str]) -> Estimate:
    """The best of `starts`, given plainest first, with the `later` unknowns that it needs."""
    search = starts[0].problem.search

    def outlined(start: Estimate) -> Estimate:
        broad = start.freeing(start.free - search.details)
        return settled(broad, search.first_steps, rough=True)

    best, free = outlined(starts[0]), starts[0].free
    for start in starts[1:]:
        if best.gain_db > search.cleared_db:
            break  # whatever it still lacks can be admitted
        if (rival := outlined(start)).beats(best):
            best, free = rival, start.free
    best = scanned(settled(best.freeing(free)), search.scanned)
    freer = admitted(best, later)
    return settled(best if freer is best else scanned(freer, search.scanned))


def settled(estimate: Estimate, steps: int | None = None, rough: bool = False) -> Estimate:
    """The most probable weights of the free terms, from those of `estimate`.

    `rough` slopes are far cheaper, and serve while the weights are still far out.
    """
    for _ in range(estimate.problem.search.steps if steps is None else steps):
        if not len(estimate.columns(estimate.free)) or estimate.is_settled:
            break
        step = _Linearised(estimate, estimate.free, rough).step(estimate.free)
        estimate = _stepped(estimate, step)
    return estimate


def admitted(estimate: Estimate, unknowns: Collection[str]) -> Estimate:
    """`estimate` with as many of the frozen `unknowns` freed as the data call for, and settled."""
    waiting = [x for x in unknowns if x not in estimate.free and len(estimate.columns([x]))]
    linear = None
    while waiting:
        linear = linear or _Linearised(estimate, {*estimate.free, *waiting}, rough=True)
        promises = {x: linear.step(estimate.free | {x}, reweightings=1) for x in waiting}
        # Reweighting will add to what one plain step promises, so only the hopeless are dropped.
        needed = linear.step(estimate.free, reweightings=1).gain + estimate.margin()
        hopeful = [x for x in waiting if promises[x].gain > needed]
        if not hopeful:
            break
        best = max(hopeful, key=lambda x: promises[x].gain - promises[x].complexity)
        waiting.remove(best)
        freer = _stepped(estimate, linear.step(estimate.free | {best}))
        freer.is_settled = False  # that step's slopes were rough
        further = estimate.problem.search.steps - 1
        freer = settled(freer, min(further, 1))
        if freer.beats(estimate):
            estimate, linear = settled(freer, further), None
    return estimate


def scanned(estimate: Estimate, unknowns: Sequence[str]) -> Estimate:
    return reduce(_scanned, unknowns, estimate)


def _scanned(estimate: Estimate, unknown: str) -> Estimate:
    """`estimate` with the best of a few values of epsilon, or of the water level."""
    search, trials = estimate.problem.search, list[Estimate]()
    may_shorten = unknown != "epsilon" or estimate.gain_db > search.cleared_db
    for column in estimate.columns([unknown]):
        for deviations in [x for x in search.scan if x >= 0 or may_shorten]:
            weights = estimate.weights.copy()
            weights[column] = deviations * estimate.priors[column]
            trial = replace(estimate, weights=weights)
            if _limits(trial.model) not in [_limits(x.model) for x in (estimate, *trials)]:
                trials.append(trial)
    plateau = search.plateau * max(estimate.support(), 0)

    def cost(trial: Estimate) -> float:
        return estimate.cost(trial) - plateau * (trial.model.epsilon > estimate.model.epsilon)

    best = min(trials, key=cost, default=estimate)
    return best if cost(best) < cost(estimate) - estimate.margin() else estimate


def _limits(model: Model) -> tuple[float, float]:
    return model.epsilon, model.water_level


class _Step(NamedTuple):
    free: frozenset[str]
    weights: np.ndarray
    """What it adds to those of the free terms."""
    change: float
    """Of the multiples, against their size."""
    gain: float
    """By which the cost should fall."""
    complexity: float


class _Linearised:
    """The unexpected residual near an estimate, as a linear function of some unknowns' terms."""

    def __init__(self, estimate: Estimate, unknowns: Collection[str], rough: bool) -> None:
        self._estimate, self._columns = estimate, estimate.columns(unknowns)
        problem, misfit = estimate.problem, estimate.misfit
        terms = [estimate.terms[i] for i in self._columns]
        nearby = Nearby(problem.predict, estimate.model, estimate.prediction, problem.search.nudge)
        slopes = nearby.rough_slopes(terms) if rough else [nearby.slope(x) for x in terms]
        self._clipping = np.array([slope.clipped for slope in slopes])
        parts = [estimate.multiples, *(slope.multiples for slope in slopes)]
        self._parts = np.array([misfit.unexpected(problem.whitening(x)) for x in parts])
        self._residual = misfit.unexpected(estimate.residual)

    def step(self, free: frozenset[str], reweightings: int | None = None) -> _Step:
        """By least squares, weighted each time by the inverse variance of what would be left."""
        estimate, columns = self._estimate, self._estimate.columns(free)
        chosen, priors = np.searchsorted(self._columns, columns), estimate.priors[columns]
        products, step = self._first_products, np.zeros(len(chosen))
        for turn in range(reweightings or estimate.problem.search.reweightings):
            if turn:
                left = self._residual - np.tensordot(step.astype("f4"), self._parts[1 + chosen], 1)
                products = self._products(left)
            # Weights are counted in their priors, whose own normal matrix is then the identity.
            normal = products[np.ix_(2 + chosen, 2 + chosen)]
            posterior = normal + np.eye(len(chosen))
            pull = products[0, 2 + chosen] - estimate.weights[columns] / priors
            step = self._within_limit(np.linalg.solve(posterior, pull), posterior, chosen)
        change = math.sqrt(max(step @ normal @ step, 0) / (products[1, 1] + 1e-300))
        complexity = np.linalg.slogdet(posterior)[1] / 2
        return _Step(free, step * priors, change, float(step @ pull) / 2, float(complexity))

    def _within_limit(
        self, step: np.ndarray, posterior: np.ndarray, chosen: np.ndarray
    ) -> np.ndarray:
        """The cheapest step near `step` that should leave the earth possible (Lagrange)."""
        slopes, clipped = self._clipping[chosen], self._estimate.clipped
        excess = clipped + slopes @ step - max(self._estimate.most_clipped, clipped)
        if excess <= 0:
            return step
        away = np.linalg.solve(posterior, slopes)
        return step - away * excess / (slopes @ away)

    @cached_property
    def _first_products(self) -> np.ndarray:
        return self._products(self._residual)

    def _products(self, left: np.ndarray) -> np.ndarray:
        """Among the residual, the multiples and the slopes, given what will be `left`."""
        misfit = self._estimate.misfit
        sections = np.concatenate([[left, self._residual], self._parts]) * misfit.weights(left)
        rows = misfit.without_echoes(sections)[1:].reshape(len(sections) - 1, -1).astype(float)
        return rows @ rows.T / self._estimate.redundancy


def _stepped(estimate: Estimate, step: _Step) -> Estimate:
    """`estimate` after a share of `step` that lowers the cost and leaves the earth possible."""
    search, now = estimate.problem.search, estimate.cost(estimate)
    most_clipped = max(search.overshoot * estimate.most_clipped, estimate.clipped)
    freed = estimate.freeing(step.free)
    freed.complexity = step.complexity
    # The terms are logarithms, so the multiples grow exponentially along the step.
    whole = math.log1p(step.change) / step.change if step.change else 1.0

    def tried(length: float) -> tuple[float, Estimate]:
        weights = estimate.weights.copy()
        weights[estimate.columns(step.free)] += length * whole * step.weights
        trial = replace(freed, weights=weights)
        cost = estimate.cost(trial) if trial.clipped <= most_clipped else math.inf
        is_short = max(length, 1) * step.change < search.settled
        trial.is_settled = is_short or now - cost < search.negligible
        return cost, trial

    for length in search.step_lengths:
        cost, trial = tried(length)
        if cost < now:
            break
    else:
        freed.is_settled = True
        return freed
    # Errors in the slopes pass for curvature and shorten the step. The cost then falls by more
    # than was promised, and a parabola through it is least at 1 / (2 - fall / promise).
    curvature = 2 - (now - cost) / (step.gain + 1e-300)
    if length == 1 and curvature < search.flat:
        further_cost, further = tried(1 / max(curvature, 1 / search.longest_step))
        return further if further_cost < cost else trial
    return trial
