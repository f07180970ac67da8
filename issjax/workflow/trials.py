"""Trying a scan's values on one piece of a survey, with all else as the job had it."""

import logging
import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from issjax.geometries.views import View, views_of
from issjax.parameters import Parameters
from issjax.parameters.checks import check_prediction, shown
from issjax.parameters.declaration import flag
from issjax.parameters.scan import Scan
from issjax.parameters.table import DECLARED
from issjax.workflow.multiples import Reader
from issjax.workflow.outcome import Outcome
from issjax.workflow.pipeline import Pipeline
from issjax.workflow.plan import Plan, warn_of_failures
from issjax.workflow.steps.delay import Delay

log = logging.getLogger(__name__)

SHOWN_SAMPLES = 1_500_000
"""Of the input and of all the values together."""


@dataclass(frozen=True, eq=False)
class Trial:
    label: str
    """The parameter and its value, in words."""
    removed: np.ndarray
    """What stands between the scan's data and this value's result."""
    misfit: float | None


@dataclass(frozen=True, eq=False)
class Trials:
    view: View
    data: np.ndarray
    """`[column, time]` on the working axis, as the job prepared them."""
    each: list[Trial]


def try_values(scan: Scan, plan: Plan, outcome: Outcome, read: Reader) -> Trials:
    """Run `scan` on a piece from the middle of what the job wrote, and log each misfit."""
    pipeline = outcome.pipeline
    view = _view(outcome, len(scan.values))
    data = np.asarray(pipeline.working(view.traces, read(view.traces)))
    # A limit that the job set itself, for want of evidence, would make all values look alike.
    held = pipeline.parameters.changed(max_change=plan.asked.max_change or math.inf)
    log.info(f"scan of {scan.name}, on {len(view.traces)} traces")
    each = []
    for varied in scan.applied(held):
        trial = replace(pipeline, parameters=_completed(varied, plan, pipeline, read))
        value = f"{shown(getattr(varied, scan.name), 'g')} {DECLARED[scan.name].unit or ''}"
        label = f"{scan.name} {value.strip()}"
        misfit = None
        each.append(Trial(label, data - _result(trial, read, view.traces), misfit))
        log.info(f"  {label}" + ("" if misfit is None else f": misfit {misfit:.5g}"))
    if not trial.parameters.uses(scan.name):
        reason = DECLARED[scan.name].used.text
        warnings.warn(f"{flag(scan.name)} was scanned, but is used only {reason}", stacklevel=1)
    return Trials(view, data, each)


def _view(outcome: Outcome, values: int) -> View:
    geometry = outcome.pipeline.geometry
    owned = [x.traces[x.keep] for x in outcome.pipeline.pieces()]
    wanted = outcome.written & geometry.survey.live
    counts = np.array([wanted[traces].sum() for traces in owned])
    fullest = np.flatnonzero(counts >= 0.8 * counts.max())
    among = np.zeros_like(wanted)
    among[owned[fullest[len(fullest) // 2]]] = True
    most = SHOWN_SAMPLES // (geometry.samples * (values + 1))
    return views_of(geometry.survey, among & outcome.written, most)[0]


def _completed(varied: Parameters, plan: Plan, pipeline: Pipeline, read: Reader) -> Parameters:
    """With what a value newly needs, as matching needs a window."""
    if pipeline.source.has_true_phase:
        check_prediction(varied, "the scan", "here")
    with _silence():
        choice = replace(plan, asked=varied).choose(replace(pipeline, parameters=varied), read)
    return choice.parameters if choice else varied


def _result(pipeline: Pipeline, read: Reader, traces: np.ndarray) -> np.ndarray:
    """The result on `traces`, on the working axis."""
    survey = pipeline.geometry.survey
    result, failures = np.zeros((len(traces), survey.samples), np.float32), 0
    for piece in pipeline.pieces():
        here = np.isin(traces, piece.traces[piece.keep]) & survey.live[traces]
        if here.any():
            processed = pipeline.process(piece, read(piece.traces), ["result"])
            result[here] = processed.outputs["result"][np.searchsorted(piece.traces, traces[here])]
            failures += int(processed.failures)
    warn_of_failures(failures, pipeline)
    return np.asarray(Delay(pipeline.geometry).forward(traces, result))


@contextmanager
def _silence() -> Iterator[None]:
    """Choices that are made for one value are not the job's, and are not announced."""
    logger = logging.getLogger("issjax.workflow.choosing")
    level = logger.level
    logger.setLevel(logging.WARNING)
    try:
        yield
    finally:
        logger.setLevel(level)
