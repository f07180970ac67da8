"""The report's NMO stack of gathers, before and after, with one velocity function for both."""

import numpy as np

from issjax.counting import spread_over
from issjax.fitting.stacking_velocity import moved_out, stacking_velocity
from issjax.geometries.velocities import VelocityField
from issjax.geometries.views import View
from issjax.preparation.moveout import hyperbolas
from issjax.workflow.outcome import Outcome

PICKED_GATHERS, PICKED_TRACES = 2, 48
WATER = 1500.0
"""In m/s. Trial velocities start there if the job knows no velocity at all."""


def nmo_stack(outcome: Outcome, stack: View, gathers: View) -> tuple[np.ndarray, np.ndarray, str]:
    """The stacks of data and multiples, `[column, time]`, and a sentence on how they were made.

    If the job has no velocities, they are picked on the result in the view `gathers`.
    """
    parameters, geometry = outcome.pipeline.parameters, outcome.pipeline.geometry
    how = "with the velocities given"
    if parameters.nmo:
        how = "as they are, since the gathers were moved out"
    elif parameters.velocity is None:
        velocity = _picked(outcome, gathers)
        parameters = parameters.changed(velocity=velocity)
        low, high = velocity[:, 1].min(), velocity[:, 1].max()
        how = f"with one function picked by semblance on the result, {low:.0f} to {high:.0f} m/s"

    present = stack.traces >= 0
    traces = stack.traces[present]
    both = outcome.working(traces)
    stacks = np.zeros((2, len(present), geometry.samples))
    rows = np.split(np.arange(len(traces)), np.cumsum(present.sum(1))[:-1])
    field = VelocityField.of(parameters, geometry.survey)
    times = geometry.dt * np.arange(geometry.samples)
    for column, members in enumerate(rows):
        data, multiples = (x[members] for x in both)
        if not parameters.nmo:
            offsets = geometry.survey.offsets[traces[members]]
            arrivals = hyperbolas(field.at(traces[members], times), offsets, geometry.dt)
            data, multiples = moved_out(data, arrivals), moved_out(multiples, arrivals)
        fold = np.maximum(np.count_nonzero(data, 0), 1)
        stacks[:, column] = data.sum(0) / fold, multiples.sum(0) / fold
    return stacks[0], stacks[1], f"Up to {present.shape[1]} traces stacked {how}."


def _picked(outcome: Outcome, view: View) -> np.ndarray:
    geometry = outcome.pipeline.geometry
    gathers = np.split(view.traces, view.breaks)
    chosen = [gathers[i] for i in spread_over(len(gathers), PICKED_GATHERS)]
    chosen = [x[spread_over(len(x), PICKED_TRACES)] for x in chosen]
    results = [np.subtract(*outcome.working(x), dtype=float) for x in chosen]
    offsets = [geometry.survey.offsets[x] for x in chosen]
    return stacking_velocity(results, offsets, geometry.dt, outcome.pipeline.parameters.c0 or WATER)
