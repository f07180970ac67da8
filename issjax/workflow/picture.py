"""The QC picture of a run, from a few of its traces."""

from typing import Any

import numpy as np

from issjax.geometries.base import Geometry, Shown
from issjax.geometries.views import views_of
from issjax.workflow.outcome import Outcome
from issjax.workflow.pipeline import Pipeline
from issjax.workflow.ranking import Ranking

MOST_TRACES = 1200
MOST_SAMPLES = 2**23


def shown_traces(pipeline: Pipeline, selected: np.ndarray | None = None) -> Shown:
    """The traces to draw: of the whole survey, or of those for which `selected` is true."""
    geometry = pipeline.geometry
    most = max(min(MOST_TRACES, MOST_SAMPLES // geometry.samples), 1)
    if selected is None:
        return geometry.shown(most)
    view = views_of(geometry.survey, selected, most)[0]
    return Shown(view.traces, view.labels, view.axis)


def qc_picture(outcome: Outcome, ranking: Ranking | None) -> Any:
    """The matplotlib figure. Selected traces make a plain section, whatever their geometry."""
    geometry = outcome.pipeline.geometry
    shown = shown_traces(outcome.pipeline, outcome.selected)
    extras: dict[str, Any] = {"title": outcome.title, "labels": shown.labels}
    generators = ranking.shares if ranking else None
    draw = type(geometry).figure if outcome.selected is None else Geometry.figure
    return draw(geometry, shown, *outcome.working(shown.traces), generators=generators, **extras)
