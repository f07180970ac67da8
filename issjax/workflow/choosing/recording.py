"""The gain and absorption, fitted from the data."""

from issjax.workflow.choosing.choice import Choice
from issjax.workflow.sample import Sample


def choose_recording(choice: Choice, sample: Sample) -> Choice:
    return choice
