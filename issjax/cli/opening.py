"""From a file's headers to a survey, checked against the parameters before JAX is loaded."""

from typing import NamedTuple

import numpy as np

from issjax.geometries.survey import Survey
from issjax.io.gathers import classify, find_key, group, key_words
from issjax.io.reader import TraceFile
from issjax.parameters import Parameters
from issjax.parameters.checks import check_mode, check_record
from issjax.parameters.declaration import Record

SHOT_KEY = "sx,sy"


class Opened(NamedTuple):
    survey: Survey
    parameters: Parameters
    """As asked, with all that the headers decide."""
    kind: str
    """How the file is treated, in words."""
    reason: str


def open_survey(file: TraceFile, asked: Parameters) -> Opened:
    headers = file.geometry(key_words(asked.key))
    check_record(asked, Record(file.dt, file.samples), file.name)
    found = classify(headers)
    reason = "as asked" if asked.mode else f"since {found.reason}"
    parameters = asked.filled(dt=file.dt, mode="1.5d" if found.prestack or asked.key else "1d")
    check_mode(parameters, file.name, reason)

    if parameters.mode == "1d":
        kind = "a stack"
    elif parameters.mode == "1.5d":
        if parameters.key is None:
            parameters = parameters.changed(key=find_key(headers) or "")
        kind = f"gathers by {parameters.key}" if parameters.key else "one gather"
    else:
        parameters = parameters.filled(key=SHOT_KEY)
        kind = "a line of shots" if parameters.mode == "2d" else "shots over an area"

    cdp = headers.words["cdp"]
    survey = Survey(
        file.dt,
        file.samples,
        headers.t0,
        headers.offsets,
        headers.live,
        gathers=[] if parameters.mode == "1d" else group(headers, parameters.key or None),
        positions=headers.positions if headers.has_coordinates else None,
        cdp=cdp if np.ptp(cdp[headers.live]) else None,
    )
    return Opened(survey, parameters, f"{kind} ({parameters.mode})", reason)
