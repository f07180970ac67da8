"""What the sea surface's multiples need and the user has not given."""

from issjax.fitting.surface import estimate_surface_wavelet
from issjax.geometries.cleaning import surface_options
from issjax.parameters import Parameters
from issjax.workflow.sample import Sample


def choose_surface(parameters: Parameters, sample: Sample) -> Parameters:
    """For one kind of source, before the internal multiples' wavelet is fitted or checked."""
    if not parameters.surface_multiples or parameters.surface_wavelet or parameters.wavelet:
        return parameters
    spread = sample.geometry.spread_options(parameters, sample.piece)
    options = surface_options(parameters) | spread
    wavelet = estimate_surface_wavelet(sample.cleaned(parameters), **options)
    return parameters.filled(surface_wavelet=wavelet)
