"""Filling in the subtraction, by trying the prediction on a sample. What is set is kept."""

import math
import warnings
from collections.abc import Callable

import numpy as np

from issjax.errors import InputError
from issjax.fitting.quietness import Quietness
from issjax.fitting.subtraction import choose_matching, usual_matching
from issjax.fitting.wavelet import WaveletFit
from issjax.matching import typical_scales
from issjax.prediction.result import describe_failure
from issjax.survey.arrangement import spread_over
from issjax.survey.flow import Flow
from issjax.survey.sample import Sample

TRUE_AMPLITUDE = "eliminator", "all-orders"
FILTERS = "filter_length", "window", "sigma", "level"
MOST_PANELS = 4


def choose_subtraction(
    flow: Flow, sample: Sample, fit: WaveletFit | None, report: Callable[[str], None]
) -> None:
    """Complete `flow.recipe`. `fit` is the wavelet's, or None if that was given or not needed."""
    asked, doubt = flow.recipe, fit.doubt if fit else ""
    if doubt and asked.subtraction == "direct":
        raise InputError(
            f"direct subtraction needs the wavelet's scale, but {doubt}; "
            "give --wavelet, or use --subtraction matched"
        )
    if asked.given(*FILTERS, "norm", "damping") or doubt or asked.method not in TRUE_AMPLITUDE:
        flow.fill(subtraction="matched")
    elif fit is None:
        flow.fill(subtraction="direct")
    needed = ("max_change",) if flow.recipe.subtraction == "direct" else ("max_change", *FILTERS)
    if len(asked.given(*needed)) == len(needed):
        return

    data, multiples = _predicted(flow, sample, wavelet_was_given=fit is None)
    if flow.recipe.subtraction == "direct":
        if fit is None:
            _warn_of_scale(Quietness(data, sample.spectrum), multiples)
        flow.fill(max_change=math.inf)
        return
    if flow.predictions is not None or asked.given("window", "filter_length"):
        matching = usual_matching(sample.spectrum)
    else:
        scaled = flow.recipe.subtraction is None
        matching = choose_matching(data, multiples, sample.spectrum, scaled=scaled)
        report(f"subtraction: {matching.subtraction}, since {matching.reason}")
    flow.fill(subtraction=matching.subtraction, max_change=matching.max_change)
    if flow.recipe.subtraction == "matched":
        scales = typical_scales(*(x.reshape(-1, x.shape[-1]) for x in (data, multiples)))
        flow.fill(window=matching.window, filter_length=matching.filter_length, norm="hybrid")
        flow.fill(sigma=float(scales.sigma), level=float(scales.level[0]))


def _predicted(
    flow: Flow, sample: Sample, wavelet_was_given: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Neighbouring traces and their multiples, [panel, row, time]."""
    piece = flow.domain.matching_sample(sample.live)
    data, prediction = flow.separate(piece, flow.working_traces(piece.traces))[1:]
    multiples = np.asarray(prediction.multiples)
    if wavelet_was_given and np.mean(prediction.converged) < 0.5:
        raise InputError(describe_failure(prediction, f"sampled {flow.domain.unit}"))
    few = spread_over(len(data), MOST_PANELS)
    return data[few], multiples[few]


def _warn_of_scale(quietness: Quietness, multiples: np.ndarray) -> None:
    (gain,) = quietness.best_weights(multiples[None].astype(float), 0)
    if not 0.7 < gain < 1.6:
        remedy = f"try it times {gain**-0.5:.2g}" if gain > 0.05 else "check that it is the data's"
        warnings.warn(
            f"the data hold {gain:.2g} times the multiples predicted with this wavelet; "
            f"{remedy}, or use --subtraction matched",
            stacklevel=1,
        )
