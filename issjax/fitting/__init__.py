"""Learn from the data what users cannot know: epsilon, and the wavelet with its scale."""

from issjax.fitting.wavelet import WaveletFit, estimate_wavelet

__all__ = ["WaveletFit", "estimate_wavelet"]
