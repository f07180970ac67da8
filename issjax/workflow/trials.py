"""Trying a scan's values on one piece of a survey, with all else as the job had it."""

import logging
import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from issjax.fitting.coherence import usual_reach
from issjax.fitting.misfit import Misfit, Whitening, between_mutes
from issjax.fitting.spectrum import estimate_spectrum
from issjax.geometries.base import Geometry
from issjax.geometries.views import View, views_of
from issjax.parameters import Parameters
from issjax.parameters.checks import check_prediction, shown
from issjax.parameters.declaration import flag
from issjax.parameters.scan import Scan
from issjax.parameters.table import DECLARED
from issjax.workflow.outcome import Outcome
from issjax.workflow.plan import Plan

log = logging.getLogger(__name__)

SHOWN_SAMPLES = 1_500_000
"""Of the input and of all the values together."""


@dataclass(frozen=True, eq=False)
class Trial:
    label: str
    """The parameter and its value, in words."""
    removed: np.ndarray
    """What stands between the scan's data and this value's result."""
    misfit: float
    """The change in the mean logarithm of the whitened residual's power, as of `misfit`."""


@dataclass(frozen=True, eq=False)
class Trials:
    view: View
    data: np.ndarray
    """`[column, time]` on the working axis, as the job prepared them."""
    each: list[Trial]


def try_values(scan: Scan, plan: Plan, outcome: Outcome) -> Trials:
    """Run `scan` on a piece from the middle of what the job wrote, and log each misfit."""
    piece, geometry = outcome.narrowed(), outcome.pipeline.geometry
    most = SHOWN_SAMPLES // (geometry.samples * (len(scan.values) + 1))
    view = views_of(geometry.survey, piece.written, most)[0]
    # A limit that the job set itself, for want of evidence, would make all values look alike.
    held = outcome.pipeline.parameters.changed(max_change=plan.asked.max_change or math.inf)
    varied = [_completed(x, plan, outcome) for x in scan.applied(held)]
    if not any(x.uses(scan.name) for x in varied):
        reason = DECLARED[scan.name].used.text
        warnings.warn(f"{flag(scan.name)} was scanned, but is used only {reason}", stacklevel=1)

    runs = [piece.repeated(x).working(view.traces) for x in varied]
    shared = runs[0][0]  # the data differ only if their preparation is what is scanned
    misfits = _misfits(runs, geometry)
    log.info(f"scan of {scan.name}, on {len(view.traces)} traces")
    each = []
    for parameters, (data, multiples), misfit in zip(varied, runs, misfits, strict=True):
        value = f"{shown(getattr(parameters, scan.name), 'g')} {DECLARED[scan.name].unit or ''}"
        label = f"{scan.name} {value.strip()}"
        each.append(Trial(label, shared - data + multiples, misfit))
        log.info(f"  {label}: misfit {misfit:.4g}")
    return Trials(view, shared, each)


def _misfits(runs: list[tuple[np.ndarray, np.ndarray]], geometry: Geometry) -> list[float]:
    """The fit's own measure of each pair of data and multiples, with one whitening for all."""
    data = runs[0][0]
    if not data.any():
        return [0.0] * len(runs)
    period = 1 / estimate_spectrum(data, dt=geometry.dt).centre / geometry.dt
    whitening = Whitening(data, between_mutes(data), period)
    results = [whitening(own - multiples) for own, multiples in runs]
    reach = 0 if geometry.has_moveout else usual_reach(len(data))
    # The dips come from all results alike, so that they favour none.
    loss = Misfit(whitening, np.mean(results, 0), reach)
    inputs = [whitening(own) for own, _ in runs]
    return [float(x) for x in map(loss.mean_change, inputs, results)]


def _completed(varied: Parameters, plan: Plan, outcome: Outcome) -> Parameters:
    """With what a value newly needs, as matching needs a window."""
    assert outcome.read
    if outcome.pipeline.source.has_true_phase:
        check_prediction(varied, "the scan", "here")
    start = replace(outcome.pipeline, parameters=varied)
    with _silence():
        choice = replace(plan, asked=varied).choose(start, outcome.read)
    return choice.parameters if choice else varied


@contextmanager
def _silence() -> Iterator[None]:
    """Choices that are made for one value are not the job's, and are not announced."""
    logger = logging.getLogger("issjax.workflow")
    level = logger.level
    logger.setLevel(logging.WARNING)
    try:
        yield
    finally:
        logger.setLevel(level)
