"""A prediction with its status, and what happens when the summed series cannot be trusted."""

import warnings
from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from issjax.arrays import is_concrete
from issjax.errors import ConvergenceWarning
from issjax.series.methods import Convergence

LARGEST_CHANGE = 0.15
LARGEST_CLIPPED = 0.15


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Prediction:
    """What a `predict_*` function returns with `full_output=True`.

    The status has a value for each trace in 1D, each gather in 1.5D and each line in 2D.
    Only "all-orders" can fail, and it then predicts nothing rather than something wrong.
    """

    multiples: Array | np.ndarray
    """The multiples as they appear in the data; zero where `converged` is false."""
    converged: Array | np.ndarray
    change: Array | np.ndarray
    """Root-mean-square change that the last iteration made, against the prediction's."""
    clipped: Array | np.ndarray
    """Share of the deconvolved energy cut away because no earth reflects more than it receives."""

    @classmethod
    def judged(cls, multiples: Array, status: Convergence) -> "Prediction":
        converged = (status.change <= LARGEST_CHANGE) & (status.clipped <= LARGEST_CLIPPED)
        keep = converged.reshape(converged.shape + (1,) * (multiples.ndim - converged.ndim))
        return cls(jnp.where(keep, multiples, 0), converged, status.change, status.clipped)


def deliver(
    prediction: Prediction, full_output: bool, unit: str, series: str = "all-orders"
) -> Array | np.ndarray | Prediction:
    """The whole prediction if asked for; else its multiples, with a warning where it failed."""
    if full_output:
        return prediction
    if is_concrete(prediction) and not np.all(prediction.converged):
        warnings.warn(describe_failure(prediction, unit, series), ConvergenceWarning, stacklevel=3)
    return prediction.multiples


def describe_failure(prediction: Prediction, unit: str, series: str = "all-orders") -> str:
    failed = ~np.asarray(prediction.converged)
    clipped, change = (np.max(np.asarray(x)) for x in (prediction.clipped, prediction.change))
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
        f"and predicts nothing there: {cause}"
    )
