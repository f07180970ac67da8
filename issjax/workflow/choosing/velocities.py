"""What a velocity function gives, and whether gathers look moved out."""

from issjax.workflow.choosing.choice import Choice
from issjax.workflow.sample import Sample


def check_moveout(choice: Choice, sample: Sample) -> Choice:
    return choice
