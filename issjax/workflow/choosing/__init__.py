"""Completing the parameters from a sample of the data, by a chain of pure functions.

Each link takes a `Choice` and the `Sample`, and returns a new `Choice`. It keeps what is already
set, and says what it chose through `logging`.
"""

from dataclasses import replace

from issjax.parameters import Parameters
from issjax.parameters.table import DECLARED, SUBTRACTING
from issjax.workflow.choosing.choice import Choice
from issjax.workflow.choosing.method import choose_method
from issjax.workflow.choosing.recording import choose_recording
from issjax.workflow.choosing.subtraction import choose_subtraction
from issjax.workflow.choosing.surface import choose_sea, refine_sea
from issjax.workflow.choosing.velocities import check_moveout
from issjax.workflow.choosing.wavelet import choose_wavelet
from issjax.workflow.choosing.well import tie_well
from issjax.workflow.sample import Sample


def choose(parameters: Parameters, sample: Sample, subtracting: bool = True) -> Choice:
    """Complete `parameters` as far as the prediction, and if `subtracting` to the end."""
    choice = Choice(parameters, parameters)
    if parameters.missing(sample.source.stages):
        for link in PREDICTION:
            choice = link(choice, sample)
    if subtracting and choice.parameters.missing(SUBTRACTING):
        choice = choose_subtraction(choice, sample)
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
    choose_recording,
    choose_sea,
    choose_wavelet,
    choose_method,
    _limits,
    refine_sea,
)
