"""The wavelet, with its scale, and the epsilon that suits it, from 1D traces alone."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from issjax.arrays import as_traces, is_concrete, require_positive
from issjax.errors import InputError
from issjax.fitting.estimate import Problem
from issjax.fitting.model import Model
from issjax.fitting.solver import fitted
from issjax.fitting.starts import Observed
from issjax.prediction import Prediction, predict_1d

NOT_FOUND = "no multiples were found to fix it"


@dataclass(frozen=True)
class WaveletFit:
    """A wavelet found from the data, to pass to `predict_*` with the three values after it."""

    wavelet: np.ndarray
    """Zero phase, in the data's units. The series does not need the phase."""
    epsilon: float
    band: tuple[float, float]
    water_level: float
    noise: float
    """The noise's amplitude spectrum, against the signal's peak."""
    reflected: float
    """Share of the incident energy that the earth returns, if this scale is right."""
    gain_db: float
    """How much quieter the result is than the data, averaged in decibels over the record."""
    doubt: str
    """Why the scale could not be determined; empty if it was. The shape holds either way."""
    q: float = math.inf
    """The earth's quality factor, if it was fitted. The wavelet is then that before absorption."""


def estimate_wavelet(
    data: Any, *, dt: float, epsilon: float | None = None, band: Any = None
) -> WaveletFit:
    """Estimate the wavelet's amplitude spectrum and scale, and the noise, from `data` [..., time].

    The data must be ungained 1D traces: a stack with true relative amplitudes, or plane waves.
    A dozen traces are enough, and each costs some tens of all-orders predictions. This steers by
    the numbers it finds, so it runs outside `jit`.

    >>> from issjax import modelling
    >>> source = 300 * modelling.ricker(25, 0.004)
    >>> model = modelling.trace([0.4, -0.4], [0.2, 0.45], dt=0.004, samples=256, wavelet=source)
    >>> fit = estimate_wavelet(model.data, dt=0.004)
    >>> fit.doubt, bool(abs(fit.wavelet.max() - 300) < 15)
    ('', True)
    """
    if not is_concrete((data, epsilon, band)):
        raise InputError("estimate_wavelet cannot be traced; call it outside jit, grad and vmap")
    require_positive("dt", dt, "s")
    traces = np.asarray(as_traces(data, "data")).reshape(-1, np.shape(data)[-1])
    known = {"gain": 0.0, "q": math.inf, "strength": 1.0} | (
        {} if epsilon is None else {"epsilon": epsilon}
    )
    observed = Observed(traces, dt, 0.0, known)
    band = observed.band if band is None else band

    def predict(model: Model) -> Prediction:
        named = {x: model.named()[x] for x in ("wavelet", "epsilon", "water_level")}
        limits = {"band": band, "max_epsilon": observed.longest_epsilon}
        return predict_1d(traces, dt=dt, method="all-orders", full_output=True, **named, **limits)

    starts = observed.estimates(
        Problem(traces, predict, observed.whitening, 0, observed.water_level)
    )
    best = fitted(starts, ["fine spectrum"])
    model = best.model if best.found else starts[0].start
    return WaveletFit(
        wavelet=model.wavelet,
        epsilon=model.epsilon,
        band=band,
        water_level=model.water_level,
        noise=observed.spectrum.noise,
        reflected=observed.reflected(model),
        gain_db=best.gain_db,
        doubt="" if best.found else NOT_FOUND,
    )
