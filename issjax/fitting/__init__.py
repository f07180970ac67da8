"""Learn from the data what users cannot know: epsilon, and the wavelet with its scale."""

from issjax.fitting.epsilon import EpsilonFit, fit_epsilon
from issjax.fitting.surface import estimate_surface_wavelet
from issjax.fitting.wavelet import WaveletFit, estimate_wavelet

__all__ = [
    "EpsilonFit",
    "WaveletFit",
    "estimate_surface_wavelet",
    "estimate_wavelet",
    "fit_epsilon",
]
