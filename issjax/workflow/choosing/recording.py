"""For a finely layered stack: its wavelet, gain and absorption, and the evidence for multiples.

Sparse stacks and gathers pass through. Their quiet stretches give the wavelet's scale far more
exactly than statistics can, and the next link uses them.
"""

import logging
import math
from dataclasses import replace

import numpy as np

from issjax.fitting import decay
from issjax.fitting.coherence import noise_share
from issjax.fitting.recording import RecordingModel
from issjax.fitting.spectrum import Spectrum, estimate_spectrum
from issjax.fitting.trial_traces import MOST_SAMPLES, rough_gain_db
from issjax.fitting.wavelet import WaveletFit, estimate_wavelet
from issjax.parameters import Parameters
from issjax.transforms.wavelet import highest_frequency
from issjax.workflow.choosing.choice import Choice
from issjax.workflow.choosing.runs import traces_to_fit
from issjax.workflow.evidence import Evidence, energy_share
from issjax.workflow.sample import Sample

log = logging.getLogger(__name__)

SPARSE_DB, DENSE_DB = -4.5, -1.7
"""Of `decay.contrast_db`. Between them, multiples may have filled a sparse earth's gaps."""
PROMISING_DB, CLEARED_DB = 0.5, 1.2
"""Taking its multiples away makes a finely layered stack far less quiet than the second."""
EPSILON_PERIODS = 2.0
"""Of the source. Dense beds leave no gaps, so every side lobe within epsilon predicts itself."""
LEAST_NOISE, USUAL_NOISE, MOST_NOISE = 0.03, 0.06, 0.1
"""Water levels. Under the least, the ringing of the band's edges costs more than is gained."""
FIRST_BREAK_NOISES = 4.0
UNPREDICTED_DB = 1.0
"""A fitted prediction holds about four fifths of the multiples' energy."""
WILD = 4.0
"""Times the usual amplitude, above which a trace is left out of the fit."""


def choose_recording(choice: Choice, sample: Sample) -> Choice:
    parameters = choice.parameters
    if sample.geometry.has_moveout or parameters.deghost or parameters.surface_multiples:
        return choice
    traces = _usual_traces(parameters, sample)
    unit = np.abs(traces).max()
    period = decay.mean_period(traces / unit)
    if not decay.is_long_enough(traces / unit, period):
        return choice
    if _is_sparse(parameters, sample, decay.contrast_db(traces / unit, period)):
        return choice

    choice = _with_limits(choice, sample, traces / unit, period)
    return choice if parameters.wavelet else _fitted(choice, sample, traces)


def _is_sparse(parameters: Parameters, sample: Sample, contrast_db: float) -> bool:
    """Whether the events have quiet stretches between them, or would without their multiples."""
    if not SPARSE_DB < contrast_db < DENSE_DB:
        return contrast_db <= SPARSE_DB
    traces = sample.undone(parameters, sample.piece.traces)
    # The sparse fit must be compiled, so first see whether it has a chance.
    if traces.shape[1] <= MOST_SAMPLES and rough_gain_db(traces, sample.spectrum) < PROMISING_DB:
        return False
    fit = estimate_wavelet(traces, dt=sample.geometry.dt, **parameters.given("epsilon", "band"))
    return not fit.doubt and fit.gain_db > CLEARED_DB


def _usual_traces(parameters: Parameters, sample: Sample) -> np.ndarray:
    """Live traces from all over the stack, in their order."""
    traces = np.asarray(sample.working(parameters, traces_to_fit(parameters, sample)), float)
    traces = traces[traces.any(1)]
    strength = np.sqrt(np.mean(traces**2, 1))
    traces = traces[strength <= WILD * np.median(strength)]
    # Padding at the end would pass for a gain that falls steeply.
    padding = np.median(np.argmax(traces[:, ::-1] != 0, 1))
    return traces[:, : traces.shape[1] - int(padding)]


def _with_limits(choice: Choice, sample: Sample, traces: np.ndarray, period: float) -> Choice:
    """Epsilon, the water level and the first break."""
    parameters, geometry = choice.parameters, sample.geometry
    piece = geometry.matching_sample(parameters, sample.live)
    panels = piece.laid_out(np.asarray(sample.working(parameters, piece.traces), float))
    noise = noise_share((panels / (np.abs(panels).max() or 1)).astype(np.float32), period)
    noise = USUAL_NOISE if noise is None else noise
    if parameters.wavelet:
        wavelet = np.array(parameters.wavelet)
        source = estimate_spectrum(np.pad(wavelet, len(wavelet)), dt=geometry.dt)
        # Faults and noise look alike to neighbours, but only noise fills what absorption emptied.
        noise = min(noise, 2 * decay.late_floor(traces, wavelet, period))
    else:
        source = _early_spectrum(traces, period, geometry.dt)
    level = round(float(np.clip(noise, LEAST_NOISE, MOST_NOISE)), 3)
    has_lead = decay.has_quiet_start(traces, period)
    return choice.filled(
        epsilon=float(f"{min(EPSILON_PERIODS / source.centre, geometry.length / 4):.2g}"),
        water_level=level,
        first_break=round(FIRST_BREAK_NOISES * level, 2) if has_lead else None,
    )


def _early_spectrum(traces: np.ndarray, period: float, dt: float) -> Spectrum:
    """Of the first reflections, before absorption has taken much."""
    onset = np.median(decay.first_arrivals(traces))
    return estimate_spectrum(traces[:, : round(onset + decay.FEWEST_PERIODS * period)], dt=dt)


def _fitted(choice: Choice, sample: Sample, traces: np.ndarray) -> Choice:
    parameters, geometry = choice.parameters, sample.geometry
    assert parameters.epsilon and parameters.water_level
    unit = np.abs(traces).max()
    early = _early_spectrum(traces / unit, decay.mean_period(traces / unit), geometry.dt)
    top = max(early.band[1], sample.spectrum.band[1])
    model = RecordingModel(
        traces,
        dt=geometry.dt,
        start=geometry.origin,
        top=parameters.band[1] if parameters.band else top,
        epsilon=parameters.epsilon,
        water_level=parameters.water_level,
        first_break=parameters.first_break or 0.0,
        **parameters.given("gain", "q"),
    )
    # A fit would find some multiples in any data, so the test comes first.
    trial = model.first_trial()
    evidence = Evidence.of(model.agreement(trial), energy_share(trial.multiples, model.data))
    if evidence.found:
        log.info(f"fitting wavelet, gain and absorption on {len(traces)} traces")
        trial = model.fitted(trial)
        share_db = 10 * math.log10(energy_share(trial.multiples, model.data)) + UNPREDICTED_DB
        evidence = replace(evidence, share_db=share_db)
    log.info(f"evidence: {evidence}")
    choice, fit = replace(choice, evidence=evidence), model.result(trial)
    if evidence.found or choice.asked.given("gain", "q", "max_change"):
        source = "the multiples" if evidence.found else "the spectra alone"
        log.info(
            f"recording: from {source}, a gain near t^{fit.gain:.1f}, Q near {fit.q:.0f}, "
            f"{fit.reflected:.0%} of the energy reflected"
        )
        choice = choice.filled(gain=fit.gain, gain_curve=fit.gain_curve, q=fit.q)
        return _with_wavelet(choice, fit.wavelet, fit.reflected)

    # Next to nothing will be subtracted, so undoing gain and absorption would be time wasted.
    wavelet = sample.spectrum.wavelet(len(fit.wavelet) // 2)
    wavelet *= np.sqrt(np.mean(np.sum(traces**2, 1)) / np.sum(wavelet**2) / fit.reflected)
    plain = parameters.changed(first_break=choice.asked.first_break)
    choice = replace(choice, parameters=plain.filled(band=sample.spectrum.band))
    return _with_wavelet(choice, wavelet, fit.reflected)


def _with_wavelet(choice: Choice, wavelet: np.ndarray, reflected: float) -> Choice:
    assert choice.parameters.dt and choice.evidence
    found = choice.evidence.found
    band = 0.0, highest_frequency(wavelet, choice.parameters.dt)
    chosen = choice.parameters.filled(wavelet=wavelet, band=band)
    assert chosen.epsilon and chosen.water_level and chosen.band
    fit = WaveletFit(
        wavelet=wavelet,
        epsilon=chosen.epsilon,
        band=chosen.band,
        water_level=chosen.water_level,
        noise=chosen.water_level,
        reflected=reflected,
        gain_db=0.0,
        doubt="" if found else "no multiples were found to fix it",
    )
    return replace(choice, parameters=chosen, fit=fit)
