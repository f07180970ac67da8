"""A wavelet from a file, at the data's interval and centred on time zero."""

import os

import numpy as np

from issjax.errors import InputError
from issjax.io.layout import MAX_SAMPLES, NPY
from issjax.io.reader import TraceFile
from issjax.io.text import is_text
from issjax.io.wavelet_text import Sampled, read_text_wavelet

MOST_RESAMPLED = 50
"""Intervals that differ by a greater factor are taken for a mistake of units."""
_ON_A_SAMPLE = 0.05  # of the interval, since files round their times


def read_wavelet(path: str | os.PathLike[str], dt: float) -> np.ndarray:
    """Read a wavelet, as an odd number of samples `dt` seconds apart about time zero.

    The file is text with a column of amplitudes, or of times and amplitudes; a wavelet exported
    from Petrel, Hampson-Russell, OpendTect, Landmark or Jason; an .npy vector; or one SEG-Y or SU
    trace. Times, a header or a recording delay say where time zero is, and zeros are added to
    centre it. Without them it is the middle sample. A wavelet at another interval is resampled,
    and keeps its amplitude.

    Example:
        >>> import pathlib, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "wavelet.csv")
        ...     _ = path.write_text("ms,amplitude\\n0,1\\n4,-0.5\\n")
        ...     read_wavelet(path, 0.004).tolist()
        [0.0, 1.0, -0.5]
    """
    if not 0 < dt < np.inf:
        raise InputError(f"dt must be positive and finite, not {dt:g} s")
    wavelet, interval, start = (read_text_wavelet if is_text(path) else _from_trace)(path, dt)
    if not wavelet.any():
        raise InputError(f"the wavelet in {path} is all zero; export it again")
    if not 1 / MOST_RESAMPLED <= interval / dt <= MOST_RESAMPLED:
        raise InputError(
            f"the wavelet in {path} is sampled at {interval:g} s and the data at {dt:g} s; "
            "check the unit of its times"
        )
    if start is None:
        if len(wavelet) % 2 == 0:
            raise InputError(
                f"the wavelet in {path} has {len(wavelet)} samples, so no middle one at time zero; "
                "give an odd number, or text with columns of time and amplitude"
            )
        start = -(len(wavelet) // 2) * interval
    positions = (start + interval * np.arange(len(wavelet))) / dt
    if not np.abs(positions).max() < MAX_SAMPLES:
        raise InputError(
            f"the wavelet in {path} lies from {positions[0]:g} to {positions[-1]:g} samples from "
            "time zero; check its times"
        )
    first, last = round(positions[0]), round(positions[-1])
    if np.abs(positions - first - np.arange(len(wavelet))).max() > _ON_A_SAMPLE:
        first, last = int(np.floor(positions[0] + 1e-6)), int(np.ceil(positions[-1] - 1e-6))
        wavelet = _resampled(wavelet, positions, interval / dt, range(first, last + 1))
    half = max(-first, last)
    return np.pad(wavelet, (half + first, half - last))


def _resampled(wavelet: np.ndarray, positions: np.ndarray, step: float, at: range) -> np.ndarray:
    """Sinc interpolation, without what lies above the lower of the two Nyquist frequencies."""
    width = max(step, 1.0)
    return np.array([wavelet @ np.sinc((new - positions) / width) for new in at]) * step / width


def _from_trace(path: str | os.PathLike[str], dt: float) -> Sampled:
    with TraceFile(path) as file:
        column = file.layout.container == NPY and file.samples == 1
        if file.count > 1 and not column:
            raise InputError(f"{path} holds {file.count} traces; a wavelet is one trace")
        amplitudes = file.read(np.arange(file.count)).ravel()
        return Sampled(amplitudes, file.known_dt or dt, file.geometry().t0[0] or None)
