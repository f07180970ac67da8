"""Epsilon by gradient descent through the prediction.

Too large an epsilon misses short-period multiples, and too small a one lets primaries predict
themselves. Without known primaries the second could pass for success, since taking primaries
away makes any record quieter. But a primary's main lobe predicts itself with the opposite sign,
so under a matching gain that may not be negative it makes the record louder instead. Side lobes
can reverse that sign at about a quarter of the wavelet's length, which the lower bound keeps out.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import Array

from issjax.arrays import as_traces, einsum, hats, is_concrete, peak, ratio, require_positive
from issjax.errors import InputError
from issjax.fitting.spectrum import estimate_spectrum
from issjax.matching import hybrid_norm, live_samples, typical_scales
from issjax.prediction import predict_1d

USUAL_BOUNDS = (0.4, 2.5)
"""Against the length of the wavelet that the data's spectrum implies."""
STARTS = np.linspace(-2, 2, 7)
"""Constants tried before the descent, as logits between the bounds."""
REWEIGHTINGS = 12
MOST_KNOTS = 1000


@dataclass(frozen=True)
class EpsilonFit:
    """A learned epsilon. Call it with the shape of any data to get `predict_1d`'s argument."""

    knots: np.ndarray
    """Epsilon in seconds, [trace knot, time knot]; it is linear between knots."""
    times: np.ndarray
    """Of the time knots, in seconds. Trace knots are spread from the first trace to the last."""
    dt: float
    misfit: float
    """Of the result, against that of the untouched data: 1 means that no epsilon helped."""
    history: np.ndarray
    """The misfit at each step. The first is the best constant's, or that of `start`."""

    def __call__(self, shape: tuple[int, ...], dt: float | None = None) -> np.ndarray:
        """Epsilon that broadcasts to `shape`, sampled at `dt`; it is level after the last knot."""
        require_positive("dt", dt := self.dt if dt is None else dt, "s")
        across, along = _interpolation(len(self.knots), self.times, shape, dt)
        epsilon = across.T @ self.knots @ along
        return epsilon if len(shape) > 1 else epsilon[0]


def fit_epsilon(
    data: Any,
    *,
    dt: float,
    primaries: Any = None,
    knots: tuple[int, int] = (1, 1),
    bounds: tuple[float, float] | None = None,
    start: float | None = None,
    smoothness: float = 0.01,
    optimizer: optax.GradientTransformation | None = None,
    steps: int = 40,
    **options: Any,
) -> EpsilonFit:
    """Learn the epsilon with which `predict_1d` best clears `data` of its multiples.

    The result is `data - gain * multiples`, with the best gain that is not negative. The misfit
    is its squared distance from `primaries` or, without them, its hybrid norm. This steers by
    the numbers it finds, so it runs outside `jit`. Each step costs one gradient of the
    prediction: fit on a dozen traces, and evaluate the fit on the rest.

    Args:
        data: [time] or [..., trace, time].
        dt: sample interval in seconds.
        primaries: the right answer, shaped like `data`, if it is known.
        knots: how many along `(traces, time)`, evenly spread. `(1, 1)` is a constant.
        bounds: `(lowest, highest)` epsilon in seconds. By default 0.4 and 2.5 times the length
            of the wavelet, which is estimated from the data.
        start: a constant to descend from, in seconds. By default the best of seven.
        smoothness: weight of the squared slope of `log(epsilon)` over the record, against the
            starting constant's improvement. It steadies knots that the data say little about.
        optimizer: any of optax's; by default Adam with a decaying rate. It moves the logits of
            `log(epsilon)` between the bounds, which are of order 1.
        steps: of the optimiser. The best one is returned.
        **options: for `predict_1d`, such as `wavelet`, `method` and `band`.

    >>> from issjax import modelling
    >>> wavelet = modelling.ricker(18, 0.008)
    >>> earth = [0.4, -0.4, 0.4], [0.08, 0.2, 0.42]
    >>> model = modelling.trace(*earth, dt=0.008, samples=104, wavelet=wavelet)
    >>> fit = fit_epsilon(model.data, dt=0.008, wavelet=wavelet, steps=10)
    >>> bool(0.02 < fit(model.data.shape)[0] < 0.12)  # short of the thinner layer's two-way time
    True
    """
    if not is_concrete((data, primaries, options)):
        raise InputError("fit_epsilon cannot be traced; call it outside jit, grad and vmap")
    data = as_traces(data, "data")
    primaries = _check_primaries(primaries, data)
    require_positive("dt", dt, "s")
    _check_descent(knots, smoothness, steps, options)
    lowest, highest = _check_bounds(bounds, start, data, dt)
    span = float(np.log(highest / lowest))
    times = np.linspace(0, (data.shape[-1] - 1) * dt, knots[1])
    across, along = _interpolation(knots[0], times, data.shape, dt)

    def to_seconds(logits: Array) -> Array:
        return lowest * jnp.exp(span * jax.nn.sigmoid(logits))

    def objective(logits: Array, weight: Any, data: Array, primaries: Any) -> tuple[Array, Array]:
        values = to_seconds(logits)
        epsilon = einsum("ix,ij,jt->xt", across, values, along)
        multiples = predict_1d(data, dt=dt, epsilon=epsilon, max_epsilon=highest, **options)
        misfit = _misfit(data, multiples, primaries)
        return jnp.log(misfit) + weight * _roughness(jnp.log(values)), misfit

    evaluate = jax.jit(jax.value_and_grad(objective, has_aux=True))
    traces = jnp.atleast_2d(data), primaries
    starts = STARTS if start is None else [np.log(np.log(start / lowest) / np.log(highest / start))]
    constants = [jnp.asarray(np.full(knots, logit), data.dtype) for logit in starts]
    scores = [float(evaluate(logits, 0.0, *traces)[0][0]) for logits in constants]
    weight = smoothness * abs(min(scores))
    if optimizer is None:
        optimizer = optax.adam(optax.cosine_decay_schedule(0.25, steps), b1=0.7, b2=0.9)
    logits, misfit, history = _descend(
        lambda logits: evaluate(logits, weight, *traces),
        constants[np.argmin(scores)],
        optimizer,
        steps,
    )
    return EpsilonFit(np.asarray(to_seconds(logits), float), times, float(dt), misfit, history)


def _descend(
    evaluate: Callable[[Array], Any], logits: Array, optimizer: Any, steps: int
) -> tuple[Array, float, np.ndarray]:
    """The best logits on the way, their misfit, and every step's misfit."""
    optimizer = optax.with_extra_args_support(optimizer)

    @jax.jit
    def advance(logits: Array, state: Any, value: Array, grad: Array) -> tuple[Array, Any]:
        line_search = {"value": value, "grad": grad, "value_fn": lambda x: evaluate(x)[0][0]}
        updates, state = optimizer.update(grad, state, logits, **line_search)
        return logits + updates, state

    state, path = optimizer.init(logits), []
    for _ in range(steps + 1):
        (value, misfit), grad = evaluate(logits)
        path.append((float(value), float(misfit), logits))
        logits, state = advance(logits, state, value, grad)
    values, misfits, visited = zip(*path, strict=True)
    best = np.nanargmin(values)
    return visited[best], misfits[best], np.array(misfits)


def _misfit(data: Array, multiples: Array, primaries: Array | None) -> Array:
    """What is left after the best gain of 0 or more, against what is there with no gain."""
    live = live_samples(data)
    target = data if primaries is None else data - primaries
    target, multiples = (jnp.where(live, x / peak(x), 0) for x in (target, multiples))
    sigma = typical_scales(target, multiples, live=live).sigma

    def reweight(_: Any, gain: Array) -> Array:
        trust = jax.lax.rsqrt(1 + ((target - gain * multiples) / sigma) ** 2)
        weighted = multiples * (trust if primaries is None else 1)
        return jnp.maximum(ratio(jnp.sum(weighted * target), jnp.sum(weighted * multiples)), 0)

    def size(x: Array) -> Array:
        return hybrid_norm(x, sigma) if primaries is None else jnp.sum(x**2)

    # The misfit is stationary in the best gain, so the gain needs no gradient.
    gain = jax.lax.fori_loop(0, REWEIGHTINGS, reweight, jnp.zeros((), data.dtype))
    return size(target - jax.lax.stop_gradient(gain) * multiples) / size(target) + 1e-12


def _roughness(values: Array) -> Array:
    """The mean squared slope along both axes, each taken to be of length 1."""
    slopes = (jnp.diff(values, axis=axis) * (values.shape[axis] - 1) for axis in (0, 1))
    return jnp.asarray(sum(jnp.mean(slope**2) for slope in slopes if slope.size))


def _interpolation(
    trace_knots: int, times: np.ndarray, shape: tuple[int, ...], dt: float
) -> tuple[np.ndarray, np.ndarray]:
    """Each knot's share of each trace and of each sample. One knot leaves an axis of length 1."""
    traces = shape[-2] if len(shape) > 1 and trace_knots > 1 else 1
    samples = shape[-1] if len(times) > 1 else 1
    across = hats(np.linspace(0, 1, traces), np.linspace(0, 1, trace_knots))
    return across, hats(dt * np.arange(samples), times)


def _check_primaries(primaries: Any, data: Array) -> Array | None:
    if not np.any(data):
        raise InputError("the data are all zeros; give live traces")
    if primaries is None:
        return None
    primaries = as_traces(primaries, "primaries")
    if primaries.shape != data.shape:
        raise InputError(f"primaries has shape {primaries.shape}; give the data's, {data.shape}")
    if not np.any((primaries != data) & live_samples(data)):
        raise InputError("the primaries equal the data; give data that hold multiples")
    return primaries.astype(data.dtype)


def _check_descent(knots: Any, smoothness: float, steps: Any, options: dict[str, Any]) -> None:
    if np.shape(knots) != (2,) or not all(_is_count(x) and x <= MOST_KNOTS for x in knots):
        raise InputError(
            f"knots must be (along traces, along time), each from 1 to {MOST_KNOTS}, not {knots}"
        )
    if not 0 <= smoothness < np.inf:
        raise InputError(f"smoothness must be finite, and 0 or more, not {smoothness}")
    if not _is_count(steps):
        raise InputError(f"steps must be a whole number, 1 or more, not {steps}")
    if taken := sorted({"epsilon", "max_epsilon", "full_output"} & set(options)):
        raise InputError(f"fit_epsilon sets {taken[0]} itself; steer it with start and bounds")


def _is_count(value: Any) -> bool:
    return isinstance(value, int | np.integer) and bool(value >= 1)


def _check_bounds(bounds: Any, start: float | None, data: Array, dt: float) -> tuple[float, float]:
    record = data.shape[-1] * dt
    if bounds is None:
        if start is not None:
            require_positive("start", start, "s")
        usual = estimate_spectrum(data, dt=dt).epsilon if start is None else start
        bounds = [share * min(usual, record / 4) for share in USUAL_BOUNDS]
    if np.shape(bounds) != (2,) or not 0 < bounds[0] < bounds[1] < record:
        raise InputError(
            f"bounds must be (lowest, highest) in seconds, rising from above 0 to below "
            f"the record's {record:g} s, not {bounds}"
        )
    if start is not None and not bounds[0] < start < bounds[1]:
        raise InputError(
            f"start is {start:g} s; put it between the bounds, {bounds[0]:g} and {bounds[1]:g} s"
        )
    return float(bounds[0]), float(bounds[1])
