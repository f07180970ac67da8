"""Which horizons ring: intervals of generators, ranked by the multiples that they make."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from issjax.fitting.generators import generator_shares, ringing_intervals
from issjax.geometries.fields import numbers_of
from issjax.workflow.multiples import forward, steps_for
from issjax.workflow.outcome import Outcome
from issjax.workflow.pipeline import Pipeline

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
    """Strongest first. Together they cover the record."""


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
    # From the data, the multiples would act as subevents and hide the deeper generators.
    steps = steps_for(parameters, geometry)
    primaries, multiples = (
        np.asarray(forward(steps, traces, x)) for x in (data - removed, removed)
    )
    epsilon = float(np.median(numbers_of(parameters.epsilon)))
    shares = generator_shares(primaries, multiples, removed, geometry.dt, epsilon)
    if not shares.any():
        return None

    edges, peaks = ringing_intervals(shares, round(epsilon / geometry.dt))
    times = (geometry.origin + geometry.dt * edges).tolist()
    peak_times = (geometry.origin + geometry.dt * peaks).tolist()
    rows = zip(pairwise(times), peak_times, _by_interval(shares, edges), strict=True)
    intervals = [Interval(*span, peak, share) for span, peak, share in rows]
    return Ranking(shares, tuple(sorted(intervals, key=lambda x: -x.share)))


def between(pipeline: Pipeline, top: float, bottom: float) -> Pipeline:
    """`pipeline` with only those of its generators that lie between two times."""
    first, last = pipeline.parameters.generators or (top, bottom)
    generators = max(top, first), min(bottom, last)
    return replace(pipeline, parameters=pipeline.parameters.changed(generators=generators))


def _is_from_series(outcome: Outcome) -> bool:
    parameters = outcome.pipeline.parameters
    is_predicted = outcome.pipeline.source.has_true_phase and parameters.epsilon is not None
    return is_predicted and not parameters.surface_multiples


def _by_interval(shares: np.ndarray, edges: np.ndarray) -> list[float]:
    """An interval whose multiples cancel those of others a little counts for none."""
    totals = np.maximum(np.add.reduceat(shares, edges[:-1]), 0)
    return (totals / (totals.sum() or 1)).tolist()
