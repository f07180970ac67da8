"""The ghosts' depths, and the wavelet and subtraction of the sea surface's multiples."""

import logging
import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from issjax.fitting.notches import notch_depths
from issjax.fitting.surface import SurfaceFit, fit_surface, mean_lag
from issjax.geometries.cleaning import surface_options
from issjax.parameters import Parameters
from issjax.transforms.wavelet import highest_frequency
from issjax.workflow.choosing.choice import Choice
from issjax.workflow.sample import Sample

log = logging.getLogger(__name__)

CLEARED_DB = 8.0
"""Where the series alone clears this much, matching could only add harm to the primaries."""
REFINEMENTS = 2
DEPTHS = "source_depth", "receiver_depth"


def choose_sea(choice: Choice, sample: Sample) -> Choice:
    """Fit the ghosts and the surface multiples, before the internal multiples' wavelet."""
    parameters = choice.parameters
    if not (parameters.deghost or parameters.surface_multiples) or parameters.surface_wavelet:
        return choice
    given = parameters.wavelet
    band = (0.0, highest_frequency(np.array(given), sample.geometry.dt)) if given else None
    parameters = parameters.filled(band=band or sample.spectrum.band)
    if parameters.uses("radiation"):  # an air gun and hydrophones, unless the user says otherwise
        parameters = parameters.filled(radiation="monopole")
    sources = sample.geometry.sources(parameters)
    if _depths_are_free(parameters):
        depths = _notch_depths(parameters.changed(source=sources[0]), sample)
        parameters = parameters.changed(**depths)
    if parameters.surface_multiples:
        fits = {x: _fit(parameters.changed(source=x), sample, given) for x in sources}
        source = max(fits, key=lambda x: fits[x].clearance_db)
        parameters = _with_fit(parameters.changed(source=source), fits[source])
        _report(fits[source], given, sample.geometry.dt)
        # These multiples are far stronger than internal ones, and tell the wavelet better.
        is_sure = fits[source].clearance_db > CLEARED_DB
        if is_sure and fits[source].reshaped and not parameters.decon:
            parameters = parameters.changed(wavelet=parameters.surface_wavelet)
    _report_depths(choice.parameters, parameters)
    return replace(choice, parameters=parameters)


def refine_sea(choice: Choice, sample: Sample) -> Choice:
    """Fit an unknown wavelet again, without the internal multiples that biased it."""
    parameters, asked = choice.parameters, choice.asked
    is_fitted = parameters.surface_wavelet and not (asked.wavelet or asked.surface_wavelet)
    is_shared = parameters.surface_wavelet == parameters.wavelet
    is_direct = parameters.surface_subtraction == "direct" and not parameters.decon
    if not (is_fitted and (is_shared or is_direct)):
        return choice
    undone = sample.undone(parameters, sample.piece.traces)
    for _ in range(REFINEMENTS):
        prediction = sample.geometry.separate(parameters, sample.piece, undone).prediction
        fit = _fit(parameters, sample, None, sample.piece.laid_out(prediction.multiples))
        if fit.clearance_db <= CLEARED_DB:
            break
        parameters = _with_fit(parameters, fit)
        if is_shared:  # otherwise the internal multiples have corrected theirs
            parameters = parameters.changed(wavelet=fit.wavelet)
    return replace(choice, parameters=parameters)


def _depths_are_free(parameters: Parameters) -> bool:
    return bool(parameters.deghost and not parameters.fixed_depths)


def _options(parameters: Parameters, sample: Sample) -> dict[str, Any]:
    return surface_options(parameters) | sample.geometry.spread_options(parameters, sample.piece)


def _notch_depths(parameters: Parameters, sample: Sample) -> dict[str, float]:
    ghosted = sample.cleaned(parameters.changed(deghost=None, surface_multiples=None, decon=None))
    depths = notch_depths(ghosted, **_options(parameters, sample))
    return {name: depth for name, depth in zip(DEPTHS, depths, strict=True) if depth}


def _fit(parameters: Parameters, sample: Sample, wavelet: Any, internal: Any = None) -> SurfaceFit:
    decon = None if parameters.deconvolves_last else parameters.decon
    return fit_surface(
        sample.cleaned(parameters.changed(surface_multiples=None, decon=decon)),
        wavelet=None if wavelet is None else np.array(wavelet),
        deghosted=_depths_are_free(parameters),
        internal=internal,
        **_options(parameters, sample),
        **parameters.given("radiation"),
    )


def _with_fit(parameters: Parameters, fit: SurfaceFit) -> Parameters:
    factors = dict(zip(DEPTHS, fit.depth_factors, strict=True))
    depths = {name: depth * factors[name] for name, depth in parameters.given(*DEPTHS).items()}
    # A prediction that found nothing is next to nothing, and matching must not blow it up.
    is_silent = fit.reshaped and not fit.found
    is_direct = is_silent or fit.clearance_db > CLEARED_DB
    parameters = parameters.changed(surface_wavelet=fit.wavelet, **depths)
    return parameters.filled(surface_subtraction="direct" if is_direct else "matched")


def _report(fit: SurfaceFit, given: Any, dt: float) -> None:
    if not fit.found:
        warnings.warn(
            "no surface multiples were found to fit a wavelet on; check the depths and --c0, mute "
            "the direct wave with --mute, and give any gain with --gain",
            stacklevel=1,
        )
        return
    if given is None:
        wavelet = "a fitted wavelet"
    else:
        size = np.linalg.norm(fit.wavelet) / np.linalg.norm(given)
        samples = round(mean_lag(fit.wavelet) - mean_lag(given), 1)  # the fit tells no finer
        wavelet = f"the wavelet delayed by {1e3 * dt * samples:z.2g} ms"
        wavelet += f", turned in phase and scaled by {size:.3g}" * fit.reshaped
    log.info(f"surface multiples: the series clears {fit.clearance_db:.1f} dB, with {wavelet}")


def _report_depths(before: Parameters, after: Parameters) -> None:
    for name, depth in after.given(*DEPTHS).items():
        if depth != getattr(before, name):
            change = f"{depth:.4g} m, not {getattr(before, name):.4g} m"
            log.info(f"{name.replace('_', ' ')}: fitted as {change}; --fixed-depths keeps it")
