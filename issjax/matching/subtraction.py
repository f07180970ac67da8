"""Adaptive subtraction, from the caller's arguments to the result."""

import warnings
from dataclasses import dataclass
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import Array

from issjax.arrays import as_traces, is_concrete, peak, require_choice, require_positive
from issjax.errors import ConvergenceWarning, InputError
from issjax.exporting import exportable
from issjax.matching.estimation import Plan, Problem, estimate
from issjax.matching.filters import Filters, pad_for_lags, stacked
from issjax.matching.mutes import as_live
from issjax.matching.norms import Norm, require_norm
from issjax.matching.scales import Scales, as_predictions, in_units, measure
from issjax.matching.solvers import SOLVERS, Settings
from issjax.matching.windows import as_panels, grid
from issjax.sharding import on_own_rows, split_by_rows

DEFAULT_TAPS = 7
MOST_UNKNOWNS = 512  # in one window; its normal matrix grows as their square


@exportable
@dataclass(frozen=True)
class Subtraction:
    """What `subtract` returns; a pytree.

    Attributes:
        primaries: the data less the matched multiples.
        multiples: the matched multiples, zero on dead traces and in mutes.
        filters: the filters that matched them.
        converged: [...], whether all the windows of each gather met the tolerance.
        iterations: [..., trace centre, time centre], the solver's steps in each window.
    """

    primaries: Any
    multiples: Any
    filters: Filters
    converged: Any
    iterations: Any


def subtract(
    data: Any,
    multiples: Any,
    *,
    dt: float,
    norm: Norm = "hybrid",
    filter_length: float | None = None,
    window: Any = "auto",
    step: Any = None,
    sigma: Any = None,
    damping: Any = 0.03,
    level: Any = None,
    live: Any = None,
    solver: str | optax.GradientTransformation = "lbfgs",
    tolerance: float = 1e-5,
    max_iterations: int = 200,
    quadrature: bool = False,
    drift: bool = False,
) -> Subtraction:
    """Match predicted multiples to the data with short filters, and subtract them.

    After Keating, Sun, Pan and Innanen, "Nonstationary L1 adaptive subtraction with application
    to internal multiple attenuation". In each Gaussian window w, of unit sum, filter f minimises

        sum(w * cost(data - f * multiples)) + cost(damping * level * |f|),

    with `cost(r) = sqrt(1 + (r / sigma)^2) - 1`, and filters are interpolated between windows.
    The result is differentiable in `data`, `multiples`, `sigma`, `damping`, `level` and `live`.

    Args:
        data: [time] or [..., trace, time]. Leading axes hold independent gathers. With a window
            of three numbers, it is [..., inline, crossline, time].
        multiples: a prediction shaped like `data`, in any units, or a list of several to match
            jointly.
        dt: the sample interval in seconds.
        norm: "hybrid", or "l2" for `cost(r) = r^2 / 2`, which strong primaries mislead, or
            "cauchy" for `log(1 + (r / sigma)^2) / 2`, which they mislead least. Or your own
            even function of `r / sigma`, such as `optax.huber_loss`; it is compiled once for each
            function object.
        filter_length: seconds from the first lag to the last. 0 is a gain; None is seven taps.
        window: the standard deviations `(traces, seconds)`. 0 traces takes each trace alone, and
            `inf` is stationary along that axis. None is stationary along both; "auto" is 20 traces
            and 75 samples. `(inlines, crosslines, seconds)` matches over both axes of a cube.
        step: `(traces, seconds)` between window centres; by default 1.25 times the window,
            or 2 across a cube.
            `(1, dt)` fits a filter at every sample, as the paper does.
        sigma: where the norm turns from L2 to L1, in the data's units; see `typical_scales`.
        damping: filters fall towards zero where the prediction is fainter than this share of
            `level`. It has no units, and 0 turns it off.
        level: [..., prediction], each prediction's usual magnitude; see `typical_scales`.
        live: each sample's weight in the fit, which multiplies w; by default `live_samples(data)`.
            Only their ratios matter. A sample of weight 0, or False, is also left unchanged.
        solver: "lbfgs", "irls" (reweighted least squares) or any optax optimiser.
        tolerance: a window is solved when reweighting would move its matched multiples by less
            than this share of its data.
        max_iterations: the most steps in any window.
        quadrature: match each prediction's Hilbert transform too. With `filter_length=0` the filter
            is then a gain and a phase rotation, which a few taps can only approximate.
        drift: let each filter vary linearly inside its window, so that a window long enough to
            outvote the primaries still follows a gain or a phase that drifts.

    >>> primaries = jnp.sin(jnp.arange(200.0)) * (jnp.arange(200) < 100)
    >>> multiples = 0.3 * primaries[::-1]
    >>> result = subtract(primaries + multiples, -50 * multiples, dt=0.004, filter_length=0)
    >>> bool(result.converged), bool(jnp.abs(result.primaries - primaries).max() < 0.01)
    (True, True)
    """
    axes = grid(window, step, dt)
    data = split_by_rows(as_traces(data, "data"), len(axes))
    predictions = tuple(split_by_rows(m, len(axes)) for m in as_predictions(multiples, data.shape))
    if not is_concrete((filter_length, tolerance, max_iterations)):
        raise InputError("filter_length, tolerance and max_iterations cannot be traced; fix them")
    plan = Plan(
        axes=axes,
        taps=_count_taps(filter_length, float(dt), data.shape[-1]),
        settings=_settings(norm, solver, tolerance, max_iterations),
        quadrature=bool(quadrature),
        drift=bool(drift),
    )
    _check_plan(plan, data.shape, len(predictions), float(dt))
    batch = data.shape[: -len(plan.axes)]
    if np.ndim(damping) or (is_concrete(damping) and not 0 <= damping < np.inf):
        raise InputError(f"damping must be one finite number, 0 or more, not {damping}")
    live = split_by_rows(as_live(live, data), len(axes))
    if sigma is None or level is None:
        usual = measure(data, predictions, live, len(plan.axes))
        sigma = usual.sigma if sigma is None else sigma
        level = usual.level if level is None else level
    scales = Scales(
        _as_scale("sigma", sigma, batch, data.dtype),
        _as_scale("level", level, (*batch, len(predictions)), data.dtype),
    )
    damping = jnp.asarray(damping, data.dtype)

    result = _subtract(plan, float(dt), damping, data, predictions, live, scales)
    if is_concrete(result.converged) and not np.all(result.converged):
        warnings.warn(
            f"some matching filters had not converged after {max_iterations} iterations; "
            "raise max_iterations, sigma or damping",
            ConvergenceWarning,
            stacklevel=2,
        )
    return result


@partial(jax.jit, static_argnums=(0, 1))
def _subtract(plan: Plan, dt: float, damping: Array, *by_gather: Any) -> Subtraction:
    return on_own_rows(partial(_subtract_gathers, plan, dt), damping, *by_gather)


def _subtract_gathers(
    plan: Plan,
    dt: float,
    damping: Array,
    data: Array,
    predictions: tuple[Array, ...],
    live: Array,
    scales: Scales,
) -> Subtraction:
    predictions = tuple(m.astype(data.dtype) for m in predictions)
    axes = len(plan.axes)
    batch, shape = data.shape[:-axes], as_panels(data, axes).shape[-axes:]
    sigma = scales.sigma
    level = jnp.tile(scales.level, 2 if plan.quadrature else 1)  # a quadrature is as strong
    count = level.shape[-1]

    def spread(scale: Array) -> Array:
        return scale.reshape(scale.shape + (1,) * axes)

    together = in_units(stacked(predictions, axes, plan.quadrature), spread(level))
    problem = Problem(
        data=in_units(jnp.where(live > 0, data, 0), spread(sigma)).reshape(-1, *shape),
        predictions=pad_for_lags(together.reshape(-1, count, *shape), plan.taps),
        live=(live / peak(live, tuple(range(len(batch), live.ndim)))).reshape(-1, *shape),
        damping=damping,
    )
    solution = estimate(plan, problem)

    # Slopes only keep the filters at the centres unbiased; between centres, those are interpolated.
    centres = *batch, *solution.iterations.shape[1:]
    taps = solution.taps[..., : count * plan.taps].reshape(*centres, count, plan.taps)
    gain = in_units(sigma[..., None], level).reshape(*batch, *[1] * axes, count, 1)
    filters = Filters(gain * taps, dt, tuple(axis.step for axis in plan.axes), plan.quadrature)
    matched = jnp.where(live > 0, filters.apply(predictions), 0)
    converged = solution.converged.reshape(*batch, -1).all(-1)
    iterations = solution.iterations.reshape(centres)
    return Subtraction(data - matched, matched, filters, converged, iterations)


def _count_taps(filter_length: Any, dt: float, samples: int) -> int:
    if filter_length is None:
        return DEFAULT_TAPS
    if not 0 <= filter_length <= samples * dt:
        raise InputError(
            f"filter_length is {filter_length:g} s; "
            f"give seconds, from 0 to the trace's length of {samples * dt:g} s"
        )
    lags_either_way = int(filter_length / (2 * dt) + 0.5 + 1e-6)
    return 2 * lags_either_way + 1


def _check_plan(plan: Plan, shape: tuple[int, ...], predictions: int, dt: float) -> None:
    if len(plan.axes) == 3 and len(shape) < 3:
        raise InputError(
            f"a window of three numbers is for [inline, crossline, time], and data has shape "
            f"{shape}; give (traces, seconds)"
        )
    unknowns = plan.unknowns(predictions * (2 if plan.quadrature else 1))
    if unknowns > MOST_UNKNOWNS:
        raise InputError(
            f"filter_length {(plan.taps - 1) * dt:g} s makes {unknowns} taps in a window, "
            f"over the limit of {MOST_UNKNOWNS}; shorten it or resample the data"
        )


def _settings(norm: Norm, solver: Any, tolerance: Any, max_iterations: Any) -> Settings:
    require_norm(norm)
    if not isinstance(solver, optax.GradientTransformation):
        require_choice("solver", str(solver), SOLVERS)
    require_positive("tolerance", tolerance)
    require_positive("max_iterations", max_iterations)
    return Settings(norm, solver, float(tolerance), int(max_iterations))


def _as_scale(name: str, value: Any, shape: tuple[int, ...], dtype: Any) -> Array:
    require_positive(name, value)
    try:
        return jnp.broadcast_to(jnp.asarray(value, dtype), shape)
    except ValueError:
        raise InputError(
            f"{name} has shape {np.shape(value)}; give one number or an array of shape {shape}"
        ) from None
