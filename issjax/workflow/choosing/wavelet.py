"""The wavelet with its scale, and the band, epsilon and water level that follow from it."""

import logging
import math
import warnings
from dataclasses import replace

import numpy as np

from issjax.fitting.given import SAME_SCALE, Verdict, advanced, check_wavelet, wavelet_delay
from issjax.fitting.scale import Guess, Trial
from issjax.fitting.spectrum import estimate_spectrum
from issjax.fitting.wavelet import CLEAR_DB, FittedTraces, WaveletFit, refit_wavelet
from issjax.parameters import Parameters
from issjax.transforms.wavelet import highest_frequency
from issjax.workflow.choosing.choice import Choice
from issjax.workflow.choosing.slownesses import SlownessTrials
from issjax.workflow.sample import Sample

log = logging.getLogger(__name__)

TRIAL_BAND = 3
"""Mean frequencies that a line's trial predictions span. More would cost much and tell little."""
DEGHOSTED_WATER_LEVEL = 0.05
"""Deghosting cannot restore the lowest frequencies, and what it leaves there must not be lifted."""
TRUE_AMPLITUDE = None, "eliminator", "all-orders"
"""The methods whose result depends on the wavelet's scale. None is yet to be chosen."""
ROUGHLY = 1.3
"""A scale within this factor of the given one names the convention that the user meant. On a
line, dip biases a single shot's scale by as much."""


def choose_wavelet(choice: Choice, sample: Sample) -> Choice:
    if not choice.parameters.wavelet:
        return _estimated(choice, sample)
    if _can_be_checked(choice):
        choice = _checked(choice, sample)
    else:
        choice = replace(choice, parameters=_from_given(choice.parameters, sample))
    is_in_doubt = choice.fit and choice.fit.doubt
    trials = None if is_in_doubt else SlownessTrials.of(choice.parameters, sample)
    return _with_slowness_gains(choice, trials)


def _estimated(choice: Choice, sample: Sample) -> Choice:
    start = choice.parameters.filled(band=sample.spectrum.band)
    start = start.changed(radiation=sample.geometry.radiations(start)[0])
    trials = [_fitted(start.changed(source=x), sample) for x in sample.geometry.sources(start)]
    parameters, fit = max(trials, key=lambda trial: 0 if trial[1].doubt else trial[1].gain_db)

    whole = None if fit.doubt else SlownessTrials.of(parameters, sample)
    may_be_dipole = "dipole" in sample.geometry.radiations(choice.parameters)[1:]
    # On steep waves a dipole is like a monopole with another wavelet, so whole gathers decide.
    if whole and may_be_dipole and whole.suggests_dipole():
        dipole, dipole_fit = _fitted(start.changed(radiation="dipole"), sample)
        other = None if dipole_fit.doubt else SlownessTrials.of(dipole, sample)
        if other and other.gain_db > whole.gain_db:
            log.info("radiation: dipole, since it fits the flatter waves better")
            parameters, fit, whole = dipole, dipole_fit, other

    noise = f"noise at {max(fit.noise, sample.spectrum.noise):.2%} of its peak"
    scale = "of unknown scale" if fit.doubt else f"{fit.reflected:.0%} of its energy reflected"
    absorbed = f", before absorption with Q = {fit.q:g}" if math.isfinite(fit.q) else ""
    centre = sample.spectrum.centre
    log.info(f"wavelet: estimated, about {centre:.3g} Hz, {noise}, {scale}{absorbed}")
    return _with_slowness_gains(replace(choice, parameters=parameters, fit=fit), whole)


def _fitted(parameters: Parameters, sample: Sample) -> tuple[Parameters, WaveletFit]:
    """For the one kind of source that `parameters` name."""
    traces = _fitted_traces(parameters, sample, parameters.epsilon)
    fit = traces.as_fit(traces.blind_guess())
    water_level = max(fit.water_level, sample.spectrum.water_level)
    parameters = parameters.filled(epsilon=fit.epsilon, water_level=water_level)
    if parameters.method != "attenuator":
        fit = _refitted(parameters, sample, fit, traces, traces.spectrum.wavelet(traces.half))
    return _with_wavelet(parameters, fit), fit


def _with_wavelet(parameters: Parameters, fit: WaveletFit) -> Parameters:
    parameters = parameters.changed(wavelet=fit.wavelet)
    return parameters.changed(q=fit.q) if math.isfinite(fit.q) else parameters


def _fitted_traces(
    parameters: Parameters, sample: Sample, epsilon: float | None, least_half: int = 0
) -> FittedTraces:
    geometry, cleaned = sample.geometry, sample.cleaned(parameters)
    traces = geometry.one_dimensional(parameters, sample.piece, cleaned, sample.spectrum)
    # Where 1D traces bias the scale they would bias Q too.
    absorbing = parameters.q is None and geometry.scale_sample(parameters, sample.live) is None
    return FittedTraces.of(
        traces, geometry.dt, epsilon, parameters.band, absorbing=absorbing, least_half=least_half
    )


def _refitted(
    parameters: Parameters, sample: Sample, fit: WaveletFit, traces: FittedTraces, shape: np.ndarray
) -> WaveletFit:
    """`fit` with the scale that the geometry's own prediction gives, where 1D traces bias it."""
    found = sample.geometry.scale_sample(parameters, sample.live)
    if found is None:
        return fit
    piece, places = found
    if not sample.working(parameters, piece.traces[places]).any():
        return fit
    log.info(f"fitting the wavelet on {len(piece.traces)} traces, for a {parameters.source} source")
    low, high = fit.band
    band = low, min(high, low + TRIAL_BAND * sample.spectrum.centre)

    def trial(guess: Guess) -> Trial:
        tried = parameters.changed(method="all-orders", band=band, wavelet=guess.wavelet)
        data, prediction = sample.tried(tried, piece)
        multiples = np.asarray(prediction.multiples, float)
        return Trial(data[places], multiples[places], bool(np.all(prediction.converged)))

    return refit_wavelet(fit, traces, trial, shape)


def _from_given(parameters: Parameters, sample: Sample) -> Parameters:
    wavelet, geometry = np.array(parameters.wavelet), sample.geometry
    length = estimate_spectrum(np.pad(wavelet, len(wavelet)), dt=geometry.dt).epsilon
    return parameters.filled(
        epsilon=min(length, geometry.length / 4),
        band=(0.0, highest_frequency(wavelet, geometry.dt)),
        water_level=DEGHOSTED_WATER_LEVEL if parameters.deghost else None,
        source=geometry.sources(parameters)[0],
        radiation=geometry.radiations(parameters)[0],
    )


def _can_be_checked(choice: Choice) -> bool:
    """Not one that an earlier link fitted, nor one that goes with a stated gain or Q."""
    asked, parameters = choice.asked, choice.parameters
    has_recording = (
        parameters.gain or parameters.gain_curve or math.isfinite(parameters.q or math.inf)
    )
    return (
        bool(asked.wavelet)
        and asked.wavelet == parameters.wavelet
        and parameters.method in TRUE_AMPLITUDE
        and not has_recording
        and not parameters.surface_multiples  # whose own fit checks it
    )


def _checked(choice: Choice, sample: Sample) -> Choice:
    """`choice` with as much of the given wavelet as the data bear out."""
    start = _centred(choice.parameters, sample)
    wavelet, geometry = np.array(start.wavelet), sample.geometry
    kinds = [(x, y) for y in geometry.radiations(start) for x in geometry.sources(start)]

    trials = []
    for source, radiation in kinds:
        parameters = _from_given(start.changed(source=source, radiation=radiation), sample)
        assert parameters.epsilon
        traces = _fitted_traces(parameters, sample, start.epsilon, len(wavelet) // 2)
        verdict = check_wavelet(traces, wavelet, parameters.epsilon)
        trials.append((parameters, traces, verdict))
        if _is_roughly_right(verdict):
            break
    else:
        parameters, traces, verdict = trials[0]
    if len(trials) > 1 and _is_roughly_right(verdict):
        log.info(f"the wavelet fits as that of a {parameters.source} {parameters.radiation}")

    parameters = parameters.changed(epsilon=verdict.guess.epsilon)
    is_biased = geometry.scale_sample(parameters, sample.live) is not None
    if verdict.is_unchanged or (is_biased and _is_roughly_right(verdict)):
        return replace(choice, parameters=parameters)
    damped = parameters.filled(water_level=traces.spectrum.water_level)
    fit = _refitted(damped, sample, traces.as_fit(verdict.guess), traces, wavelet)
    factor = float(np.linalg.norm(fit.wavelet) / np.linalg.norm(wavelet))
    if is_biased and not fit.doubt and abs(factor - 1) < 2 * SAME_SCALE:
        return replace(choice, parameters=parameters)  # it was dip that misled the 1D traces
    warnings.warn(_describe(verdict, fit, factor), stacklevel=1)
    return replace(choice, parameters=_with_wavelet(damped, fit), fit=fit)


def _is_roughly_right(verdict: Verdict) -> bool:
    """Whether the scale is near the given one, and the multiples bear that out."""
    guess = verdict.guess
    return not guess.doubt and guess.gain_db > 0 and 1 / ROUGHLY < verdict.factor < ROUGHLY


def _centred(parameters: Parameters, sample: Sample) -> Parameters:
    """A delay cancels in the series, unless it moves the first reflection out of its reach."""
    wavelet, dt = np.array(parameters.wavelet), sample.geometry.dt
    delay = wavelet_delay(wavelet, dt)
    if abs(delay) < sample.spectrum.epsilon:
        return parameters
    side = "after" if delay > 0 else "before"
    warnings.warn(
        f"the wavelet's energy is centred {abs(delay):.3g} s {side} its time zero; it is moved "
        "there, since the series does not need its delay",
        stacklevel=1,
    )
    return parameters.changed(wavelet=advanced(wavelet, round(delay / dt)))


def _describe(verdict: Verdict, fit: WaveletFit, factor: float) -> str:
    """`factor` is the fitted wavelet's amplitude against the given one's."""
    if fit.doubt:
        least = factor * math.sqrt(fit.reflected)
        return (
            f"the given wavelet is too weak for these data, by a factor of {max(least, 1):.3g} or "
            f"more, and {fit.doubt}; only its shape is used. Check its units, --source and --gain"
        )
    findings = []
    if math.isfinite(fit.q):
        findings.append(f"absorption with Q = {fit.q:g}")
    if abs(factor - 1) > SAME_SCALE:
        findings.append(f"{factor:.3g} times its amplitude")
    if verdict.reshaped or not findings:
        findings.append("another wavelet" if verdict.replaced else "a somewhat different spectrum")
    return (
        f"the given wavelet does not fit as it is: the multiples call for {' and '.join(findings)}"
        f", which leaves a sample {fit.gain_db:.1f} dB quieter and is used"
    )


def _with_slowness_gains(choice: Choice, trials: SlownessTrials | None) -> Choice:
    if trials is None or choice.parameters.slowness_gains or trials.gain_db < CLEAR_DB / 2:
        return choice
    if (gains := trials.best_gains()) is None:
        return choice
    log.info("amplitudes: matched by slowness, as an elastic earth or an array calls for")
    return choice.filled(slowness_gains=gains.round(3).tolist())
