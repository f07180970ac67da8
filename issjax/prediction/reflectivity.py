"""The reflection coefficients with the data's wavelet, when all about the recording is known."""

import warnings
from dataclasses import dataclass
from typing import Any

import jax.numpy as jnp
import numpy as np

from issjax.arrays import as_traces, is_concrete, require_positive
from issjax.errors import ConvergenceWarning, InputError
from issjax.exporting import exportable
from issjax.prediction.gather import predict_15d
from issjax.prediction.result import describe_degradation
from issjax.prediction.trace import predict_1d
from issjax.series.methods import REFLECTIVITY
from issjax.transforms.recording import USUAL_NOISE, Recording

ITERATIONS = 10


@exportable
@dataclass(frozen=True)
class Reflectivity:
    """What `issjax.reflectivity` returns with `full_output=True`: a status by trace or gather."""

    traces: Any
    degraded: Any
    """True where the data reflect more than an earth can, and were corrected only in part."""
    overload: Any
    """The wavelet would have to be at least this many times stronger; 1 on sound data."""
    misfit: Any
    """Root-mean-square share of the data that no earth could give even then."""

    def warn_if_degraded(self, unit: str) -> None:
        if is_concrete(self.degraded) and np.any(self.degraded):
            message = describe_degradation(self.degraded, self.overload, self.misfit, unit)
            warnings.warn(message, ConvergenceWarning, stacklevel=4)


def peeled_reflectivity(
    data: Any,
    *,
    dt: float,
    wavelet: Any,
    gain: Any = None,
    q: Any = None,
    start: float = 0.0,
    offsets: Any = None,
    c0: float | None = None,
    source: str | None = None,
    band: Any = None,
    water_level: Any = None,
    iterations: int = ITERATIONS,
) -> Reflectivity:
    """Deconvolve each trace or plane wave, peel it, and put the wavelet back.

    The arguments are those of `issjax.reflectivity`; `start` is the first sample's time.
    """
    data = as_traces(data, "data")
    require_positive("dt", dt, "s")
    if (offsets is None) != (c0 is None):
        raise InputError("gathers need both offsets and c0, and stacks neither")
    if offsets is None and source is not None:
        raise InputError("source applies only to gathers; give offsets and c0 too")
    if offsets is not None and start != 0:
        raise InputError(f"these gathers start at {start:g} s; pad them to time zero")

    recording, undone = None, data
    if gain is not None or q is not None:
        known = {"gain": gain, "q": q, "wavelet": wavelet, "noise": water_level}
        recording = Recording.of(data.shape[-1], dt=dt, start=start, **known)
        undone = recording.undo(data)
    if q is not None and water_level is None:
        water_level = USUAL_NOISE  # undoing absorption has coloured the noise, so none is measured

    options = {
        "dt": dt,
        "epsilon": dt / 2,  # which this method does not read
        "method": REFLECTIVITY,
        "wavelet": wavelet,
        "band": band,
        "water_level": water_level,
        "iterations": iterations,
        "full_output": True,
    }
    if c0 is None:
        unwanted = predict_1d(undone, **options)
    else:
        unwanted = predict_15d(undone, offsets=offsets, c0=c0, source=source or "point", **options)
    removed = unwanted.multiples if recording is None else recording.apply(unwanted.multiples)
    misfit = jnp.sqrt(unwanted.clipped)
    return Reflectivity(data - removed, ~unwanted.converged, unwanted.overload, misfit)
