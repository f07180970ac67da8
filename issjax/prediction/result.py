"""A prediction with its status, and what happens when the summed series cannot be trusted."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from jax import Array

from issjax.arrays import is_concrete
from issjax.counting import thinned
from issjax.errors import ConvergenceWarning
from issjax.exporting import exportable
from issjax.loudness import quieter_db
from issjax.prediction.settings import Settings
from issjax.series.methods import Convergence

LARGEST_CHANGE = 0.15
LARGEST_CLIPPED = 0.15
LARGEST_OVERLOAD, LARGEST_MISFIT = 1.02, 0.015
"""Beyond either, a reflectivity counts as degraded."""
LOUDER_DB = 1.5
"""A result may be somewhat louder than its data, where multiples had cancelled primaries."""
JUDGED_TRACES = 64


@exportable
@dataclass(frozen=True)
class Prediction:
    """What a `predict_*` function returns with `full_output=True`.

    The status has a value for each trace in 1D, each gather in 1.5D and each line in 2D.
    Only "all-orders" can fail. It then falls back on more damping, and after that on the
    multiples of a weak earth, nearly the attenuator's, scaled to fit the data.
    """

    multiples: Any
    """The multiples as they appear in the data; the fallback where `converged` is false."""
    converged: Any
    change: Any
    """Relative change that the last iteration made: to the prediction, or to a peeled trace."""
    clipped: Any
    """Share of the deconvolved energy cut away because no earth reflects more than it receives."""
    overload: Any = None
    """Only for `issjax.reflectivity`, which goes on with caution where it has not converged."""

    @classmethod
    def judged(cls, multiples: Array, status: Convergence) -> "Prediction":
        if status.overload is not None:
            sound = (status.overload <= LARGEST_OVERLOAD) & (status.clipped <= LARGEST_MISFIT**2)
            return cls(multiples, sound, *status)
        converged = (status.change <= LARGEST_CHANGE) & (status.clipped <= LARGEST_CLIPPED)
        return cls(multiples, converged, status.change, status.clipped)


def deliver(
    prediction: Prediction,
    data: Array,
    settings: Settings,
    full_output: bool,
    unit: str,
    series: str = "all-orders",
) -> Array | np.ndarray | Prediction:
    """The whole prediction if asked for; else its multiples, with a warning if they are suspect."""
    if full_output:
        return prediction
    doubt = ""
    if is_concrete(prediction) and not np.all(prediction.converged):
        doubt = describe_failure(prediction, unit, series)
    elif is_concrete(prediction) and settings.method.name == "all-orders":
        # On a weak earth the series converges even with a wavelet that is far too weak.
        width = round(settings.reach.last * settings.band.step / settings.band.dt)
        if (louder := _louder_db(data, prediction.multiples, width)) > LOUDER_DB:
            doubt = (
                f"subtracting this prediction makes the data {louder:.1f} dB louder, so they do "
                "not hold these multiples; scale the wavelet up, or match with `subtract`"
            )
    if doubt:
        warnings.warn(doubt, ConvergenceWarning, stacklevel=3)
    return prediction.multiples


def _louder_db(data: Any, multiples: Any, width: int) -> float:
    """The mean rise of local power in decibels, a measure that strong primaries cannot drown."""
    data = thinned(np.asarray(data).reshape(-1, data.shape[-1]), JUDGED_TRACES).astype(float)
    multiples = np.asarray(multiples).reshape(-1, data.shape[-1])
    multiples = thinned(multiples, JUDGED_TRACES).astype(float)
    floor = 1e-4 * np.mean(data**2) + 1e-3 * np.mean(multiples**2) + np.finfo(float).tiny
    return -float(quieter_db(data, data - multiples, width // 2 | 1, floor).mean())


def describe_failure(prediction: Prediction, unit: str, series: str = "all-orders") -> str:
    failed = ~np.asarray(prediction.converged)
    if prediction.overload is not None:
        return describe_degradation(failed, prediction.overload, np.sqrt(prediction.clipped), unit)
    clipped, change = np.max(np.asarray(prediction.clipped)), np.max(np.asarray(prediction.change))
    if clipped > LARGEST_CLIPPED or not np.isfinite(change):
        cause = (
            f"up to {clipped:.0%} of the deconvolved energy is more than an earth can reflect, so "
            "the wavelet is too weak or the noise too strong; scale the wavelet up or raise "
            "the water level"
        )
    else:
        cause = (
            f"the last iteration still changed it by up to {change:.0%}; "
            "check the wavelet's scale, or use more iterations"
        )
    return (
        f"{series} did not converge on {failed.sum()} of {failed.size} {unit}, "
        f"and gives a damped or weaker prediction there: {cause}"
    )


def describe_degradation(degraded: Any, overload: Any, misfit: Any, unit: str) -> str:
    degraded = np.asarray(degraded)
    weak = float(np.median(np.asarray(overload)[degraded]))
    if weak > LARGEST_OVERLOAD:
        cause = f"as if the wavelet were at least {weak:.3g} times too weak"
    else:
        cause = f"by up to {np.max(misfit):.1%} of their amplitude"
    return (
        f"the reflectivity is degraded on {degraded.sum()} of {degraded.size} {unit}, which were "
        f"corrected only in part: they reflect more than an earth can, {cause}; "
        "check the wavelet's scale, or attenuate the noise first"
    )
