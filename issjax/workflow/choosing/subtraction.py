"""The subtraction and the evidence for multiples, by trying the prediction on a sample."""

import logging
import math
import warnings
from dataclasses import replace

import numpy as np

from issjax.counting import spread_over
from issjax.errors import InputError
from issjax.fitting.quietness import Quietness
from issjax.fitting.subtraction import UNPROVEN_CHANGE, Matching, choose_matching, usual_matching
from issjax.fitting.whitening import stationary_agreement
from issjax.matching import typical_scales
from issjax.prediction.result import describe_failure
from issjax.workflow.choosing.choice import Choice
from issjax.workflow.evidence import Evidence, energy_share
from issjax.workflow.sample import Sample

log = logging.getLogger(__name__)

TRUE_AMPLITUDE = "eliminator", "all-orders"
STEERING = "filter_length", "window", "sigma", "level", "norm", "damping", "quadrature", "drift"
"""Giving any of these asks for matching."""
MOST_PANELS = 4
CLEARED_DB = 0.25
"""A prediction that makes a sample so much quieter, unmatched, has found multiples."""
CONFIRMING, LEAST_GAIN = 3.0, 0.5
"""A given wavelet says how strong the multiples must be. The data need only be nearer to that
than to none, and by so many standard deviations."""


def choose_subtraction(choice: Choice, sample: Sample) -> Choice:
    asked, evidence = choice.parameters, choice.evidence
    doubt = choice.fit.doubt if choice.fit else ""
    if doubt and asked.subtraction == "direct":
        raise InputError(
            f"direct subtraction needs the wavelet's scale, but {doubt}; "
            "give --wavelet, or use --subtraction matched"
        )
    if evidence and not evidence.found and not asked.given("subtraction", "max_change", *STEERING):
        return _left_alone(choice, evidence)
    if asked.given(*STEERING) or doubt or asked.method not in TRUE_AMPLITUDE:
        choice = choice.filled(subtraction="matched")
    elif evidence and evidence.found and asked.subtraction != "matched":
        # The recording's fit has matched these multiples on more traces than a filter would see.
        return choice.filled(subtraction="direct", max_change=math.inf)
    return _tried(choice, sample)


def _left_alone(choice: Choice, evidence: Evidence) -> Choice:
    """Take away no more than the multiples could be, and spare the cost of matching."""
    change = float(f"{min(UNPROVEN_CHANGE, 10 ** (evidence.share_db / 20) / 2):.1g}")
    log.info(f"subtraction: no trace changes by over {change:.2%}, unless --max-change allows it")
    return choice.filled(subtraction="direct", max_change=change)


def _tried(choice: Choice, sample: Sample) -> Choice:
    """The stiffest subtraction that works on a sample, and the evidence if there is none yet."""
    asked = choice.asked
    data, multiples = _predicted(choice, sample)
    quietness = Quietness(data, sample.spectrum)
    gain_db = quietness.gain_db(multiples)
    (best_gain,) = quietness.best_weights(multiples[None].astype(float), 0)
    agreement = stationary_agreement(data, multiples, sample.spectrum)
    evidence = choice.evidence or Evidence.of(agreement, energy_share(multiples, data))

    # A subtraction that makes the sample louder is taken only if it was asked for.
    scaled = choice.parameters.subtraction is None and gain_db > 0
    if scaled and choice.fit is None:
        choice = choice.filled(subtraction="direct")
    if choice.parameters.subtraction == "direct":
        if choice.fit is None:
            _warn_of_scale(best_gain)
        matching = Matching("direct", (0, 0), 0, math.inf, "")
        cleared = gain_db > CLEARED_DB
    elif not sample.source.has_true_phase or asked.given("window", "filter_length"):
        matching, cleared = usual_matching(sample.spectrum), gain_db > CLEARED_DB
    else:
        matching = choose_matching(data, multiples, sample.spectrum, scaled=scaled)
        log.info(f"subtraction: {matching.subtraction}, since {matching.reason}")
        by_filters = matching.subtraction == "matched" and matching.max_change == math.inf
        cleared = by_filters or gain_db > CLEARED_DB

    if choice.evidence is None:
        # A few clean events are too few for statistics, but clearing the quiet between them tells.
        is_as_given = choice.fit is None and scaled and agreement.gain > LEAST_GAIN
        if is_as_given and agreement.significance > CONFIRMING:
            evidence = Evidence.of(agreement, energy_share(multiples, data), found=True)
        if cleared:
            agreement = agreement._replace(gain=abs(best_gain))
            share_db = Evidence.of(agreement, energy_share(multiples, data), found=True).share_db
            evidence = Evidence(True, evidence.significance, share_db)
        if sample.source.has_true_phase:
            log.info(f"evidence: {evidence}")
    steered = asked.subtraction == "direct" or asked.given("window", "filter_length")
    if evidence.found or steered or not sample.source.has_true_phase:
        matching = replace(matching, max_change=math.inf)
    else:
        matching = replace(matching, max_change=UNPROVEN_CHANGE)
    return replace(_with_matching(choice, matching, data, multiples), evidence=evidence)


def _predicted(choice: Choice, sample: Sample) -> tuple[np.ndarray, np.ndarray]:
    """Neighbouring traces and their multiples, `[panel, row, time]`."""
    piece = sample.geometry.matching_sample(choice.parameters, sample.live)
    data, prediction = sample.tried(choice.parameters, piece)
    if choice.fit is None and np.mean(prediction.converged) < 0.5:
        raise InputError(describe_failure(prediction, f"sampled {sample.geometry.unit}"))
    few = spread_over(len(piece.rows), MOST_PANELS)
    return piece.laid_out(data)[few], piece.laid_out(prediction.multiples)[few]


def _with_matching(
    choice: Choice, matching: Matching, data: np.ndarray, multiples: np.ndarray
) -> Choice:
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
    if not 0.7 < gain < 1.6:
        remedy = f"try it times {gain**-0.5:.2g}" if gain > 0.05 else "check that it is the data's"
        warnings.warn(
            f"the data hold {gain:.2g} times the multiples predicted with this wavelet; "
            f"{remedy}, or use --subtraction matched",
            stacklevel=1,
        )
