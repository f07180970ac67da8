"""Deciding whether a survey is searched for blemishes, and whether stored ones are its own."""

import warnings

import numpy as np

from issjax.geometries.survey import Survey
from issjax.parameters import Parameters
from issjax.parameters.conditioning import TABLES
from issjax.workflow.inspection import inspected
from issjax.workflow.multiples import Reader
from issjax.workflow.pipeline import Pipeline
from issjax.workflow.tables import looked_up, to_table

NO_TABLES = dict.fromkeys(("conditioned_traces", *TABLES))


def suited(parameters: Parameters, survey: Survey, levels_are_given: bool) -> Parameters:
    """`parameters` without those of their stored findings that must not be applied to `survey`."""
    if parameters.conditioning:
        return parameters.changed(fills=None, **NO_TABLES)
    count = int(survey.live.sum())
    if parameters.conditioned_traces not in (None, count):
        warnings.warn(
            f"the parameters hold the blemishes of a survey of {parameters.conditioned_traces} "
            f"live traces, which are not applied to these {count}; --conditioning search finds "
            "their own",
            stacklevel=1,
        )
        return parameters.changed(**NO_TABLES)
    if levels_are_given and parameters.trace_scales:
        is_signal = looked_up(parameters.trace_scales, np.arange(count), 1) != 0
        return parameters.changed(trace_scales=to_table(is_signal.astype(float), 1))
    return parameters


def conditioned(start: Pipeline, read: Reader, levels_are_given: bool) -> Parameters:
    """The pipeline's parameters with the survey's blemishes, unless those are known or unwanted."""
    parameters = start.parameters
    if parameters.conditioning == "none" or parameters.given(*TABLES):
        return parameters
    return inspected(parameters, start.geometry.survey, read, balancing=not levels_are_given)
