"""The wavelet with its scale, and the band, epsilon and water level that follow from it."""

import logging
from dataclasses import replace

import numpy as np

from issjax.fitting.spectrum import estimate_spectrum
from issjax.fitting.wavelet import Trial, WaveletFit, estimate_wavelet, refit_wavelet
from issjax.parameters import Parameters
from issjax.transforms.wavelet import highest_frequency
from issjax.workflow.choosing.choice import Choice
from issjax.workflow.choosing.surface import choose_surface
from issjax.workflow.sample import Sample

log = logging.getLogger(__name__)

TRIAL_BAND = 3
"""Mean frequencies that a line's trial predictions span. More would cost much and tell little."""
DEGHOSTED_WATER_LEVEL = 0.05
"""Deghosting cannot restore the lowest frequencies, and what it leaves there must not be lifted."""


def choose_wavelet(choice: Choice, sample: Sample) -> Choice:
    if choice.parameters.wavelet:
        parameters = choose_surface(_from_given(choice.parameters, sample), sample)
        return replace(choice, parameters=parameters)

    start = choice.parameters.filled(band=sample.spectrum.band)
    trials = [_fitted(start.changed(source=x), sample) for x in sample.geometry.sources(start)]
    parameters, fit = max(trials, key=lambda trial: 0 if trial[1].doubt else trial[1].gain_db)
    noise = f"noise at {max(fit.noise, sample.spectrum.noise):.2%} of its peak"
    scale = "of unknown scale" if fit.doubt else f"{fit.reflected:.0%} of its energy reflected"
    log.info(f"wavelet: estimated, about {sample.spectrum.centre:.3g} Hz, {noise}, {scale}")
    return replace(choice, parameters=parameters, fit=fit)


def _from_given(parameters: Parameters, sample: Sample) -> Parameters:
    wavelet, geometry = np.array(parameters.wavelet), sample.geometry
    length = estimate_spectrum(np.pad(wavelet, len(wavelet)), dt=geometry.dt).epsilon
    return parameters.filled(
        epsilon=min(length, geometry.length / 4),
        band=(0.0, highest_frequency(wavelet, geometry.dt)),
        water_level=DEGHOSTED_WATER_LEVEL if parameters.deghost else None,
        source=geometry.sources(parameters)[0],
    )


def _fitted(parameters: Parameters, sample: Sample) -> tuple[Parameters, WaveletFit]:
    """For the one kind of source that `parameters` name."""
    geometry, spectrum = sample.geometry, sample.spectrum
    parameters = choose_surface(parameters, sample)
    traces = geometry.one_dimensional(
        parameters, sample.piece, sample.cleaned(parameters), spectrum
    )
    fit = estimate_wavelet(traces, dt=geometry.dt, **parameters.given("epsilon", "band"))
    water_level = max(fit.water_level, spectrum.water_level)
    parameters = parameters.filled(epsilon=fit.epsilon, water_level=water_level)
    if parameters.method != "attenuator":
        fit = _refitted(parameters, sample, fit, traces)
    return parameters.changed(wavelet=fit.wavelet), fit


def _refitted(
    parameters: Parameters, sample: Sample, fit: WaveletFit, traces: np.ndarray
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

    def trial(wavelet: np.ndarray) -> Trial:
        tried = parameters.changed(method="all-orders", band=band, wavelet=wavelet)
        data, prediction = sample.tried(tried, piece)
        multiples = np.asarray(prediction.multiples, float)
        return Trial(data[places], multiples[places], bool(np.all(prediction.converged)))

    return refit_wavelet(fit, traces, sample.geometry.dt, trial)
