"""The reflection coefficients with the data's wavelet: what a well synthetic shows."""

import warnings
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from issjax.arrays import as_traces, is_concrete, require_positive
from issjax.errors import ConvergenceWarning, InputError
from issjax.prediction.gather import predict_15d
from issjax.prediction.result import Prediction, describe_degradation
from issjax.prediction.trace import predict_1d
from issjax.series.methods import REFLECTIVITY

ITERATIONS = 10


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Reflectivity:
    """What `reflectivity` returns with `full_output=True`, with a status by trace or by gather."""

    traces: Array | np.ndarray
    degraded: Array | np.ndarray
    """True where the data reflect more than an earth can, and were corrected only in part."""
    overload: Array | np.ndarray
    """The wavelet was taken to be this many times stronger than given; 1 on sound data."""
    misfit: Array | np.ndarray
    """Root-mean-square share of the deconvolved data that no earth could give even then."""

    @classmethod
    def of(cls, data: Any, prediction: Prediction) -> "Reflectivity":
        assert prediction.overload is not None
        misfit = jnp.sqrt(prediction.clipped)
        return cls(data - prediction.multiples, ~prediction.converged, prediction.overload, misfit)

    def delivered(self, full_output: bool, unit: str) -> Any:
        """All of this if asked for; else the traces, with a warning if any are degraded."""
        if full_output:
            return self
        if is_concrete(self) and np.any(self.degraded):
            message = describe_degradation(self.degraded, self.overload, self.misfit, unit)
            warnings.warn(message, ConvergenceWarning, stacklevel=3)
        return self.traces


def reflectivity(
    data: Any,
    *,
    dt: float,
    wavelet: Any,
    offsets: Any = None,
    c0: float | None = None,
    source: str = "line",
    band: Any = None,
    water_level: Any = None,
    iterations: int = ITERATIONS,
    full_output: bool = False,
) -> Any:
    """The data without internal multiples of any period, and without transmission loss.

    Each trace, or each plane wave of a gather, is deconvolved and peeled into its reflection
    coefficients, and the wavelet is put back. There is no epsilon.

    Args:
        data: `[..., time]`; with `offsets`, `[..., offset, time]` over flat layers.
        dt: sample interval in seconds.
        wavelet: odd length, middle sample at time zero, true amplitude.
        offsets: metres. They, `c0` and `source` are as in `predict_15d`.
        band: as in `predict_1d`, and so is `water_level`.
        iterations: passes that bring a trace within what an earth can reflect.
        full_output: return a `Reflectivity`, whose status can be read under `jit` too.

    Returns:
        Traces shaped like `data`. Where noise or a weak wavelet implies an earth that reflects
        more than it receives they are corrected in part, with a `ConvergenceWarning` outside `jit`.

    >>> data = jnp.zeros(12).at[jnp.array([2, 6, 10])].set(jnp.array([0.5, 0.3, -0.06]))
    >>> result = reflectivity(data, dt=0.004, wavelet=[1.0])
    >>> print(f"{result[2]:.2f} {result[6]:.2f} {abs(result[10]):.2f}")
    0.50 0.40 0.00
    """
    data = as_traces(data, "data")
    if (offsets is None) != (c0 is None):
        raise InputError("gathers need both offsets and c0, and stacks neither")
    if offsets is None and source != "line":
        raise InputError("source applies only to gathers; give offsets and c0 too")
    require_positive("dt", dt, "s")
    options = {
        "dt": dt,
        "epsilon": dt / 2,  # which the method does not read
        "method": REFLECTIVITY,
        "wavelet": wavelet,
        "band": band,
        "water_level": water_level,
        "iterations": iterations,
    }
    if c0 is None:
        prediction = predict_1d(data, **options, full_output=True)
    else:
        options |= {"offsets": offsets, "c0": c0, "source": source}
        prediction = predict_15d(data, **options, full_output=True)
    unit = "traces" if c0 is None else "gathers"
    return Reflectivity.of(data, prediction).delivered(full_output, unit)
