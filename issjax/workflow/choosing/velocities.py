"""What a velocity function gives, and whether gathers look moved out."""

import logging
import warnings

import numpy as np

from issjax.counting import spread_over
from issjax.fitting.flatness import flatness
from issjax.workflow.choosing.choice import Choice
from issjax.workflow.sample import Sample

log = logging.getLogger(__name__)

FLAT, CURVED = 1.25, 0.6
"""Values of `flatness` beyond which there is no doubt."""
MOST_GATHERS = 3


def check_moveout(choice: Choice, sample: Sample) -> Choice:
    if velocity := choice.parameters.velocity:
        (first, slowest), (last, fastest) = velocity[0], velocity[-1]
        span = f"{slowest:.0f} m/s at {first:.4g} s to {fastest:.0f} m/s at {last:.4g} s"
        if field := choice.parameters.velocity_field:
            span = f"{len(field)} functions, on average {span}"
        log.info(f"velocity: {span}")
    if not sample.geometry.has_moveout:
        return choice
    if velocity:
        if choice.parameters.c0 is None:
            log.info(f"c0: {slowest:.0f} m/s, the first of those velocities")
        choice = choice.filled(c0=slowest)

    measured, nmo = _flatness(choice, sample), choice.parameters.nmo
    if measured > FLAT and not nmo:
        warnings.warn(
            "the gathers look flat, as after NMO, and multiples predicted from them would be at "
            "the wrong times; give their --velocity and --nmo",
            stacklevel=1,
        )
    if measured < CURVED and nmo:
        warnings.warn(
            "--nmo says that the gathers were moved out, but their events still follow "
            "hyperbolas; leave it out, unless strong multiples are what is curved",
            stacklevel=1,
        )
    return choice


def _flatness(choice: Choice, sample: Sample) -> float:
    geometry, piece = sample.geometry, sample.piece
    assert choice.parameters.c0
    panels = piece.laid_out(sample.working(choice.parameters, piece.traces))
    offsets = piece.laid_out(geometry.survey.offsets[piece.traces])
    rows = panels.shape[-2]
    gathers = zip(
        panels.reshape(-1, rows, geometry.samples), offsets.reshape(-1, rows), strict=True
    )
    live = [pair for pair in gathers if pair[0].any()]
    period = 1 / sample.spectrum.centre
    chosen = [live[i] for i in spread_over(len(live), MOST_GATHERS)]
    values = [flatness(*pair, geometry.dt, choice.parameters.c0, period) for pair in chosen]
    return float(np.median(values))
