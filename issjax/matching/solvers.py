"""One window's minimisation, by reweighted least squares or an optax optimiser.

Everything here is free of units: data are in units of sigma, predictions in units of their level.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import Array
from jax.scipy.linalg import solve_triangular

from issjax.arrays import matmul
from issjax.matching.designs import Columns, Factored
from issjax.matching.norms import Norm, rise, weight
from issjax.sharding import varying_like

SOLVERS = ("lbfgs", "irls")
WARM_UP = 2  # reweightings before optax starts, which bring it a good whitening
# Cauchy's norm has many minima, and so may a caller's. The hybrid's one is a safe start, and
# reweighting, which never climbs Cauchy's, then keeps to the valley that it lies in.
HYBRID_START = 4

_LBFGS = optax.scale_by_lbfgs(memory_size=8)
# Whitening already scales the unknowns, so a unit step is nearly always right.
OVERSHOOT = 0.2  # of the slope down at a step's start, the steepest slope up at its end
ENOUGH = 1e-4  # of the fall that the slope promises: Armijo's condition
SHORTER = 0.3  # what is left of a step that overshoots


class Settings(NamedTuple):
    norm: Norm
    solver: Any
    tolerance: float
    max_iterations: int


class Window(NamedTuple):
    """The problem `min_f sum(weights * cost(data - design f)) + cost(damping * |f|)`."""

    data: Array  # shaped as the design asks, like the weights
    design: Columns | Factored
    weights: Array  # summing to one unless the window is dead
    damping: Array

    def residual(self, taps: Array) -> Array:
        return self.data - self.design.apply(taps)

    def reweighted(self, taps: Array, norm: Norm) -> tuple[Array, Array]:
        """The sample weights and ridge of the least-squares problem that touches ours here."""
        ridge = self.damping**2 * weight(self.damping**2 * (taps**2).sum(), norm)
        return self.weights * weight(self.residual(taps) ** 2, norm), ridge

    def gradient(self, taps: Array, norm: Norm) -> Array:
        weights, ridge = self.reweighted(taps, norm)
        return ridge * taps - self.design.correlate(weights * self.residual(taps))

    def change(self, taps: Array, step: Array, norm: Norm) -> Array:
        """How much the objective rises when `step` is added to the taps."""
        residual, removed = self.residual(taps), self.design.apply(step)
        misfit = rise(residual**2, removed * (removed - 2 * residual), norm)
        size = self.damping**2 * (taps**2).sum()
        growth = self.damping**2 * (step * (step + 2 * taps)).sum()
        return self.design.total(self.weights * misfit) + rise(size, growth, norm)

    def objective(self, taps: Array, norm: Norm) -> Array:
        misfit = self.design.total(self.weights * rise(0, self.residual(taps) ** 2, norm))
        return misfit + rise(0, self.damping**2 * (taps**2).sum(), norm)


class Solution(NamedTuple):
    taps: Array
    iterations: Array
    converged: Array


class _Search(NamedTuple):
    taps: Array
    iterations: Array
    white: Array  # the whitening of the latest normal matrix
    slope: Array  # the whitened gradient
    goal: Array  # for the slope's squared length

    @property
    def converged(self) -> Array:
        return (self.slope**2).sum() <= self.goal

    def unfinished(self, limit: int) -> Array:
        return ~self.converged & (self.iterations < limit)


class _Verdict(NamedTuple):
    """On a step from some taps."""

    is_final: Array
    is_good: Array
    taps: Array
    step: Array


def whitener(matrix: Array) -> Array:
    """W such that `W @ matrix @ W.T` is the identity, for a positive semi-definite matrix."""
    identity = np.eye(len(matrix), dtype=matrix.dtype)
    # Band-limited columns are nearly dependent, and round-off must not make the matrix indefinite.
    floor = 16 * jnp.finfo(matrix.dtype).eps * jnp.trace(matrix) + 1e-20
    return solve_triangular(jnp.linalg.cholesky(matrix + floor * identity), identity, lower=True)


def minimise(window: Window, settings: Settings) -> Solution:
    """The window's filter, started from zero.

    It has converged once a further reweighting would change the matched multiples by less than
    `tolerance` times the data, both in the weighted L2 norm.
    """
    if settings.solver == "irls" or (settings.solver, settings.norm) == ("lbfgs", "cauchy"):
        search = _reweight(window, settings, settings.max_iterations)
    elif settings.solver == "lbfgs":
        # Reweighting may climb a caller's norm, which therefore has only the hybrid start.
        warm_up = 0 if callable(settings.norm) else min(WARM_UP, settings.max_iterations)
        search = _descend(window, settings, _reweight(window, settings, warm_up))
    else:
        search = _optimise(window, settings, _reweight(window, settings, 0))
    return Solution(search.taps, search.iterations, search.converged)


def _reweight(window: Window, settings: Settings, limit: int) -> _Search:
    identity = np.eye(window.design.unknowns, dtype=window.data.dtype)

    def advance(search: _Search, norm: Norm = settings.norm) -> _Search:
        taps = search.taps - matmul(search.slope, search.white)
        weights, ridge = window.reweighted(taps, norm)
        white = whitener(window.design.normal(weights) + ridge * identity)
        slope = matmul(white, window.gradient(taps, norm))
        goal = settings.tolerance**2 * window.design.total(weights * window.data * window.data)
        return _Search(taps, search.iterations + 1, white, slope, goal)

    # The first pass takes no step: it only examines the zero filter.
    zero = jnp.zeros_like(identity[0])
    never = zero[0] - 1  # no squared length meets this goal
    search = _Search(
        taps=zero,
        iterations=jnp.int32(-1),
        white=jnp.asarray(identity),
        slope=zero,
        goal=never,
    )
    search = varying_like(search, window)
    if settings.norm not in ("hybrid", "l2"):
        search = jax.lax.fori_loop(0, HYBRID_START, lambda _, s: advance(s, "hybrid"), search)
        search = varying_like(search._replace(iterations=jnp.int32(-1), goal=never), window)
    return jax.lax.while_loop(lambda search: search.unfinished(limit), advance, search)


def _descend(window: Window, settings: Settings, start: _Search) -> _Search:
    """L-BFGS on whitened unknowns `x`, with one pass over the window for each step tried.

    A step is judged by the slope at its end (Hager and Zhang's approximate Wolfe condition), and
    only if that is steep by the objective, which takes a second pass. optax's own line searches
    always take it, need an inner loop, and fail inside `shard_map`.
    """

    def advance(state: tuple) -> tuple:
        search, x, downhill, memory = state
        x = x - downhill
        tried = _moved(window, settings.norm, start, x)
        promised = matmul(search.slope, downhill)

        def by_objective(verdict: _Verdict) -> _Verdict:
            change = window.change(verdict.taps, verdict.step, settings.norm)
            # Taps and step are changed, or XLA would move their work out of the loop.
            return _Verdict(~verdict.is_final, change <= -ENOUGH * promised, tried.taps, tried.taps)

        is_level = matmul(tried.slope, downhill) >= -OVERSHOOT * promised
        # A loop of one turn at most: under `vmap`, a `cond` would take its branch every time.
        verdict = _Verdict(is_level, is_level, search.taps, -matmul(downhill, start.white))
        is_good = jax.lax.while_loop(lambda v: ~v.is_final, by_objective, verdict).is_good
        taken = tried, x, *_LBFGS.update(tried.slope, memory, x)
        shortened = search, state[1], SHORTER * downhill, memory
        kept, *rest = optax.tree.where(is_good, taken, shortened)
        return kept._replace(iterations=search.iterations + 1), *rest

    x = jnp.zeros_like(start.slope)
    # optax would cut its first step to unit length, but whitening has already scaled it.
    _, memory = _LBFGS.update(start.slope, _LBFGS.init(x), x)
    return _until_done(advance, (start, x, start.slope, memory), settings)


def _optimise(window: Window, settings: Settings, start: _Search) -> _Search:
    """Run the caller's optimiser on whitened unknowns `x`."""
    norm, optimiser = settings.norm, optax.with_extra_args_support(settings.solver)

    def advance(state: tuple) -> tuple:
        search, x, memory = state
        value = window.objective(search.taps, norm)

        def value_at(other: Array) -> Array:
            return value + window.change(search.taps, matmul(other - x, start.white), norm)

        step, memory = optimiser.update(
            search.slope, memory, x, value=value, grad=search.slope, value_fn=value_at
        )
        x = optax.apply_updates(x, step)
        return _moved(window, norm, start, x)._replace(iterations=search.iterations + 1), x, memory

    x = jnp.zeros_like(start.slope)
    return _until_done(advance, (start, x, optimiser.init(x)), settings)


def _moved(window: Window, norm: Norm, start: _Search, x: Array) -> _Search:
    """The search after whitened unknowns `x` have added `x @ white` to the starting taps."""
    taps = start.taps + matmul(x, start.white)
    return start._replace(taps=taps, slope=matmul(start.white, window.gradient(taps, norm)))


def _until_done(advance: Callable[[tuple], tuple], state: tuple, settings: Settings) -> _Search:
    """Advance a state whose first part is the search."""
    state = varying_like(state, state)
    return jax.lax.while_loop(lambda s: s[0].unfinished(settings.max_iterations), advance, state)[0]
