"""The whole job in one call, on arrays."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np

from issjax.arrays import is_concrete
from issjax.devices import dealt, namespace, on_device
from issjax.errors import InputError, refuse_keywords
from issjax.geometries.panels import Panels
from issjax.parameters import Parameters
from issjax.parameters.checks import check_mode, check_prediction, check_record
from issjax.parameters.declaration import Record
from issjax.parameters.table import DECLARED
from issjax.parameters.velocities import with_field
from issjax.workflow.inputs import aligned, is_lazy, placed, survey_of, unwrapped, wrapped_like
from issjax.workflow.labels import has_offset_axis, is_labelled, metres_in
from issjax.workflow.lazy import LazyTraces, run_lazily
from issjax.workflow.pipeline import Pipeline, Processed
from issjax.workflow.plan import Plan, warn_of_failures
from issjax.workflow.result import Call, Result
from issjax.workflow.statics import with_statics
from issjax.workflow.tracing import WAIVED, explaining_tracers, following, with_usual_choices

ARGUMENTS = "offsets", "dx", "dy", "parameters"
MODES_SERVED = {
    "1d": ("1d",),
    "cube": ("1d", "cube"),
    "1.5d": ("1d", "1.5d"),
    "2d": ("1d", "1.5d", "2d"),
    "3d": ("1d", "1.5d", "3d"),
}
"""By the mode that the arguments suggest, the modes for which they say enough."""
NEEDS = {"cube": "[inline, crossline, time]", "1.5d": "offsets", "2d": "dx", "3d": "dx and dy"}


def demultiple(
    data: Any,
    *,
    dt: float | None = None,
    offsets: Any = None,
    dx: float | None = None,
    dy: float | None = None,
    parameters: Parameters | None = None,
    **named: Any,
) -> Result:
    """Predict the internal multiples of `data` and subtract them, as the command does.

    Whatever is not given is chosen from the data, and reported to the logger "issjax". With
    complete `parameters` nothing is left to choose, and this is a pure function that runs under
    `jax.jit`, `jax.vmap` and `jax.grad`. There `dt`, `wavelet`, `epsilon` and
    `subtraction="direct"` are enough, and a gain or Q that is not given is taken to be absent.

    Args:
        data: a NumPy, JAX, dask or xarray array; one that dask holds stays lazy.
            `[trace, time]` is a stack, and
            `[inline, crossline, time]` a cube. With `offsets` it is gathers `[..., offset, time]`,
            with `dx` a line `[shot, receiver, time]`, and with `dy` too a patch
            `[shot y, shot x, receiver y, receiver x, time]`.
        dt: sample interval in seconds, unless `parameters` or a time coordinate hold it.
        offsets: metres, `[offset]` or `[..., offset]`. By default a coordinate of that name.
        dx: metres between stations, which shots and receivers share.
        dy: the same across a patch.
        parameters: those of an earlier result, or from `Parameters.load`.
        **named: any keys of the parameter file, such as `c0`, `wavelet`, `gain` or `q`. They
            override `parameters`. `wavelet` `[..., lag]`, `gain` and `q` `[...]` may vary from
            trace to trace, and `epsilon` `[..., time]` with time too. All four may be traced,
            epsilon if `max_epsilon` bounds it. A gather takes its nearest trace's epsilon.

    Returns:
        A `Result`, with `primaries`, `multiples`, `parameters`, `evidence` and `plot()`.

    >>> from issjax import modelling
    >>> wavelet = 700 * modelling.ricker(25, 0.004)
    >>> model = modelling.trace([0.4, -0.4], [0.2, 0.45], dt=0.004, samples=256, wavelet=wavelet)
    >>> result = demultiple(model.data, dt=0.004)
    >>> left = abs(result.primaries - model.primaries).max()
    >>> bool(left < 0.15 * abs(model.data - model.primaries).max())
    True
    """
    refuse_keywords("demultiple", named, [*DECLARED, *ARGUMENTS])
    with keywords_for_flags(), explaining_tracers({"data": data} | named):
        plan, traces, shape = planned(data, dt, offsets, dx, dy, parameters, named)
        start = plan.start()
        choice = plan.choose(start, lambda indices: traces[indices])
        if choice is None:
            silence = np.zeros_like(traces.reshape(shape))
            outputs = wrapped_like(data, traces.reshape(shape).copy()), wrapped_like(data, silence)
            return Result(*outputs, start.parameters, None, start)
        pipeline = plan.finish(start, choice.parameters)
        primaries, multiples = run_on_traces(pipeline, traces)
    call = Call(plan, traces.__getitem__, choice.figures)
    outputs = (
        wrapped_like(data, primaries.reshape(shape)),
        wrapped_like(data, multiples.reshape(shape)),
    )
    return Result(*outputs, pipeline.parameters, choice.evidence, pipeline, call)


def planned(
    data: Any,
    dt: float | None,
    offsets: Any,
    dx: float | None,
    dy: float | None,
    parameters: Parameters | None,
    named: dict[str, Any],
    subtracting: bool = True,
) -> tuple[Plan, Any, tuple[int, ...]]:
    """A call's checked plan, its samples as `[trace, time]`, and their shape with time last."""
    if not isinstance(parameters, Parameters | None):
        raise InputError(
            f"parameters is a {type(parameters).__name__}; give `result.parameters`, or "
            "`issjax.Parameters.load(path)`"
        )
    known_dt = Parameters().changed(dt=dt).filled(dt=parameters and parameters.dt).dt
    array = unwrapped(data, known_dt, lazily=is_concrete(with_field(named)))
    named = {name: aligned(name, x, data) for name, x in named.items() if x is not None}
    statics = None if isinstance(named.get("statics", ""), str) else named["statics"]
    if statics is not None:
        named = {"statics_sign": 1} | named | {"statics": "headers"}
    if for_files := [name for name in named if DECLARED[name].for_files]:
        raise InputError(
            f"{for_files[0]} says how the command reads a file; give arrays in SI units"
        )
    asked = Parameters().changed(**(parameters.given() if parameters else {}) | with_field(named))
    if "wavelet" in named and asked.decon is not None:
        raise InputError("--decon changes each trace's wavelet; give either it or --wavelet")
    dt = Parameters().changed(dt=dt).filled(dt=array.dt).filled(dt=asked.dt).dt
    if dt is None or not 0 < dt < np.inf:
        raise InputError(f"dt is {dt}; give the sample interval in seconds")
    if offsets is None and dx is None:
        offsets = array.offsets
        if offsets is None and has_offset_axis(data) and asked.mode is None:
            raise InputError("the data have an axis of offsets, but no values on it; give offsets")
    elif is_labelled(offsets):
        offsets = offsets.values * metres_in(offsets)

    shape = array.values.shape
    survey, suggested = survey_of(shape, dt, array.t0, offsets, dx, dy)
    survey = placed(survey, shape, array.places)
    if asked.statics:
        survey = with_statics(survey, shape, statics)
    reason = "as asked" if asked.mode else "by its arguments"
    check_record(asked, Record(dt, survey.samples), "the array")
    asked = asked.filled(dt=dt, mode=suggested)
    assert asked.mode
    if asked.mode not in MODES_SERVED[suggested]:
        raise InputError(f"mode {asked.mode} needs {NEEDS[asked.mode]}; give that too")
    check_mode(asked, "the array", reason)
    check_prediction(asked, "the array", reason)

    if is_lazy(array.values):
        plan = Plan(asked, list(named), survey, subtracting=subtracting)
        return plan, LazyTraces(array.values), shape
    traces = following(array.values.reshape(-1, survey.samples), asked)
    if is_concrete(traces):
        return Plan(asked, list(named), survey, subtracting=subtracting), traces, shape
    asked = with_usual_choices(asked)
    plan = Plan(asked, list(named), survey, subtracting=subtracting, waived=WAIVED)
    if plan.missing:
        raise InputError(
            f"{', '.join(plan.missing)} cannot be chosen from traced values; give "
            f"{'them' if len(plan.missing) > 1 else 'it'}, or call once outside jit, vmap and grad "
            "and pass parameters=result.parameters"
        )
    return plan, traces, shape


def run_on_traces(pipeline: Pipeline, traces: Any) -> tuple[Any, Any]:
    """The result and the multiples, `[trace, time]`; or if they are lazy, shaped as the data."""
    if isinstance(traces, LazyTraces):
        return run_lazily(pipeline, traces)
    xp = namespace(traces)
    # Inside a trace each piece would be compiled anew, and none would save memory.
    pieces = pipeline.pieces(None if xp is np else len(traces))

    def process(piece: Panels) -> Processed:
        whole = partial(pipeline.process, piece, wanted=("result", "multiples"))
        return on_device(whole, traces[piece.traces])

    is_dealt = xp is np and not pipeline.geometry.shares_devices
    computed = dealt(process, pieces, len(pieces)) if is_dealt else map(process, pieces)
    results, multiples, failures = [], [], 0
    for piece, processed in zip(pieces, computed, strict=True):
        results.append(processed.outputs["result"][piece.keep])
        multiples.append(processed.outputs["multiples"][piece.keep])
        failures += processed.failures
    if is_concrete(failures):
        warn_of_failures(int(failures), pipeline)
    order = np.argsort(np.concatenate([piece.traces[piece.keep] for piece in pieces]))
    return xp.concatenate(results)[order], xp.concatenate(multiples)[order].astype(traces.dtype)


@contextmanager
def keywords_for_flags() -> Iterator[None]:
    """Refusals name the command's flags, and a caller in Python has keywords."""
    try:
        yield
    except InputError as error:
        message = re.sub(r"--([a-z][a-z0-9-]*)", lambda m: m[1].replace("-", "_"), str(error))
        error.args = (message,)
        raise
