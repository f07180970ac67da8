"""From a caller's array, of NumPy, JAX or xarray, to traces and the survey that they belong to."""

import math
from dataclasses import dataclass, field, replace
from itertools import dropwhile
from typing import Any

import jax
import numpy as np

from issjax.arrays import is_concrete, require_finite, require_positive
from issjax.errors import InputError
from issjax.geometries.survey import Survey
from issjax.parameters.declaration import Varies
from issjax.parameters.table import DECLARED
from issjax.sharding import gathered
from issjax.workflow import labels
from issjax.workflow.labels import is_labelled


@dataclass(frozen=True)
class Unwrapped:
    """An array's samples with time last, and what its labels say."""

    values: Any
    dt: float | None = None
    t0: float = 0.0
    offsets: Any = None
    places: dict[str, np.ndarray] = field(default_factory=dict)


def unwrapped(data: Any, dt: float | None = None, *, lazily: bool = False) -> Unwrapped:
    """`dt` is the caller's, and tells the unit of a time coordinate that has none.

    Samples that dask holds are read, unless they are taken `lazily`.
    """
    if not is_labelled(data):
        return Unwrapped(_as_floats(data, lazily))
    data = labels.in_order(data)
    values = _as_floats(data.data if is_lazy(data) else data.values, lazily)
    return Unwrapped(
        values, *labels.time_axis(data, dt), labels.offsets_of(data), labels.places_of(data)
    )


def wrapped_like(data: Any, values: Any) -> Any:
    """`values`, which have time last, as the kind of array that `data` is."""
    if is_labelled(data):
        return labels.in_order(data).copy(data=values).transpose(*data.dims)
    return jax.numpy.asarray(values) if isinstance(data, jax.Array) else values


def aligned(name: str, value: Any, data: Any) -> Any:
    """A labelled field, with its axes in the order of labelled `data`. Others pass unchanged."""
    varies = DECLARED[name].varies
    if varies is Varies.LIMITS and isinstance(value, tuple | list):
        return [aligned(name, limit, data) for limit in value]
    if not (varies and is_labelled(value) and is_labelled(data)):
        return value
    *axes, time = labels.in_order(data).dims
    own = [x for x in value.dims if x not in axes]
    if varies is Varies.TIME:
        axes, own = [*axes, time], [x for x in own if x != time]
    if len(own) != (varies is Varies.LAG):
        raise InputError(
            f"{name} has the axes {value.dims}, and the data {data.dims}; give {varies.value}"
        )
    whole = value.expand_dims([x for x in axes if x not in value.dims]).transpose(*axes, *own)
    return whole.values.reshape(tuple(dropwhile(lambda size: size == 1, whole.shape)))


def is_lazy(data: Any) -> bool:
    """Whether dask holds the samples of this array, labelled or not. It is never imported here."""
    return hasattr(data, "__dask_graph__") and data.__dask_graph__() is not None


def _as_floats(data: Any, lazily: bool) -> Any:
    """Real samples in this machine's byte order; float32, unless they are float64."""
    if lazily and is_lazy(data):
        values = data
    else:
        values = np.asarray(data) if is_concrete(data) else gathered(data)
    if values.dtype.kind not in "fiu" and not jax.numpy.issubdtype(values.dtype, np.floating):
        raise InputError(f"data holds {values.dtype}; give real samples in time")
    if values.ndim == 0 or values.size == 0:
        raise InputError(f"data has shape {values.shape}; give a non-empty array [..., time]")
    is_double = values.dtype.kind == "f" and values.dtype.itemsize >= 8
    values = values.astype(np.float64 if is_double else np.float32, copy=False)
    if not is_lazy(values):
        require_finite("data", values)
    return values


def survey_of(
    shape: tuple[int, ...], dt: float, t0: float, offsets: Any, dx: Any, dy: Any
) -> tuple[Survey, str]:
    """The survey of an array's traces, in order, and the mode that its arguments suggest."""
    if not is_concrete((dt, offsets, dx, dy)):
        raise InputError("dt, offsets, dx and dy fix the program and cannot be traced")
    count = math.prod(shape[:-1])
    stack = Survey(dt, shape[-1], np.full(count, t0), np.zeros(count), np.ones(count, bool))
    stack = replace(stack, shape=shape[:-1])
    if offsets is not None and (dx is not None or dy is not None):
        raise InputError("offsets are for gathers, and dx for a line; give one or the other")
    if offsets is not None:
        return _gathers(stack, shape, offsets), "1.5d"
    if dx is not None or dy is not None:
        return _stations(stack, shape, dx, dy), "2d" if dy is None else "3d"
    if len(shape) == 3:
        return replace(stack, bins=np.indices(shape[:2]).reshape(2, count)), "cube"
    return stack, "1d"


def placed(survey: Survey, shape: tuple[int, ...], labelled: dict[str, np.ndarray]) -> Survey:
    """`survey` with its traces' places: their labels, and their index or their gather's."""
    axes = shape[:-2] if survey.gathers and survey.positions is None else shape[:-1]
    if survey.positions is not None:
        midpoints = survey.positions.mean(0)
        return replace(survey, places={"x,y": np.c_[midpoints.real, midpoints.imag], **labelled})
    index = np.indices(axes or (1,)).reshape(len(axes) or 1, -1).T
    index = np.repeat(index, survey.count // len(index), axis=0)
    return replace(survey, places={"index": index, **labelled})


def _gathers(stack: Survey, shape: tuple[int, ...], offsets: Any) -> Survey:
    try:
        each = np.broadcast_to(np.asarray(offsets, float), shape[:-1])
    except (TypeError, ValueError):
        each = np.zeros(())
    if each.ndim == 0:
        raise InputError(
            f"offsets has shape {np.shape(offsets)} and data {shape}; give gathers "
            "[..., offset, time], and an offset in metres for each of their traces"
        )
    require_finite("offsets", each)
    gathers = list(np.arange(stack.count).reshape(-1, shape[-2]))
    return replace(stack, offsets=each.ravel(), gathers=gathers)


def _stations(stack: Survey, shape: tuple[int, ...], dx: Any, dy: Any) -> Survey:
    """Shots and receivers on one regular grid: along a line, or with `dy` over an area."""
    axes = 1 if dy is None else 2
    if dx is None or len(shape) != 2 * axes + 1:
        wanted = "[shot, receiver, time]" if dy is None else "[shot y, x, receiver y, x, time]"
        raise InputError(f"data has shape {shape}; with dx, give {wanted}, one at a time")
    require_positive("dx", dx, "m")
    require_positive("dy", 1 if dy is None else dy, "m")
    steps = np.array([dx] if dy is None else [1j * dy, dx], complex)
    indices = np.indices(shape[:-1]).reshape(2, axes, -1)
    positions = np.einsum("a,eat->et", steps, indices)
    spans = positions[1] - positions[0]
    offsets = np.where(spans.real < 0, -1, 1) * np.abs(spans)
    shots = list(np.arange(stack.count).reshape(math.prod(shape[:axes]), -1))
    return replace(stack, offsets=offsets, gathers=shots, positions=positions)
