"""One Gauss-Newton step from an estimate: its direction, and how far along it to go."""

import math
from collections.abc import Collection
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from issjax.fitting.estimate import Estimate
from issjax.fitting.slopes import Nearby


class Step(NamedTuple):
    free: frozenset[str]
    weights: np.ndarray
    """What it adds to those of the free terms."""
    change: float
    """Of the multiples, against their size."""
    gain: float
    """By which the cost should fall."""
    complexity: float


class Linearised:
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

    def step(self, free: frozenset[str], reweightings: int | None = None) -> Step:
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
        return Step(free, step * priors, change, float(step @ pull) / 2, float(complexity))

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


def stepped(estimate: Estimate, step: Step) -> Estimate:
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
