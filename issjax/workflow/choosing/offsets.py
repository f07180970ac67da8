"""Carrying a model from steep plane waves to the prediction of a whole gather or line."""

import logging
from dataclasses import replace
from functools import lru_cache

import numpy as np

from issjax.fitting.coherence import longest_reach
from issjax.fitting.estimate import Estimate, Problem, Search
from issjax.fitting.misfit import USUAL, Likelihood, Whitening, between_mutes
from issjax.fitting.model import Model, slowness_terms
from issjax.fitting.solver import admitted, settled
from issjax.fitting.starts import DECAY
from issjax.geometries.panels import Panels
from issjax.geometries.sections import Sections
from issjax.prediction import Prediction
from issjax.workflow.choosing.fit import Fit
from issjax.workflow.sample import Sample

log = logging.getLogger(__name__)

COSTLY = Search(steps=4, step_lengths=(1.0, 0.4), settled=0.05, most_clipped=1.0)
"""Each trial is a whole prediction. Its flat waves are always clipped, and it mutes them itself."""
LINEAR = replace(COSTLY, steps=1, reweightings=5)
"""The multiples are linear in their gains, so one step finds those."""
ON_A_LINE = replace(USUAL, water_level=0.6, floor=1e-3)
"""A window's short aperture leaves errors in quiet stretches and at the lowest frequencies.
Lifting those as far as on single traces would have the fit dim its prediction to hide them."""
FAR_OFF = 2.5
"""A factor on a window's multiples that its short aperture could not explain."""
LINE_BAND = 3
"""Mean frequencies that a line's trial predictions span. More would cost much and tell little."""
REFITTED = None, "all-orders", "eliminator"
"""The methods whose whole prediction is true enough to be fitted. None is yet to be chosen."""


def on_offsets(fit: Fit, sample: Sample) -> Fit:
    parameters = fit.traces.parameters
    is_refitted = parameters.method in REFITTED and not parameters.order
    sections = _sections_for(fit, sample)
    if sections is None:
        return _on_gather(fit, sample) if is_refitted else fit
    # The single gathers still tell epsilon, and the sections' scale depends on it.
    fit = replace(fit, refined=fit.for_thin_beds(fit.model))
    fit = _on_sections(fit, sample, sections) if is_refitted else fit
    return replace(fit, is_on_sections=True)


def _sections_for(fit: Fit, sample: Sample) -> Sections | None:
    """None where single gathers will do: no line, or one whose plane waves `fit` has cleared."""
    if fit.has_cleared and not sample.geometry.predicts_dip:
        return None
    return sample.geometry.scale_sample(fit.traces.parameters, sample.live)


def _on_gather(fit: Fit, sample: Sample) -> Fit:
    """Flatter waves may hold stronger or weaker multiples than the steep ones predict."""
    parameters = fit.traces.parameters
    if not fit.found or parameters.domain != "plane-wave" or parameters.slowness_gains:
        return fit
    middle = sample.piece.traces[[len(sample.piece.traces) // 2]]
    piece = sample.geometry.matching_sample(parameters, middle)
    problem = replace(_problem(fit, sample, piece, piece.keep), search=LINEAR)
    # A gain of recorded time is not quite one of intercept time, which leaves the scale in doubt.
    scale = [x for x in fit.traces.observed.terms(fit.model) if x.unknown == "scale"]
    free = ["scale"] * bool(fit.model.gain)
    terms = [*scale, *slowness_terms()]
    estimate = Estimate.at(problem, fit.model, terms, free)
    if fit.estimate and fit.estimate.free & Search.details:
        # A few plane waves can fit a gain curve to their own errors, so the gather must agree.
        plain = Estimate.at(problem, fit.estimate.without(Search.details).model, terms, free)
        estimate = estimate if estimate.gained > plain.gained else plain
    estimate = admitted(settled(estimate, COSTLY.steps), ["slownesses"])
    return fit.followed_by(estimate) if estimate.found else fit


def by_generators(fit: Fit) -> Fit:
    """`fit` with gains of their own for the first reflector's multiples, if it has any gains.

    That doubles the series' cost, so it must earn its place again.
    """
    if fit.estimate is None or "slownesses" not in fit.estimate.free:
        return fit
    return fit.followed_by(admitted(fit.estimate, ["generators"]))


def _on_sections(fit: Fit, sample: Sample, sections: Sections) -> Fit:
    """Dip moves the multiples that a single gather predicts, and biases its scale and spectrum."""
    observed, parameters = fit.traces.observed, fit.traces.parameters
    piece, places, length = sections
    first = observed.starts[0]
    is_as_given = not first.free and fit.estimate and not fit.estimate.free
    if is_as_given or not sample.working(parameters, piece.traces[places]).any():
        return fit
    log.info(f"fitting the wavelet on {len(piece.traces)} traces, for a {parameters.source} source")
    low, high = fit.traces.band
    band = low, min(high, low + LINE_BAND * sample.spectrum.centre)
    problem = _problem(fit, sample, piece, places, ON_A_LINE, band=band)
    # Near neighbours would show only the errors of regridding. Joined sections lose less at ends.
    problem = replace(problem, reach=longest_reach(min(2 * length, len(places))))

    as_given = replace(first.model, log_epsilon=fit.model.log_epsilon)
    given = None if first.free else Estimate.at(problem, as_given, [], ())
    if given and _is_roughly_right(given):
        return Fit(fit.traces, given)
    start = observed.on_weak_earth(as_given, observed.reflected(fit.model) if fit.found else None)
    if fit.estimate and fit.found and fit.freed & set(DECAY):
        start = fit.for_thin_beds(fit.estimate.without(["spectrum", "fine spectrum"]).model)
    free = first.free - set(DECAY) | {"scale"}
    best = settled(Estimate.at(problem, start, observed.terms(start), free), rough=True)
    return Fit(fit.traces, given if given and not best.beats(given) else best)


def _is_roughly_right(estimate: Estimate) -> bool:
    """Whether its multiples fit better as they are than much weaker or stronger."""
    white = estimate.problem.white
    multiples = white - estimate.residual
    others = [estimate.misfit(white - x * multiples) for x in (1 / FAR_OFF, FAR_OFF)]
    return bool(estimate.misfit(estimate.residual) < min(others))


def _problem(
    fit: Fit,
    sample: Sample,
    piece: Panels,
    places: np.ndarray,
    assumed: Likelihood = USUAL,
    **fixed: object,
) -> Problem:
    """The fit of some `places` of a piece. Its program is the job's own."""
    geometry, observed = sample.geometry, fit.traces.observed
    first = fit.parameters(fit.model).filled(method="all-orders")
    limits = geometry.limits(first, sample.live, sample.undone(first, sample.live))
    fixed |= limits.given("method", "epsilon", "generators", "max_slowness")

    @lru_cache(1)
    def tried(model: Model) -> tuple[np.ndarray, Prediction]:
        parameters = fit.parameters(model, exact=True).changed(**fixed)
        data, prediction = sample.tried(parameters, piece)
        return data[places], replace(prediction, multiples=np.asarray(prediction.multiples)[places])

    data = tried(fit.model)[0]
    whitening = Whitening(data, between_mutes(data), observed.period, assumed)
    return Problem(data, lambda model: tried(model)[1], whitening, 0, observed.water_level, COSTLY)
