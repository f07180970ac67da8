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
from issjax.matching.filters import lagged
from issjax.matching.solvers import Settings, Solution, Window, minimise, whitener
from issjax.matching.windows import Axis

# Numbers in the columns of one batch of windows. Iterating wants them in the cache; the
# derivative visits them once, and in reverse pays for each batch with a pass over the data.
ITERATION_BATCH = 2**16
DERIVATIVE_BATCH = 2**22


class Plan(NamedTuple):
    """All that is fixed when compiling."""

    traces: Axis
    times: Axis
    taps: int
    settings: Settings


class Gathers(NamedTuple):
    data: Array  # [gather, trace, time], in units of sigma
    predictions: Array  # [gather, prediction, trace, padded time], in units of their levels
    live: Array  # [gather, trace, time], one or zero
    damping: Array


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def estimate(plan: Plan, gathers: Gathers) -> Solution:
    """Each window's solution, with leading axes [gather, trace centre, time centre]."""

    def solve(index: Array) -> Solution:
        return minimise(_cut(plan, gathers, index), plan.settings)

    return _each_window(solve, plan, gathers, ITERATION_BATCH)


@estimate.defjvp
def _estimate_jvp(plan: Plan, primals: tuple, tangents: tuple) -> tuple[Solution, Any]:
    """The gradient g vanishes at a minimum whatever the inputs, so `H df = -dg`."""
    (gathers,), (moved,) = primals, tangents
    solution = estimate(plan, gathers)

    @jax.checkpoint  # cut each window again in reverse, rather than keep them all
    def respond(index: Array) -> Array:
        def gradient(taps: Array, gathers: Gathers) -> Array:
            window = _cut(plan, gathers._replace(live=live), index)
            return window.gradient(window.at(taps), plan.settings.norm)

        taps, live = solution.taps[*index], gathers.live
        white = whitener(jax.jacfwd(gradient)(taps, gathers))
        _, push = jax.jvp(partial(gradient, taps), (gathers,), (moved,))
        return -matmul(matmul(white, push), white)

    fixed: Any = np.zeros(solution.converged.shape, jax.dtypes.float0)
    return solution, Solution(_each_window(respond, plan, gathers, DERIVATIVE_BATCH), fixed, fixed)


def _each_window(function: Callable[[Array], Any], plan: Plan, gathers: Gathers, batch: int) -> Any:
    count, traces, samples = gathers.data.shape
    shape = count, plan.traces.count(traces), plan.times.count(samples)
    unknowns = gathers.predictions.shape[1] * plan.taps
    numbers = unknowns * plan.traces.size(traces) * plan.times.size(samples)
    indices = jnp.stack(jnp.unravel_index(jnp.arange(math.prod(shape)), shape), -1)
    if batch < 2 * numbers or len(indices) == 1:
        results = jax.lax.map(function, indices)  # unbatched loops compile and run faster
    else:
        results = map_batches(function, indices, size=batch // numbers)
    return jax.tree.map(lambda x: x.reshape(*shape, *x.shape[1:]), results)


def _cut(plan: Plan, gathers: Gathers, index: Array) -> Window:
    _, traces, samples = gathers.data.shape
    first_trace, across = plan.traces.place(index[1], traces, gathers.data.dtype)
    first_sample, along = plan.times.place(index[2], samples, gathers.data.dtype)

    def patch(values: Array, extra: int = 0) -> Array:
        starts: list[Any] = [index[0], *[0] * (values.ndim - 3), first_trace, first_sample]
        sizes = 1, *values.shape[1:-2], len(across), len(along) + extra
        return jax.lax.dynamic_slice(values, starts, sizes)

    weights = (patch(gathers.live) * across[:, None] * along).ravel()
    columns = lagged(patch(gathers.predictions, plan.taps - 1), plan.taps)
    return Window(
        patch(gathers.data).ravel(),
        columns.reshape(-1, len(weights)),
        weights * ratio(jnp.ones_like(weights[0]), weights.sum()),
        gathers.damping,
    )
