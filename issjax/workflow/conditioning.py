"""Deciding whether a survey is searched for blemishes, and whether stored ones are its own."""

import warnings
from dataclasses import replace

import numpy as np

from issjax.errors import InputError
from issjax.geometries.neighbourhood import Neighbourhood
from issjax.geometries.survey import Survey
from issjax.parameters import Parameters
from issjax.parameters.conditioning import TABLES, VARIATIONS
from issjax.workflow.inspection import inspected
from issjax.workflow.multiples import Reader
from issjax.workflow.pipeline import Pipeline
from issjax.workflow.statics import with_statics_sign
from issjax.workflow.tables import looked_up, to_table
from issjax.workflow.variations import with_variations

NO_TABLES = dict.fromkeys(("conditioned_survey", *TABLES))


def suited(parameters: Parameters, survey: Survey, levels_are_given: bool) -> Parameters:
    """`parameters` without those of their stored findings that must not be applied to `survey`."""
    if parameters.conditioning:
        return parameters.changed(fills=None, **NO_TABLES)
    stored = parameters.conditioned_survey
    if stored and stored != (sizes := Neighbourhood.of(survey).sizes):
        warnings.warn(
            f"the parameters hold the blemishes of a survey of {_described(stored)}, which are "
            f"not applied to these {_described(sizes)}; --conditioning search finds their own",
            stacklevel=1,
        )
        return parameters.changed(**NO_TABLES)
    if levels_are_given and parameters.given(*TABLES):
        is_signal = looked_up(parameters.trace_scales, np.arange(survey.live.sum()), 1) != 0
        scales = to_table(is_signal.astype(float), 1)
        return parameters.changed(trace_scales=scales, **dict.fromkeys(VARIATIONS))
    zones = [zone for row in parameters.zones or () for zone in row[2:]]
    if not set(zones) <= set(range(len(parameters.zone_terms or ()) + 1)):
        raise InputError("the parameters number zones that zone_terms has no rows for; add them")
    return parameters


def conditioned(start: Pipeline, read: Reader, levels_are_given: bool) -> Parameters:
    """The pipeline's parameters with the survey's blemishes, unless those are known or unwanted."""
    parameters, survey = start.parameters, start.geometry.survey
    searching = parameters.conditioning != "none" and not parameters.given(*TABLES)
    if searching:
        parameters = inspected(parameters, survey, read, balancing=not levels_are_given)
    parameters = with_statics_sign(replace(start, parameters=parameters), read)
    if searching and not levels_are_given:
        parameters = with_variations(replace(start, parameters=parameters), read)
    return parameters


def _described(sizes: tuple[int, int]) -> str:
    traces, gathers = sizes
    return f"{traces} live traces" + f" in {gathers} gathers" * (gathers > 1)
