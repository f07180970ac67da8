"""Filling in the wavelet, the method and its limits. What a recipe already holds is kept."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from issjax.fitting.gathers import first_reflection, flattest_slowness
from issjax.fitting.spectrum import estimate_spectrum
from issjax.fitting.surface import estimate_surface_wavelet
from issjax.fitting.wavelet import Trial, WaveletFit, estimate_wavelet, refit_wavelet
from issjax.survey.flow import Flow
from issjax.survey.gathers import Gathers
from issjax.survey.line import Lines
from issjax.survey.sample import Sample
from issjax.transforms.wavelet import highest_frequency

LONGEST_ALL_ORDERS = 8192
"""Samples at the band's rate. Beyond this, all-orders' quadratic cost makes it no default."""
TRIAL_BAND = 3
"""Mean frequencies that a line's trial predictions span. More would cost much and tell little."""
DEGHOSTED_WATER_LEVEL = 0.05
"""Deghosting cannot restore the lowest frequencies, and what it leaves there must not be lifted."""


def choose_prediction(
    flow: Flow, sample: Sample, report: Callable[[str], None]
) -> WaveletFit | None:
    """Complete `flow.recipe` up to the prediction. Returns the wavelet's fit, if one was needed."""
    domain, fit = flow.domain, None
    if flow.recipe.wavelet:
        wavelet = np.array(flow.recipe.wavelet)
        length = estimate_spectrum(np.pad(wavelet, len(wavelet)), dt=domain.dt).epsilon
        flow.fill(epsilon=min(length, domain.samples * domain.dt / 4))
        flow.fill(band=(0.0, highest_frequency(wavelet, domain.dt)))
        flow.fill(water_level=DEGHOSTED_WATER_LEVEL if flow.recipe.deghost else None)
    flow.fill(band=sample.spectrum.band)
    if isinstance(domain, Lines):
        flow.fill(aperture=domain.usual_aperture)
        domain.require_memory(min(sample.spectrum.epsilon, domain.samples * domain.dt / 4))
    # Lines are as often modelled, with line sources, as recorded; so there the data are asked.
    sources = ["point", "line"] if isinstance(domain, Lines) and not flow.recipe.source else []
    flow.fill(source="point" if isinstance(domain, Gathers) else None)
    if not flow.recipe.wavelet:
        fit = _fit_wavelet(flow, sample, sources or [flow.recipe.source], report)
        noise = f"noise at {max(fit.noise, sample.spectrum.noise):.2%} of its peak"
        scale = "of unknown scale" if fit.doubt else f"{fit.reflected:.0%} of its energy reflected"
        report(f"wavelet: estimated, about {sample.spectrum.centre:.3g} Hz, {noise}, {scale}")
    if not flow.recipe.method:
        method, reason = _best_method(flow, fit)
        flow.fill(method=method)
        report(f"method: {method}, since {reason}")
    if fit and fit.doubt and flow.recipe.method != "attenuator":
        warnings.warn(
            f"{flow.recipe.method} needs the wavelet's scale, but {fit.doubt}; a weak earth is "
            "assumed, on which it is little more than the attenuator",
            stacklevel=1,
        )
    if flow.recipe.mode == "1.5d":
        _choose_limits(flow, sample)
    return fit


def _fit_wavelet(
    flow: Flow, sample: Sample, sources: list[Any], report: Callable[[str], None]
) -> WaveletFit:
    domain, start, trials = flow.domain, flow.recipe, []
    for source in sources:
        flow.recipe = replace(start, source=source)
        if start.surface_multiples and not start.surface_wavelet:
            options = domain.surface_options() | domain.spread_options(sample.piece)
            wavelet = estimate_surface_wavelet(_cleaned(flow, sample), **options)
            flow.fill(surface_wavelet=tuple(wavelet.tolist()))
        traces = domain.one_dimensional(sample.piece, _cleaned(flow, sample), sample.spectrum)
        fit = estimate_wavelet(traces, dt=domain.dt, **start.given("epsilon", "band"))
        flow.fill(
            epsilon=fit.epsilon, water_level=max(fit.water_level, sample.spectrum.water_level)
        )
        if isinstance(domain, Lines) and start.method != "attenuator":
            report(f"fitting the wavelet on {domain.stations} stations, for a {source} source")
            fit = _refit_on_line(flow, sample, fit, traces)
        trials.append((fit, replace(flow.recipe, wavelet=tuple(fit.wavelet.tolist()))))
    fit, flow.recipe = max(trials, key=lambda trial: 0 if trial[0].doubt else trial[0].gain_db)
    return fit


def _refit_on_line(flow: Flow, sample: Sample, fit: WaveletFit, traces: np.ndarray) -> WaveletFit:
    """Dip moves the multiples that a single shot predicts, which biases the scale fitted there."""
    domain, start = flow.domain, flow.recipe
    assert isinstance(domain, Lines)
    window = domain.matching_sample(sample.live)
    working, central = flow.working_traces(window.traces), domain.central_traces(window)

    band = fit.band[0], min(fit.band[1], fit.band[0] + TRIAL_BAND * sample.spectrum.centre)

    def trial(wavelet: np.ndarray) -> Trial:
        flow.recipe = replace(
            start, method="all-orders", band=band, wavelet=tuple(wavelet.tolist())
        )
        _, data, prediction = flow.separate(window, working)
        multiples = np.asarray(prediction.multiples)[central].astype(float)
        return Trial(data[central], multiples, bool(prediction.converged))

    if working[window.rows[central]].any():
        fit = refit_wavelet(fit, traces, domain.dt, trial)
    flow.recipe = start
    return fit


def _cleaned(flow: Flow, sample: Sample) -> np.ndarray:
    """The sample after those steps before the prediction that can be taken so far."""
    if flow.recipe.deghost or flow.recipe.surface_wavelet:
        return flow.domain.clean(sample.piece, sample.traces)
    return sample.piece.laid_out(sample.traces)


def _best_method(flow: Flow, fit: WaveletFit | None) -> tuple[str, str]:
    assert flow.recipe.band
    length = round(2 * flow.recipe.band[1] * flow.domain.samples * flow.domain.dt)
    if flow.recipe.order:
        return "series", "an order was given"
    if fit and fit.doubt:
        return "attenuator", f"the wavelet's scale is undetermined: {fit.doubt}"
    if length > LONGEST_ALL_ORDERS:
        return "attenuator", f"all-orders would be slow on {length} samples"
    return "all-orders", f"the wavelet's scale is {'set by the multiples' if fit else 'given'}"


def _choose_limits(flow: Flow, sample: Sample) -> None:
    domain, recipe = flow.domain, flow.recipe
    assert isinstance(domain, Gathers) and recipe.c0 and recipe.epsilon and recipe.band
    offsets = np.abs(domain.geometry.offsets[sample.live])
    near = offsets <= np.quantile(offsets, 0.25)
    traces = flow.working_traces(sample.live[near])
    first = first_reflection(traces, offsets[near], domain.dt, recipe.c0)
    # Intercept times shrink with slowness, and the water may be shallower between the probes.
    top = max((0.8 if recipe.domain == "pseudo-depth" else 0.5) * first - recipe.epsilon, 0.0)
    flow.fill(domain="plane-wave", generators=(top, domain.samples * domain.dt))
    flow.fill(max_slowness=flattest_slowness(first, domain.grid[1], recipe.c0))
