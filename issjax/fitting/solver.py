"""The one solver: Gauss-Newton steps on the misfit, and one rule for admitting more freedom.

An unknown stays frozen at its first value unless freeing it lowers an estimate's cost by more than
chance would: that is, unless it raises the marginal likelihood by `Search.odds`.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import reduce

from issjax.fitting.estimate import Estimate
from issjax.fitting.gauss_newton import Linearised, stepped
from issjax.fitting.model import Model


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
        step = Linearised(estimate, estimate.free, rough).step(estimate.free)
        estimate = stepped(estimate, step)
    return estimate


def admitted(estimate: Estimate, unknowns: Collection[str]) -> Estimate:
    """`estimate` with as many of the frozen `unknowns` freed as the data call for, and settled."""
    waiting = [x for x in unknowns if x not in estimate.free and len(estimate.columns([x]))]
    linear = None
    while waiting:
        linear = linear or Linearised(estimate, {*estimate.free, *waiting}, rough=True)
        promises = {x: linear.step(estimate.free | {x}, reweightings=1) for x in waiting}
        # Reweighting will add to what one plain step promises, so only the hopeless are dropped.
        needed = linear.step(estimate.free, reweightings=1).gain + estimate.margin()
        hopeful = [x for x in waiting if promises[x].gain > needed]
        if not hopeful:
            break
        best = max(hopeful, key=lambda x: promises[x].gain - promises[x].complexity)
        waiting.remove(best)
        freer = stepped(estimate, linear.step(estimate.free | {best}))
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
