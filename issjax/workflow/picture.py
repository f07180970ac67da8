"""The QC picture of a run, from a few of its traces."""

from typing import Any

import numpy as np

from issjax.counting import spread_over
from issjax.fitting.generators import generator_shares
from issjax.geometries.base import Geometry, Shown
from issjax.geometries.views import views_of
from issjax.workflow.multiples import forward, steps_for
from issjax.workflow.pipeline import Pipeline
from issjax.workflow.steps.delay import Delay

MOST_TRACES = 1200
MOST_SAMPLES = 2**23
GENERATOR_TRACES = 12
NEAR_SHARE = 0.1
"""Of the traces shown, those of least offset stand in for normal incidence."""


def shown_traces(pipeline: Pipeline, selected: np.ndarray | None = None) -> Shown:
    """The traces to draw: of the whole survey, or of those for which `selected` is true."""
    geometry = pipeline.geometry
    most = max(min(MOST_TRACES, MOST_SAMPLES // geometry.samples), 1)
    if selected is None:
        return geometry.shown(most)
    view = views_of(geometry.survey, selected, most)[0]
    return Shown(view.traces, view.labels, view.axis)


def qc_picture(
    pipeline: Pipeline,
    shown: Shown,
    result: np.ndarray,
    multiples: np.ndarray,
    name: str = "",
    is_partial: bool = False,
) -> Any:
    """A figure from the outputs on the `shown` traces.

    Its input is their sum, the data after preparation, so ghosts do not count as multiples.
    If they are part of the survey, `is_partial`, they make a plain section whatever its geometry.
    """
    geometry, delay = pipeline.geometry, Delay(pipeline.geometry)
    live = geometry.survey.live[shown.traces, None]
    data = delay.forward(shown.traces, np.where(live, result + multiples, 0))
    multiples = delay.forward(shown.traces, multiples)
    job = getattr(pipeline.source, "name", pipeline.parameters.method or "subtraction")
    title = f"{name}: {job}" if name else job
    generators = _generators(pipeline, shown.traces, data, multiples)
    draw = Geometry.figure if is_partial else type(geometry).figure
    return draw(
        geometry, shown, data, multiples, title=title, generators=generators, labels=shown.labels
    )


def _generators(
    pipeline: Pipeline, traces: np.ndarray, data: np.ndarray, multiples: np.ndarray
) -> np.ndarray | None:
    """The multiples' share by generator time, if the series predicted them."""
    parameters, geometry = pipeline.parameters, pipeline.geometry
    changed = np.flatnonzero(multiples.any(1))
    if parameters.epsilon is None or parameters.surface_multiples or not len(changed):
        return None
    distances = np.abs(geometry.survey.offsets[traces[changed]]) * geometry.has_moveout
    near = changed[distances <= np.quantile(distances, NEAR_SHARE)]
    rows = near[spread_over(len(near), GENERATOR_TRACES)]
    steps = steps_for(parameters, geometry)
    undone = forward(steps, traces[rows], data[rows])
    undone_multiples = forward(steps, traces[rows], multiples[rows])
    epsilon = float(np.median(parameters.epsilon))
    return generator_shares(undone, undone_multiples, multiples[rows], geometry.dt, epsilon)
