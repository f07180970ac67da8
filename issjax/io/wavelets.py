"""A wavelet from a file, centred on time zero."""

import os
from itertools import product

import numpy as np

from issjax.errors import InputError
from issjax.io.layout import MAX_SAMPLES, NPY
from issjax.io.reader import TraceFile
from issjax.io.text import is_text, read_table

_TIME_UNITS = (1.0, 1e-3, 1e-6, 1e-9)


def read_wavelet(path: str | os.PathLike[str], dt: float) -> np.ndarray:
    """Read a wavelet sampled at `dt` seconds, as an odd number of samples about time zero.

    The file is text with a column of amplitudes, or of times (s, ms, us or ns) and amplitudes; an
    .npy vector; or one SEG-Y or SU trace. Times or a recording delay say where time zero is, and
    zeros are added to centre it. Without them it is the middle sample. Amplitudes are unchanged.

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
    wavelet, start = _from_text(path, dt) if is_text(path) else _from_trace(path, dt)
    if not wavelet.any():
        raise InputError(f"the wavelet in {path} is all zero; export it again")
    if start is None:
        if len(wavelet) % 2 == 0:
            raise InputError(
                f"the wavelet in {path} has {len(wavelet)} samples, so no middle one at time zero; "
                "give an odd number, or text with columns of time and amplitude"
            )
        return wavelet
    if not abs(start) < MAX_SAMPLES or abs(start - round(start)) > 0.05:
        raise InputError(
            f"the wavelet in {path} starts at {start:g} samples; shift it so that a sample "
            "falls on time zero"
        )
    first, last = round(start), round(start) + len(wavelet) - 1
    half = max(-first, last)
    return np.pad(wavelet, (half + first, half - last))


def _from_trace(path: str | os.PathLike[str], dt: float) -> tuple[np.ndarray, float | None]:
    """Amplitudes, and the first one's time in samples if the file gives it."""
    with TraceFile(path) as file:
        column = file.layout.container == NPY and file.samples == 1
        if file.count > 1 and not column:
            raise InputError(f"{path} holds {file.count} traces; a wavelet is one trace")
        if file.known_dt is not None and abs(file.dt / dt - 1) > 1e-3:
            raise InputError(
                f"the wavelet in {path} is sampled at {file.dt:g} s and the data at {dt:g} s; "
                "resample it"
            )
        return file.read(np.arange(file.count)).ravel(), file.geometry().t0[0] / dt or None


def _from_text(path: str | os.PathLike[str], dt: float) -> tuple[np.ndarray, float | None]:
    table, _ = read_table(path, "amplitude, or time and amplitude")
    if len(table) == 1 or table.shape[1] == 1:
        steps = np.diff(table.ravel())
        if len(steps) > 1 and np.ptp(steps) < 1e-3 * abs(steps[0]):
            raise InputError(f"{path} holds times but no amplitudes; add them as a second column")
        return table.ravel(), None
    if table.shape[1] > 2:
        raise InputError(
            f"{path} has {table.shape[1]} columns; give amplitude, or time and amplitude"
        )
    for columns, unit in product((table, table[:, ::-1]), _TIME_UNITS):
        times, amplitudes = columns[np.argsort(columns[:, 0])].T
        samples = times * unit / dt
        if np.abs(samples - samples[0] - np.arange(len(times))).max() < 0.05:
            return amplitudes, samples[0]
    steps = np.diff(np.sort(table[:, 0]))
    raise InputError(
        f"the times in {path} step by {steps.min():g} to {steps.max():g} and the data by {dt:g} s; "
        "resample the wavelet, and write decimals with a point"
    )
