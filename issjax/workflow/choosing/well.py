"""Wavelet, scale and gain from a well's synthetic."""

from issjax.workflow.choosing.choice import Choice
from issjax.workflow.sample import Sample


def tie_well(choice: Choice, sample: Sample) -> Choice:
    return choice
