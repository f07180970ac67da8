"""Solve every window of the grid, and differentiate the solutions implicitly."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from issjax.arrays import map_batches, matmul, ratio
from issjax.hardware import batch_scale
from issjax.matching.designs import design
from issjax.matching.filters import lagged
from issjax.matching.solvers import Settings, Solution, Window, minimise, whitener
from issjax.matching.windows import Axis

# Numbers in the columns of one batch of windows. Iterating wants them in the cache; the
# derivative visits them once, and in reverse pays for each batch with a pass over the data.
ITERATION_BATCH = 2**16
DERIVATIVE_BATCH = 2**22
ACCELERATOR_BATCH = 2**21  # for either, before `map_batches` widens it


class Plan(NamedTuple):
    """All that is fixed when compiling."""

    axes: tuple[Axis, ...]  # the lateral ones, then time
    taps: int
    settings: Settings
    quadrature: bool
    drift: bool

    def unknowns(self, predictions: int) -> int:
        """In one window: the filters at its centre first, then their slopes along each axis."""
        slopes = sum(axis.can_drift for axis in self.axes) if self.drift else 0
        return predictions * self.taps * (1 + slopes)


class Problem(NamedTuple):
    """Independent gathers, or cubes with two lateral axes where a gather has its traces."""

    data: Array  # [gather, trace, time], in units of sigma
    predictions: Array  # [gather, prediction, trace, padded time], in units of their levels
    live: Array  # [gather, trace, time], each sample's weight
    damping: Array


def estimate(plan: Plan, problem: Problem) -> Solution:
    """Each window's solution, with leading axes [gather, trace centre, time centre]."""
    fixed = jax.lax.stop_gradient(problem)

    def solve(index: Array) -> Solution:
        return minimise(_cut(plan, fixed, index), plan.settings)

    solution = _each_window(solve, plan, problem, ITERATION_BATCH)
    return solution._replace(taps=_at_minimum(plan, problem, solution.taps))


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _at_minimum(plan: Plan, problem: Problem, taps: Array) -> Array:
    """`taps`, which solve `problem`, made to follow it when it is differentiated."""
    return taps


@_at_minimum.defjvp
def _at_minimum_jvp(plan: Plan, primals: tuple, tangents: tuple) -> tuple[Array, Array]:
    """The gradient g vanishes at a minimum whatever the inputs, so `H df = -dg`."""
    problem, moved = primals[0], tangents[0]
    solved = _at_minimum(plan, *primals)

    @jax.checkpoint  # cut each window again in reverse, rather than keep them all
    def respond(index: Array) -> Array:
        def gradient(taps: Array, problem: Problem) -> Array:
            return _cut(plan, problem, index).gradient(taps, plan.settings.norm)

        taps = solved[*index]
        white = whitener(jax.jacfwd(gradient)(taps, problem))
        _, push = jax.jvp(partial(gradient, taps), (problem,), (moved,))
        return -matmul(matmul(white, push), white)

    return solved, _each_window(respond, plan, problem, DERIVATIVE_BATCH)


def _each_window(function: Callable[[Array], Any], plan: Plan, problem: Problem, batch: int) -> Any:
    count, *lengths = problem.data.shape
    shape = count, *map(Axis.count, plan.axes, lengths)
    samples = math.prod(map(Axis.size, plan.axes, lengths))
    numbers = plan.unknowns(problem.predictions.shape[1]) * samples
    indices = jnp.stack(jnp.unravel_index(jnp.arange(math.prod(shape)), shape), -1)
    batch = batch if batch_scale() == 1 else ACCELERATOR_BATCH
    if batch < 2 * numbers or len(indices) == 1:
        results = jax.lax.map(function, indices)  # unbatched loops compile and run faster
    else:
        results = map_batches(function, indices, size=batch // numbers)
    return jax.tree.map(lambda x: x.reshape(*shape, *x.shape[1:]), results)


def _cut(plan: Plan, problem: Problem, index: Array) -> Window:
    """The window whose gather and centres have the numbers in `index`."""
    firsts, distances = [], []
    for number, axis in enumerate(plan.axes, 1):
        first, distance = axis.place(index[number], problem.data.shape[number], problem.data.dtype)
        firsts.append(first)
        distances.append(distance)
    distances = jnp.meshgrid(*distances, indexing="ij", sparse=True)
    sizes = [distance.size for distance in distances]

    def patch(values: Array, extra: int = 0) -> Array:
        between = values.shape[1 : -len(sizes)]
        starts: list[Any] = [index[0], *[0] * len(between), *firsts]
        cut = jax.lax.dynamic_slice(values, starts, (1, *between, *sizes[:-1], sizes[-1] + extra))
        return cut[0]

    weights = patch(problem.live)
    for axis, distance in zip(plan.axes, distances, strict=True):
        weights = weights * axis.weights(distance)

    columns = lagged(patch(problem.predictions, plan.taps - 1), plan.taps, len(sizes))
    columns = columns.reshape(-1, math.prod(sizes[:-1]), sizes[-1])
    linear = design(columns, *_trends(plan, distances))
    weights = linear.shaped(weights)
    weights = weights * ratio(jnp.ones((), weights.dtype), linear.total(weights))
    return Window(linear.shaped(patch(problem.data)), linear, weights, problem.damping)


def _trends(plan: Plan, distances: list[Array]) -> tuple[Array, Array]:
    """A constant, then each slope, as factors [trend, factor, trace] and [factor, time]."""
    *lateral, times = distances
    flat = jnp.ones_like(math.prod(lateral))
    trends, along = [(flat, 0)], [jnp.ones_like(times)]
    for axis, distance in zip(plan.axes, distances, strict=True):
        if plan.drift and axis.can_drift and distance is times:
            trends.append((flat, 1))
            along.append(distance / axis.width)
        elif plan.drift and axis.can_drift:
            trends.append((flat * distance / axis.width, 0))
    choices = np.eye(len(along), dtype=times.dtype)
    across = [jnp.outer(choices[factor], by_trace) for by_trace, factor in trends]
    return jnp.stack(across), jnp.stack(along).reshape(len(along), -1)
