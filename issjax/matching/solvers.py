"""One window's minimisation, by reweighted least squares or an optax optimiser.

Everything here is free of units: data are in units of sigma, predictions in units of their level.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import Array
from jax.scipy.linalg import solve_triangular

from issjax.arrays import matmul
from issjax.matching.norms import Norm, rise, weight

SOLVERS = ("lbfgs", "irls")
WARM_UP = 2  # reweightings before optax starts, which bring it a good whitening
# Cauchy's norm has many minima, and so may a caller's. The hybrid's one is a safe start, and
# reweighting, which never climbs Cauchy's, then keeps to the valley that it lies in.
HYBRID_START = 4

# Whitening already scales the unknowns, so a unit step is nearly always right. Backtracking
# is also far less code to compile than optax's default line search.
_LBFGS = optax.lbfgs(
    memory_size=8,
    linesearch=optax.scale_by_backtracking_linesearch(20, decrease_factor=0.3, increase_factor=1e9),
)


class Settings(NamedTuple):
    norm: Norm
    solver: Any
    tolerance: float
    max_iterations: int


class Trial(NamedTuple):
    taps: Array
    residual: Array


class Window(NamedTuple):
    """The problem `min_f sum(weights * cost(data - f @ columns)) + cost(damping * |f|)`."""

    data: Array  # [sample]
    columns: Array  # [unknown, sample]: each prediction at each lag
    weights: Array  # [sample], summing to one unless the window is dead
    damping: Array

    def at(self, taps: Array) -> Trial:
        return Trial(taps, self.data - matmul(taps, self.columns))

    def reweighted(self, trial: Trial, norm: Norm) -> tuple[Array, Array]:
        """The sample weights and ridge of the least-squares problem that touches ours here."""
        ridge = self.damping**2 * weight(self.damping**2 * (trial.taps**2).sum(), norm)
        return self.weights * weight(trial.residual**2, norm), ridge

    def gradient(self, trial: Trial, norm: Norm) -> Array:
        weights, ridge = self.reweighted(trial, norm)
        return ridge * trial.taps - matmul(self.columns, weights * trial.residual)

    def change(self, trial: Trial, step: Array, norm: Norm) -> Array:
        """How much the objective rises when `step` is added to the taps."""
        taps, residual = trial
        removed = matmul(step, self.columns)
        misfit = rise(residual**2, removed * (removed - 2 * residual), norm)
        size = self.damping**2 * (taps**2).sum()
        growth = self.damping**2 * (step * (step + 2 * taps)).sum()
        return matmul(self.weights, misfit) + rise(size, growth, norm)

    def objective(self, trial: Trial, norm: Norm) -> Array:
        misfit = matmul(self.weights, rise(0, trial.residual**2, norm))
        return misfit + rise(0, self.damping**2 * (trial.taps**2).sum(), norm)


class Solution(NamedTuple):
    taps: Array
    iterations: Array
    converged: Array


class _Search(NamedTuple):
    trial: Trial
    iterations: Array
    white: Array  # the whitening of the latest normal matrix
    slope: Array  # the whitened gradient
    goal: Array  # for the slope's squared length

    @property
    def converged(self) -> Array:
        return (self.slope**2).sum() <= self.goal

    def unfinished(self, limit: int) -> Array:
        return ~self.converged & (self.iterations < limit)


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
    else:
        # A caller's optimiser gets the whole job; ours may as well start close to the answer.
        # Reweighting may climb a caller's norm, which therefore has only the hybrid start.
        warms_up = settings.solver == "lbfgs" and not callable(settings.norm)
        warm_up = min(WARM_UP, settings.max_iterations) if warms_up else 0
        search = _descend(window, settings, _reweight(window, settings, warm_up))
    return Solution(search.trial.taps, search.iterations, search.converged)


def _reweight(window: Window, settings: Settings, limit: int) -> _Search:
    identity = np.eye(len(window.columns), dtype=window.data.dtype)

    def advance(search: _Search, norm: Norm = settings.norm) -> _Search:
        trial = window.at(search.trial.taps - matmul(search.slope, search.white))
        weights, ridge = window.reweighted(trial, norm)
        white = whitener(matmul(window.columns * weights, window.columns.T) + ridge * identity)
        slope = matmul(white, window.gradient(trial, norm))
        goal = settings.tolerance**2 * matmul(weights, window.data**2)
        return _Search(trial, search.iterations + 1, white, slope, goal)

    # The first pass takes no step: it only examines the zero filter.
    zero = jnp.zeros_like(identity[0])
    never = zero[0] - 1  # no squared length meets this goal
    search = _Search(
        trial=Trial(zero, window.data),
        iterations=jnp.int32(-1),
        white=jnp.asarray(identity),
        slope=zero,
        goal=never,
    )
    if settings.norm not in ("hybrid", "l2"):
        search = jax.lax.fori_loop(0, HYBRID_START, lambda _, s: advance(s, "hybrid"), search)
        search = search._replace(iterations=jnp.int32(-1), goal=never)
    return jax.lax.while_loop(lambda search: search.unfinished(limit), advance, search)


def _descend(window: Window, settings: Settings, start: _Search) -> _Search:
    """Run optax on whitened unknowns `x`, which add `x @ white` to the starting taps."""
    ours = settings.solver == "lbfgs"
    norm, white = settings.norm, start.white
    optimiser = _LBFGS if ours else optax.with_extra_args_support(settings.solver)

    def advance(state: tuple) -> tuple:
        search, x, memory = state
        # Measured from the current point, a line search sees gains far below float32's
        # resolution of the objective. Other optimisers may need the objective itself.
        value = jnp.zeros_like(start.goal) if ours else window.objective(search.trial, norm)

        def value_at(other: Array) -> Array:
            return value + window.change(search.trial, matmul(other - x, white), norm)

        step, memory = optimiser.update(
            search.slope, memory, x, value=value, grad=search.slope, value_fn=value_at
        )
        x = optax.apply_updates(x, step)
        trial = window.at(start.trial.taps + matmul(x, white))
        slope = matmul(white, window.gradient(trial, norm))
        return _Search(trial, search.iterations + 1, white, slope, start.goal), x, memory

    x = jnp.zeros_like(start.slope)
    state = start, x, optimiser.init(x)
    return jax.lax.while_loop(lambda s: s[0].unfinished(settings.max_iterations), advance, state)[0]
