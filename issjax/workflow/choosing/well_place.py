"""The trace at a well: by its number in the file, its inline and crossline, or its coordinates."""

import logging

import numpy as np

from issjax.errors import InputError
from issjax.geometries.placing import WORDS
from issjax.geometries.survey import Survey
from issjax.parameters import Parameters
from issjax.parameters.declaration import flag

log = logging.getLogger(__name__)

PLACES = {"well_trace": "", "well_bin": "iline,xline", "well_position": "x,y"}
"""The parameters that place a well, and the keys of `Survey.places` that they go by."""
FURTHEST = 50
"""In trace spacings. A well may lie off a line, but one further off is in other coordinates."""


def trace_at_well(asked: Parameters, survey: Survey) -> tuple[int, int]:
    """The trace's index in the survey, and its number in the file from 1."""
    given = asked.given(*PLACES)
    if asked.well is None or len(given) != 1:
        raise InputError(
            "--well and one of --well-trace, --well-bin and --well-position go together: the log, "
            "and where the well is"
        )
    ((name, place),) = given.items()
    numbers = 1 + (np.arange(survey.count) if survey.numbers is None else survey.numbers)
    if name != "well_trace":
        index = _nearest(name, np.array(place), survey)
        return index, int(numbers[index])
    if place > numbers.max():
        raise InputError(f"--well-trace is {place}, and there are {numbers.max()} traces")
    found = np.flatnonzero((numbers == place) & survey.live)
    if not len(found):
        raise dead_trace(place)
    return int(found[0]), place


def dead_trace(number: int) -> InputError:
    return InputError(f"trace {number} is dead; give --well-trace a live neighbour")


def _nearest(name: str, place: np.ndarray, survey: Survey) -> int:
    key = PLACES[name]
    if key not in survey.places:
        raise InputError(
            f"{flag(name)} needs the traces' {WORDS[key]}, and they have none; give --well-trace"
        )
    live = np.flatnonzero(survey.live)
    places = survey.places[key][live].astype(float)
    distances = np.linalg.norm(places - place, axis=1)
    nearest = distances.argmin()
    apart = np.linalg.norm(places - places[nearest], axis=1)
    spacing = apart[apart > 0].min(initial=np.inf)
    if distances[nearest] > FURTHEST * spacing:
        extent = " by ".join(f"{x.min():.10g} to {x.max():.10g}" for x in places.T)
        raise InputError(
            f"{flag(name)} is {_pair(place)}, far from the traces' {WORDS[key]} of {extent}; "
            "check the order of the two numbers, and their units"
        )
    away = f", {distances[nearest]:.3g} from the well" * bool(distances[nearest])
    log.info(f"well: the nearest trace has {WORDS[key]} {_pair(places[nearest])}{away}")
    return int(live[nearest])


def _pair(place: np.ndarray) -> str:
    return f"{place[0]:.10g} {place[1]:.10g}"
