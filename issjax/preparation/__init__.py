"""What comes before internal multiples: mute, filters, ghosts and surface multiples."""

from issjax.preparation.ghosts import deghost
from issjax.preparation.surface import surface_multiples
from issjax.preparation.traces import bandpass, spiking_deconvolution, top_mute

__all__ = ["bandpass", "deghost", "spiking_deconvolution", "surface_multiples", "top_mute"]
