"""The QC picture of a run, from a few of its traces."""

from typing import Any

import numpy as np

from issjax.geometries.base import Shown
from issjax.workflow.pipeline import Pipeline
from issjax.workflow.steps.delay import Delay

MOST_TRACES = 1200
MOST_SAMPLES = 2**23


def shown_traces(pipeline: Pipeline) -> Shown:
    geometry = pipeline.geometry
    return geometry.shown(max(min(MOST_TRACES, MOST_SAMPLES // geometry.samples), 1))


def qc_picture(
    pipeline: Pipeline, shown: Shown, result: np.ndarray, multiples: np.ndarray, name: str = ""
) -> Any:
    """A figure from the outputs on the `shown` traces.

    Its input is their sum, the data after preparation, so ghosts do not count as multiples.
    """
    geometry, delay = pipeline.geometry, Delay(pipeline.geometry)
    live = geometry.survey.live[shown.traces, None]
    data = delay.forward(shown.traces, np.where(live, result + multiples, 0))
    multiples = delay.forward(shown.traces, multiples)
    title = f"{name}{': ' * bool(name)}{pipeline.parameters.method or 'subtraction'}"
    return geometry.figure(shown, data, multiples, title=title)
