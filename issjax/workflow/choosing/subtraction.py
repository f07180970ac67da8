"""The subtraction, by trying the prediction on a sample. Without multiples there is none."""

import logging
import math
import warnings
from dataclasses import replace

import numpy as np

from issjax.counting import spread_over
from issjax.errors import InputError
from issjax.fitting.quietness import Quietness
from issjax.fitting.subtraction import Matching, choose_matching, usual_matching
from issjax.matching import typical_scales
from issjax.workflow.choosing.choice import Choice
from issjax.workflow.choosing.traces import FittedTraces
from issjax.workflow.sample import Sample

log = logging.getLogger(__name__)

TRUE_AMPLITUDE = "eliminator", "all-orders"
STEERING = "filter_length", "window", "sigma", "level", "norm", "damping", "quadrature", "drift"
"""Giving any of these asks for matching."""
MOST_PANELS = 4
CLEARED_DB = 0.25
"""A prediction that makes a sample so much quieter, unmatched, has found multiples."""
USUAL_GAINS = 0.7, 1.6
"""Of a given wavelet's prediction, outside which the user is told."""
DIRECT = Matching("direct", (0, 0), 0, math.inf, "")


def choose_subtraction(choice: Choice, sample: Sample) -> Choice:
    asked = choice.parameters
    if choice.doubt and asked.subtraction == "direct":
        raise InputError(
            f"direct subtraction needs the wavelet's scale, but {choice.doubt}; "
            "give --wavelet, or use --subtraction matched"
        )
    if not choice.promising and not asked.given("subtraction", "max_change", *STEERING):
        return _left_alone(choice)
    if asked.given(*STEERING) or choice.doubt or asked.method not in TRUE_AMPLITUDE:
        choice = choice.filled(subtraction="matched")
    if choice.fitted and asked.bin_size and choice.parameters.subtraction != "matched":
        # The fit has matched these multiples on a wider section than a filter would be tried on.
        return choice.filled(subtraction="direct", max_change=math.inf)
    return _tried(choice, sample)


def _left_alone(choice: Choice) -> Choice:
    log.info("subtraction: none, so no internal multiples are taken; --max-change inf insists")
    return choice.filled(subtraction="direct", max_change=0.0)


def _tried(choice: Choice, sample: Sample) -> Choice:
    """The stiffest subtraction that works on a sample."""
    asked, has_true_phase = choice.asked, sample.source.has_true_phase
    data, multiples = _predicted(choice, sample)
    quietness = Quietness(data, sample.spectrum)
    best_gain, gain_db = quietness.best_gain(multiples), quietness.gain_db(multiples)
    is_cleared = gain_db > CLEARED_DB

    is_steered = asked.subtraction == "direct" or asked.given("window", "filter_length")
    scaled = choice.parameters.subtraction is None and (choice.fitted or is_cleared)
    if choice.parameters.subtraction == "direct" or (scaled and asked.wavelet):
        matching = DIRECT
        if not choice.fitted:
            _warn_of_scale(best_gain)
    elif is_steered or not has_true_phase:
        matching = usual_matching(sample.spectrum)
    else:
        matching = choose_matching(data, multiples, sample.spectrum, scaled=scaled)
        is_cleared = is_cleared or matching.max_change > 0
    if not has_true_phase:
        return _with_matching(choice, matching, data, multiples)

    evidence = choice.evidence or FittedTraces.of(choice.parameters, sample).evidence
    if is_cleared and not choice.fitted:
        evidence = evidence.confirmed(best_gain * multiples, data)
    if evidence.found and matching.multiples is not None:  # a late prediction was fitted too faint
        evidence = evidence.confirmed(matching.multiples, data)
    choice = replace(choice, evidence=evidence)
    if choice.fitted or is_cleared or (evidence.found and asked.subtraction):
        matching = replace(matching, max_change=math.inf)
    elif not is_steered and asked.max_change is None:
        return _left_alone(
            replace(choice, parameters=choice.parameters.changed(subtraction="direct"))
        )
    return _with_matching(choice, matching, data, multiples)


def _predicted(choice: Choice, sample: Sample) -> tuple[np.ndarray, np.ndarray]:
    """Neighbouring traces and their multiples, `[panel, row, time]`."""
    piece = sample.geometry.matching_sample(choice.parameters, sample.live)
    data, prediction = sample.tried(choice.parameters, piece)
    few = spread_over(len(piece.rows), MOST_PANELS)
    return piece.laid_out(data)[few], piece.laid_out(prediction.multiples)[few]


def _with_matching(
    choice: Choice, matching: Matching, data: np.ndarray, multiples: np.ndarray
) -> Choice:
    if matching.reason:
        log.info(f"subtraction: {matching.subtraction}, since {matching.reason}")
    choice = choice.filled(subtraction=matching.subtraction, max_change=matching.max_change)
    if choice.parameters.subtraction == "direct":
        return choice
    samples = data.shape[-1]
    scales = typical_scales(data.reshape(-1, samples), multiples.reshape(-1, samples))
    return choice.filled(
        window=matching.window,
        filter_length=matching.filter_length,
        norm="hybrid",
        sigma=scales.sigma,
        level=scales.level[0],
    )


def _warn_of_scale(gain: float) -> None:
    if not USUAL_GAINS[0] < gain < USUAL_GAINS[1]:
        remedy = f"try it times {gain**-0.5:.2g}" if gain > 0.05 else "check that it is the data's"
        warnings.warn(
            f"the data hold {gain:.2g} times the multiples predicted with this wavelet; "
            f"{remedy}, or use --subtraction matched",
            stacklevel=1,
        )
