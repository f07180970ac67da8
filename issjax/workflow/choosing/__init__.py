"""Completing the parameters from a sample of the data, by a chain of pure functions.

Each link takes a `Choice` and the `Sample`, and returns a new `Choice`. It keeps what is already
set, and says what it chose through `logging`.
"""

import logging
from dataclasses import replace

from issjax.parameters import Parameters
from issjax.parameters.table import DECLARED, SUBTRACTING
from issjax.workflow.choosing.choice import Choice
from issjax.workflow.choosing.method import choose_method
from issjax.workflow.choosing.model import choose_model
from issjax.workflow.choosing.subtraction import choose_subtraction
from issjax.workflow.choosing.surface import choose_sea, refine_sea
from issjax.workflow.choosing.velocities import check_moveout
from issjax.workflow.choosing.well import tie_well
from issjax.workflow.sample import Sample

log = logging.getLogger(__name__)


def choose(parameters: Parameters, sample: Sample, subtracting: bool = True) -> Choice:
    """Complete `parameters` as far as the prediction, and if `subtracting` to the end."""
    choice = Choice(parameters, parameters)
    if parameters.missing(sample.source.stages):
        for link in PREDICTION:
            choice = link(choice, sample)
    if subtracting and choice.parameters.missing(SUBTRACTING):
        choice = choose_subtraction(choice, sample)
    if choice.evidence and sample.source.has_true_phase:
        log.info(f"evidence: {choice.evidence}")
        log.info(f"by time: {choice.evidence.by_window()}")
    if choice.parameters.max_change == 0 and parameters.max_change is None:
        guessed = [name for name in choice.parameters.given() if getattr(parameters, name) is None]
        choice = choice.filled(guessed=" ".join(guessed))
    guides = {name: None for name, declared in DECLARED.items() if not declared.stored}
    return replace(choice, parameters=choice.parameters.changed(**guides))


def _defaults(choice: Choice, sample: Sample) -> Choice:
    return replace(choice, parameters=sample.geometry.defaults(choice.parameters, sample.spectrum))


def _limits(choice: Choice, sample: Sample) -> Choice:
    traces = sample.undone(choice.parameters, sample.live)
    return replace(
        choice, parameters=sample.geometry.limits(choice.parameters, sample.live, traces)
    )


PREDICTION = (
    check_moveout,
    _defaults,
    tie_well,
    choose_sea,
    choose_model,
    choose_method,
    _limits,
    refine_sea,
)
