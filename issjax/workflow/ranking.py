"""Which horizons ring: intervals of generators, ranked by the multiples that they make."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from issjax.fitting.generators import generator_shares, ringing_intervals
from issjax.geometries.fields import numbers_of
from issjax.geometries.survey import Survey
from issjax.parameters.limits import are_times
from issjax.workflow.multiples import forward, steps_for
from issjax.workflow.outcome import Outcome
from issjax.workflow.pipeline import Pipeline
from issjax.workflow.steps.delay import Delay
from issjax.workflow.target import changeable

RANKED_TRACES = 16
NEAR_SHARE = 0.1
"""Of prestack traces, those of least offset stand in for normal incidence."""
GOLDEN = (math.sqrt(5) - 1) / 2


@dataclass(frozen=True)
class Interval:
    """The generators between two times, in seconds, and their share of the multiples' energy."""

    top: float
    bottom: float
    peak: float
    """The time at which most of its multiples reflect downward."""
    share: float
    target_share: float | None = None
    """Of the multiples inside the target, if there is one."""

    def __str__(self) -> str:
        text = f"{self.top:.3g} to {self.bottom:.3g} s, most at {self.peak:.3g} s"
        inside = "" if self.target_share is None else f", {self.target_share:.0%} in the target"
        return f"{text}: {self.share:.0%} of the multiples{inside}"


@dataclass(frozen=True, eq=False)
class Ranking:
    shares: np.ndarray
    """Of the multiples' energy, by the sample of the working axis at which they are made."""
    intervals: tuple[Interval, ...]
    """Strongest first, in the target if there is one. Together they cover the record."""


def ranked_traces(outcome: Outcome) -> np.ndarray:
    """The few traces that the ranking reads, from all over what was written."""
    geometry = outcome.pipeline.geometry
    traces = np.flatnonzero(outcome.written & geometry.survey.live)
    if not len(traces) or not _is_from_series(outcome):
        return traces[:0]
    distances = np.abs(geometry.survey.offsets[traces]) * geometry.has_moveout
    near = traces[distances <= np.quantile(distances, NEAR_SHARE)]
    if len(near) <= RANKED_TRACES:
        return near
    # Even steps through a cube could all fall on one crossline.
    places = (0.5 + GOLDEN * np.arange(RANKED_TRACES)) % 1
    return np.unique(near[(len(near) * places).astype(int)])


def rank(outcome: Outcome) -> Ranking | None:
    """None if nothing was removed, or if it was not the series' internal multiples alone."""
    parameters, geometry = outcome.pipeline.parameters, outcome.pipeline.geometry
    traces = ranked_traces(outcome)
    if not len(traces):
        return None
    data, removed = outcome.working(traces)
    if not removed.any():
        return None
    inside = None
    if (parameters.target or parameters.protect) and outcome.read:
        # The outputs lack the multiples outside the target, so one piece is run again without it.
        free = outcome.narrowed().repeated(parameters.changed(target=None, protect=None))
        traces = ranked_traces(free)
        data, removed = free.working(traces)
        inside = np.asarray(
            Delay(geometry).forward(traces, changeable(parameters, geometry, traces))
        )

    # From the data, the multiples would act as subevents and hide the deeper generators.
    steps = steps_for(parameters, geometry)
    primaries = np.asarray(forward(steps, traces, data - removed))
    epsilon = float(np.median(numbers_of(parameters.epsilon)))
    gate = _gate(outcome.pipeline, traces)

    def shares_of(multiples: np.ndarray) -> np.ndarray:
        undone = np.asarray(forward(steps, traces, multiples))
        return generator_shares(primaries, undone, multiples, geometry.dt, epsilon, gate)

    shares = shares_of(removed)
    if not shares.any():
        return None
    # Each generator's multiples would be faded too, so the weights come in twice.
    in_target = None if inside is None else shares_of((inside**2 * removed).astype(removed.dtype))

    # A generator that matters only in the target still gets an interval of its own.
    both = shares if in_target is None else (shares + in_target) / 2
    edges, peaks = ringing_intervals(both, round(epsilon / geometry.dt))
    times = (geometry.origin + geometry.dt * edges).tolist()
    peak_times = (geometry.origin + geometry.dt * peaks).tolist()
    parts = [_by_interval(x, edges) for x in (shares, in_target) if x is not None]
    intervals = [Interval(*x) for x in zip(times, times[1:], peak_times, *parts, strict=False)]
    order = sorted(intervals, key=lambda x: (x.target_share or 0, x.share), reverse=True)
    return Ranking(shares, tuple(order))


def between(pipeline: Pipeline, top: float, bottom: float) -> Pipeline:
    """`pipeline` with only those of its generators that lie between two times."""
    parameters, survey = pipeline.parameters, pipeline.geometry.survey
    limits: Any = parameters.generators or (top, bottom)
    if not are_times(limits):
        traces = np.arange(survey.count)
        on_traces = pipeline.geometry.horizons.at_zero_offset(parameters, "generators", traces)
        limits = [
            default if x is None else _as_field(x, survey)
            for x, default in zip(on_traces, (top, bottom), strict=True)
        ]
    generators = [np.clip(x, top, bottom) for x in limits]
    if are_times(limits) and generators[0] == generators[1]:
        return replace(pipeline, parameters=parameters.changed(strength=0.0))
    return replace(pipeline, parameters=parameters.changed(generators=generators))


def _gate(pipeline: Pipeline, traces: np.ndarray) -> np.ndarray:
    """`[trace, time]`: where the job's generators lie."""
    parameters, geometry = pipeline.parameters, pipeline.geometry
    times = geometry.origin + geometry.dt * np.arange(geometry.samples)
    gate = np.ones((len(traces), len(times)), bool)
    if parameters.generators:
        top, bottom = geometry.horizons.at_zero_offset(parameters, "generators", traces)
        gate &= top is None or times >= np.asarray(top)[:, None]
        gate &= bottom is None or times <= np.asarray(bottom)[:, None]
    return gate


def _as_field(values: np.ndarray, survey: Survey) -> np.ndarray:
    """From a value for each trace of the survey to an array over the trace axes of its file."""
    field = np.zeros(survey.shape or survey.count)
    field.flat[np.arange(survey.count) if survey.numbers is None else survey.numbers] = values
    return field


def _is_from_series(outcome: Outcome) -> bool:
    parameters = outcome.pipeline.parameters
    is_predicted = outcome.pipeline.source.has_true_phase and parameters.epsilon is not None
    return is_predicted and not parameters.surface_multiples


def _by_interval(shares: np.ndarray, edges: np.ndarray) -> list[float]:
    """An interval whose multiples cancel those of others a little counts for none."""
    totals = np.maximum(np.add.reduceat(shares, edges[:-1]), 0)
    return (totals / (totals.sum() or 1)).tolist()
