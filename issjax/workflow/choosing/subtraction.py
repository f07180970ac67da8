"""The subtraction and the evidence for multiples, by trying the prediction on a sample."""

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
from issjax.prediction.result import describe_failure
from issjax.workflow.choosing.choice import Choice
from issjax.workflow.evidence import Evidence
from issjax.workflow.sample import Sample

log = logging.getLogger(__name__)

TRUE_AMPLITUDE = "eliminator", "all-orders"
STEERING = "filter_length", "window", "sigma", "level", "norm", "damping"
"""Giving any of these asks for matching."""
MOST_PANELS = 4


def choose_subtraction(choice: Choice, sample: Sample) -> Choice:
    asked, doubt = choice.parameters, choice.fit.doubt if choice.fit else ""
    if doubt and asked.subtraction == "direct":
        raise InputError(
            f"direct subtraction needs the wavelet's scale, but {doubt}; "
            "give --wavelet, or use --subtraction matched"
        )
    if asked.given(*STEERING) or doubt or asked.method not in TRUE_AMPLITUDE:
        choice = choice.filled(subtraction="matched")

    data, multiples = _predicted(choice, sample)
    quietness = Quietness(data, sample.spectrum)
    gain_db = quietness.gain_db(multiples)
    # A subtraction that makes the sample louder is taken only if it was asked for.
    if choice.fit is None and gain_db > 0:
        choice = choice.filled(subtraction="direct")
    if choice.parameters.subtraction == "direct":
        if choice.fit is None:
            _warn_of_scale(quietness, multiples)
        choice = choice.filled(max_change=math.inf)
    elif not sample.source.has_true_phase or asked.given("window", "filter_length"):
        choice = _with_matching(choice, usual_matching(sample.spectrum), data, multiples)
    else:
        scaled = choice.parameters.subtraction is None and gain_db > 0
        matching = choose_matching(data, multiples, sample.spectrum, scaled=scaled)
        log.info(f"subtraction: {matching.subtraction}, since {matching.reason}")
        choice = _with_matching(choice, matching, data, multiples)

    (gain,) = quietness.best_weights(multiples[None].astype(float), 0)
    share = np.sum((gain * multiples.astype(float)) ** 2) / np.sum(data.astype(float) ** 2)
    found = choice.parameters.max_change == math.inf and gain > 0
    evidence = Evidence(bool(found), gain_db, float(10 * np.log10(share + 1e-30)))
    return replace(choice, evidence=evidence)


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


def _warn_of_scale(quietness: Quietness, multiples: np.ndarray) -> None:
    (gain,) = quietness.best_weights(multiples[None].astype(float), 0)
    if not 0.7 < gain < 1.6:
        remedy = f"try it times {gain**-0.5:.2g}" if gain > 0.05 else "check that it is the data's"
        warnings.warn(
            f"the data hold {gain:.2g} times the multiples predicted with this wavelet; "
            f"{remedy}, or use --subtraction matched",
            stacklevel=1,
        )
