"""The search for multiples, and the model that they call for: wavelet, gain, Q and epsilon.

Every geometry goes the same way. Some 1D traces are searched, and fitted if that is promising. The
model is then carried to the geometry's own prediction: a stack's to its stacking and dip, and a
gather's or a line's to its offsets.
"""

import logging
import math
import warnings
from dataclasses import replace

import numpy as np

from issjax.fitting.model import Model
from issjax.fitting.solver import fitted
from issjax.fitting.wavelet import NOT_FOUND
from issjax.parameters import Parameters
from issjax.workflow.choosing.choice import Choice
from issjax.workflow.choosing.fit import LATER, Fit
from issjax.workflow.choosing.offsets import by_generators, on_offsets
from issjax.workflow.choosing.stacking import is_stated, on_stacking, unfitted
from issjax.workflow.choosing.traces import FittedTraces
from issjax.workflow.sample import Sample

log = logging.getLogger(__name__)

PROMISING = 2.0
"""Standard deviations from which a fit is worth its time."""
TRUE_AMPLITUDE = None, "eliminator", "all-orders"
"""The methods whose result depends on the wavelet's scale. None is yet to be chosen."""
SAME_WAVELET = 0.03
"""A wavelet within this share of the given one is not worth a word."""
ROUGHLY = 1.3
"""A scale within this factor of the given one names the convention that the user meant. On a
line, dip biases a single shot's scale by as much."""
DIPOLE_RISE = 1.25
"""Taken for a monopole's, a dipole's multiples need the gain `1 / cos^2`: 1.8 on the flat waves."""
DEGHOSTED_WATER_LEVEL = 0.05
"""Deghosting cannot restore the lowest frequencies, and what it leaves there must not be lifted."""


def choose_model(choice: Choice, sample: Sample) -> Choice:
    parameters, geometry = choice.parameters, sample.geometry
    if parameters.wavelet:
        parameters = _centred(parameters, sample)
        parameters = parameters.filled(
            water_level=DEGHOSTED_WATER_LEVEL if parameters.deghost else None
        )
    kinds = [
        parameters.changed(source=source, radiation=radiation)
        for radiation in geometry.radiations(parameters)
        for source in geometry.sources(parameters)
    ]
    traces = FittedTraces.of(kinds[0], sample)
    # A few traces are too few for the search, but clearing the quiet between their events tells.
    promising = traces.detection.whole.significance >= PROMISING or not traces.reach
    promising |= is_stated(parameters)  # its own prediction then sees more than the search can
    needs_scale = parameters.method in TRUE_AMPLITUDE or not parameters.wavelet
    fit = unfitted(Fit(traces), sample)
    if promising and needs_scale:
        fit = _given(traces, kinds, sample) if parameters.wavelet else _blind(traces, kinds, sample)
        fit = by_generators(fit)

    evidence = traces.evidence
    if fit.found:
        assert fit.estimate
        evidence = evidence.confirmed(fit.estimate.multiples, fit.estimate.problem.data)
    model, doubt = _accepted(fit)
    if geometry.has_moveout and fit.found and not fit.is_on_sections:
        model = fit.for_thin_beds(model)
    _report(model, fit, choice.asked, doubt)
    parameters = fit.parameters(model)
    return replace(
        choice,
        parameters=parameters,
        evidence=evidence,
        doubt=doubt,
        fitted=fit.found,
        promising=promising,
    )


def _on_traces(traces: FittedTraces) -> Fit:
    if is_stated(traces.parameters):
        return Fit(traces)  # normal incidence would only mislead
    return Fit(traces, fitted(traces.observed.estimates(traces.problem()), LATER))


def _carried(fit: Fit, sample: Sample) -> Fit:
    if sample.geometry.has_moveout:
        return on_offsets(fit, sample)
    return on_stacking(fit, sample) if fit.traces.adjacent else fit


def _blind(first: FittedTraces, kinds: list[Parameters], sample: Sample) -> Fit:
    """The best fit among the kinds of source."""

    def on_steep_waves(kind: Parameters) -> Fit:
        return _on_traces(first if kind is kinds[0] else FittedTraces.of(kind, sample))

    usual = [on_steep_waves(x) for x in kinds if x.radiation == kinds[0].radiation]
    carried = [_carried(fit, sample) for fit in usual]
    best = max(carried, key=lambda fit: fit.gain_db)
    if carried[0].is_on_sections or not best.found or kinds[-1].radiation == kinds[0].radiation:
        return best
    # On steep waves a dipole is much like a monopole with another wavelet, so whole gathers decide.
    dipole = on_steep_waves(kinds[-1])
    steep, *_, flat = best.model.slowness_gains[0]
    if dipole.gain_db > usual[0].gain_db or flat > DIPOLE_RISE * steep:
        dipole = _carried(dipole, sample)
        if dipole.gain_db >= best.gain_db:
            log.info("radiation: dipole, since it fits the flatter waves better")
            return dipole
    return best


def _given(first: FittedTraces, kinds: list[Parameters], sample: Sample) -> Fit:
    """The fit for the first kind of source whose multiples bear the given wavelet's scale out."""
    usual = _on_traces(first)
    for kind in kinds if len(kinds) > 1 else ():
        fit = usual if kind is kinds[0] else _on_traces(FittedTraces.of(kind, sample))
        fits_as_well = fit.found and ROUGHLY * fit.gain_db >= usual.gain_db
        if fits_as_well and 1 / ROUGHLY < _factor(fit.model, kind) < ROUGHLY:
            if fit is not usual:
                log.info(f"the wavelet fits as that of a {kind.source} {kind.radiation}")
            return _carried(fit, sample)
    return _carried(usual, sample)


def _accepted(fit: Fit) -> tuple[Model, str]:
    """The model to use, and why its scale is in doubt, if it is."""
    if fit.found:
        return fit.model, ""
    observed = fit.traces.observed
    first = observed.starts[0].model
    if "wavelet" not in observed.known:
        return first, NOT_FOUND
    if observed.reflected(first) < 1 or fit.traces.parameters.method not in TRUE_AMPLITUDE:
        return first, ""  # nothing speaks against it
    return observed.on_weak_earth(first), NOT_FOUND


def _factor(model: Model, given: Parameters) -> float:
    return float(np.linalg.norm(model.wavelet) / np.linalg.norm(np.array(given.wavelet)))


def _centred(parameters: Parameters, sample: Sample) -> Parameters:
    """A delay cancels in the series, unless it moves the first reflection out of its reach."""
    wavelet, dt = np.array(parameters.wavelet), sample.geometry.dt
    lags = np.arange(len(wavelet)) - len(wavelet) // 2
    delay = round(np.average(lags, weights=(wavelet / np.abs(wavelet).max()) ** 2))
    if abs(delay) * dt < sample.spectrum.epsilon or parameters.surface_multiples:
        return parameters
    side = "after" if delay > 0 else "before"
    warnings.warn(
        f"the wavelet's energy is centred {abs(delay) * dt:.3g} s {side} its time zero; it is "
        "moved there, since the series does not need its delay",
        stacklevel=1,
    )
    return parameters.changed(wavelet=np.pad(wavelet, (max(-2 * delay, 0), max(2 * delay, 0))))


def _report(model: Model, fit: Fit, asked: Parameters, doubt: str) -> None:
    observed, given = fit.traces.observed, fit.traces.parameters
    if not given.wavelet:
        scale = (
            "of unknown scale"
            if doubt
            else f"{observed.reflected(model):.0%} of its energy reflected"
        )
        noise = f"noise at {observed.water_level:.2%} of its peak"
        log.info(f"wavelet: estimated, about {observed.spectrum.centre:.3g} Hz, {noise}, {scale}")
    if fit.found:
        assert fit.estimate
        unknowns = ", ".join(sorted(fit.freed))
        log.info(f"fit: {unknowns or 'nothing'} freed, on {len(fit.estimate.problem.data)} traces")
    if not (asked.wavelet and given.wavelet):
        return
    factor = _factor(model, given)
    if doubt:
        least = math.sqrt(observed.reflected(observed.starts[0].model))
        warnings.warn(
            f"the given wavelet is too weak for these data, by a factor of {least:.3g} or more, "
            f"and {doubt}; only its shape is used. Check its units, --source and --gain",
            stacklevel=1,
        )
        return
    size = 2 * len(model.source)
    used = np.abs(np.fft.rfft(model.wavelet / factor, size))
    stated = np.abs(np.fft.rfft(given.wavelet, size))
    findings = []
    # A fitted gain has a constant of its own, which cannot be told from the wavelet's.
    if abs(factor - 1) > SAME_WAVELET and model.gain == observed.starts[0].model.gain:
        findings.append(f"{factor:.3g} times its amplitude")
    if np.linalg.norm(used - stated) > SAME_WAVELET * np.linalg.norm(stated):
        findings.append("another spectrum")
    if findings:
        warnings.warn(
            "the given wavelet does not fit as it is: the multiples call for "
            f"{' and '.join(findings)}, which leaves a sample {fit.gain_db:.1f} dB quieter and "
            "is used",
            stacklevel=1,
        )
