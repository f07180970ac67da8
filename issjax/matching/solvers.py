"""One window's minimisation, by reweighted least squares or an optax optimiser.

Everything here is free of units: data are in units of sigma, predictions in units of their level.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import optax
from jax import Array
from jax.scipy.linalg import solve_triangular

from issjax.arrays import matmul
from issjax.matching.norms import rise, weight

SOLVERS = ("lbfgs", "irls")
WARM_UP = 3  # reweightings before optax starts; they cost little and bring a good whitening

# Whitening already scales the unknowns, so a unit step is nearly always right. Backtracking
# also compiles several times faster than optax's default line search.
_LBFGS = optax.lbfgs(
    memory_size=8,
    linesearch=optax.scale_by_backtracking_linesearch(20, decrease_factor=0.3, increase_factor=1e9),
)


class Settings(NamedTuple):
    norm: str
    solver: Any
    tolerance: float
    max_iterations: int


class Window(NamedTuple):
    """The problem `min_f sum(weights * cost(data - f @ columns)) + cost(damping * |f|)`."""

    data: Array  # [sample]
    columns: Array  # [unknown, sample]: each prediction at each lag
    weights: Array  # [sample], summing to one unless the window is dead
    damping: Array

    def residual(self, taps: Array) -> Array:
        return self.data - matmul(taps, self.columns)

    def reweighted(self, taps: Array, norm: str) -> tuple[Array, Array]:
        """The sample weights and ridge of the least-squares problem that touches ours at `taps`."""
        ridge = self.damping**2 * weight(self.damping**2 * (taps**2).sum(), norm)
        return self.weights * weight(self.residual(taps) ** 2, norm), ridge

    def gradient(self, taps: Array, norm: str) -> Array:
        weights, ridge = self.reweighted(taps, norm)
        return ridge * taps - matmul(self.columns, weights * self.residual(taps))

    def change(self, taps: Array, step: Array, norm: str) -> Array:
        """The objective at `taps + step` less that at `taps`."""
        residual, removed = self.residual(taps), matmul(step, self.columns)
        misfit = rise(residual**2, removed * (removed - 2 * residual), norm)
        size, growth = (self.damping**2 * x.sum() for x in (taps**2, step * (step + 2 * taps)))
        return matmul(self.weights, misfit) + rise(size, growth, norm)

    def objective(self, taps: Array, norm: str) -> Array:
        misfit = matmul(self.weights, rise(0, self.residual(taps) ** 2, norm))
        return misfit + rise(0, self.damping**2 * (taps**2).sum(), norm)


class Progress(NamedTuple):
    taps: Array
    iterations: Array
    converged: Array


def whitener(matrix: Array) -> Array:
    """W such that `W @ matrix @ W.T` is the identity, for a positive semi-definite matrix."""
    identity = jnp.eye(len(matrix), dtype=matrix.dtype)
    # Band-limited columns are nearly dependent, and round-off must not make the matrix indefinite.
    floor = 16 * jnp.finfo(matrix.dtype).eps * jnp.trace(matrix) + 1e-20
    return solve_triangular(jnp.linalg.cholesky(matrix + floor * identity), identity, lower=True)


def minimise(window: Window, settings: Settings) -> Progress:
    """The window's filter. It has converged once a further reweighting would change the matched
    multiples by less than `tolerance` times the data, both in the weighted L2 norm."""
    if settings.solver == "irls":
        return _reweight(window, settings, settings.max_iterations)[0]
    # A caller's optimiser gets the whole job; ours may as well start close to the answer.
    warm_up = min(WARM_UP, settings.max_iterations) if settings.solver == "lbfgs" else 0
    return _descend(window, settings, *_reweight(window, settings, warm_up))


def _reweight(window: Window, settings: Settings, limit: int) -> tuple[Progress, Array, Array]:
    """At most `limit` reweightings from zero; then also the last whitening and the goal for the
    whitened gradient's squared length."""
    identity = jnp.eye(len(window.columns), dtype=window.data.dtype)

    def examine(state: tuple) -> tuple:
        progress, step, *_ = state
        taps = progress.taps + step
        weights, ridge = window.reweighted(taps, settings.norm)
        white = whitener(matmul(window.columns * weights, window.columns.T) + ridge * identity)
        slope = matmul(white, window.gradient(taps, settings.norm))
        goal = settings.tolerance**2 * matmul(weights, window.data**2)
        progress = Progress(taps, progress.iterations + 1, (slope**2).sum() <= goal)
        return progress, -matmul(slope, white), white, goal

    zero = jnp.zeros_like(identity[0])
    start = Progress(zero, jnp.int32(-1), jnp.array(False)), zero, identity, zero[0]
    progress, _, white, goal = jax.lax.while_loop(lambda s: _busy(s[0], limit), examine, start)
    return progress, white, goal


def _descend(
    window: Window, settings: Settings, start: Progress, white: Array, goal: Array
) -> Progress:
    """Run optax on whitened unknowns `x`, which stand for the taps `start.taps + x @ white`."""
    ours, norm = settings.solver == "lbfgs", settings.norm
    optimiser = _LBFGS if ours else optax.with_extra_args_support(settings.solver)

    def advance(state: tuple) -> tuple:
        progress, x, slope, memory = state
        # Measured from the current point, a line search sees gains far below float32's
        # resolution of the objective. Other optimisers may need the objective itself.
        value = jnp.zeros_like(goal) if ours else window.objective(progress.taps, norm)

        def value_at(trial: Array) -> Array:
            return value + window.change(progress.taps, matmul(trial - x, white), norm)

        step, memory = optimiser.update(
            slope, memory, x, value=value, grad=slope, value_fn=value_at
        )
        x = optax.apply_updates(x, step)
        taps = start.taps + matmul(x, white)
        slope = matmul(white, window.gradient(taps, norm))
        return Progress(taps, progress.iterations + 1, (slope**2).sum() <= goal), x, slope, memory

    x = jnp.zeros_like(start.taps)
    state = start, x, matmul(white, window.gradient(start.taps, norm)), optimiser.init(x)
    return jax.lax.while_loop(lambda s: _busy(s[0], settings.max_iterations), advance, state)[0]


def _busy(progress: Progress, limit: int) -> Array:
    return ~progress.converged & (progress.iterations < limit)
