"""Files: SEG-Y, Seismic Unix and .npy traces, well logs and wavelets. NumPy in and out."""

from issjax.io.logs import Log, read_log
from issjax.io.reader import Traces, read
from issjax.io.wavelets import read_wavelet
from issjax.io.writer import write

__all__ = ["Log", "Traces", "read", "read_log", "read_wavelet", "write"]
