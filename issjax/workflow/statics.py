"""A caller's statics, and the sign of the headers': the one that lines the traces up."""

import logging
import warnings
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from issjax.conditioning.neighbours import ALIKE, links_of
from issjax.counting import spread_over
from issjax.errors import InputError
from issjax.geometries.neighbourhood import Neighbourhood
from issjax.geometries.survey import Survey
from issjax.parameters import Parameters
from issjax.workflow.multiples import Reader
from issjax.workflow.pipeline import Pipeline
from issjax.workflow.steps.conditioning import mended
from issjax.workflow.steps.statics import statics_of

log = logging.getLogger(__name__)

GATHERS = 6
"""So many are measured, each with the next."""
CLEARLY = 0.8
"""Of the jitter that the other choice leaves."""


def with_statics(survey: Survey, shape: tuple[int, ...], statics: Any) -> Survey:
    """The survey of an array of `shape`, with the caller's `statics`."""
    try:
        seconds = np.broadcast_to(np.asarray(statics, float), shape[:-1]).ravel()
    except (TypeError, ValueError):
        seconds = np.full(1, np.nan)
    if not np.all(np.abs(seconds) < survey.samples * survey.dt):
        raise InputError(
            f"an array has no headers, so statics must be plain numbers that broadcast to "
            f"{shape[:-1]}; give the seconds to add to each trace's times, shorter than the trace"
        )
    return replace(survey, statics=seconds)


def with_statics_sign(pipeline: Pipeline, read: Reader) -> Parameters:
    """The pipeline's parameters with `statics_sign`, if they need one. The user is told."""
    parameters, survey = pipeline.parameters, pipeline.geometry.survey
    if not parameters.statics or parameters.statics_sign or not survey.live.any():
        return parameters
    statics = statics_of(parameters, survey, np.arange(survey.count)) / survey.dt
    lags, expected = _jitter(pipeline, read, statics)
    left = {x: np.abs(lags + x * expected).sum() / max(len(lags), 1) for x in (1, -1, 0)}
    is_free = parameters.statics == "headers"
    sign = -1 if is_free and left[-1] < CLEARLY * left[1] else 1
    before, after = (1000 * survey.dt * left[x] for x in (0, sign))
    log.info(
        f"statics: {'added to' if sign > 0 else 'subtracted from'} the times, which takes the "
        f"jitter between neighbouring traces from {before:.1f} to {after:.1f} ms"
    )
    if before < CLEARLY * after:
        warnings.warn(
            "the traces line up better without these statics, which may have been applied "
            "already; leave out --statics",
            stacklevel=1,
        )
    return parameters.changed(statics_sign=sign) if is_free else parameters


def _jitter(pipeline: Pipeline, read: Reader, statics: np.ndarray) -> np.ndarray:
    """`[2, pair]` in samples: shifts that moveout does not explain, and what `statics` would add.

    Within a gather they are the changes in the lag from each trace to the next. Between two
    gathers they are the lags at equal offsets, which show slow relief too.
    """
    survey = pipeline.geometry.survey
    runs, found = Neighbourhood.of(survey).runs, [np.zeros((2, 0))]

    def measured(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        traces = np.stack([first, second], 1).ravel()
        data = mended(pipeline.parameters, survey, traces, read(traces))
        likeness, _, lags = (x[::2] for x in links_of(data))
        lags = lags + (survey.t0[second] - survey.t0[first]) / survey.dt
        return np.where(likeness > ALIKE, [lags, statics[second] - statics[first]], np.nan)

    for first in spread_over(len(runs), GATHERS):
        if len(runs[first]) > 2:
            found.append(np.diff(measured(runs[first][:-1], runs[first][1:])))
        for one, other in pairwise(runs[first : first + 2]):
            offsets = (np.round(survey.offsets[x]) for x in (one, other))
            _, here, there = np.intersect1d(*offsets, return_indices=True)
            found += [measured(one[here], other[there])] if len(here) else []
    pairs = np.concatenate(found, 1)
    return pairs[:, np.isfinite(pairs[0])]
