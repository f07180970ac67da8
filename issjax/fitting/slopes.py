"""How a prediction changes with each term of the model.

Slopes are differences of the job's own prediction, so that one compiled program serves for values,
Jacobians and the job, in any geometry.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import fft

from issjax.fitting.model import Model, Term
from issjax.prediction import Prediction

SCALE = Term("scale", 0.3, {"colour": 1.0})


class Slope(NamedTuple):
    """The change of a prediction, for a weight of its term's prior."""

    multiples: np.ndarray
    clipped: float


@dataclass(frozen=True)
class Nearby:
    """Predictions near that of `model`. Each term is moved by `nudge` times its prior."""

    predict: Callable[[Model], Prediction]
    model: Model
    prediction: Prediction
    nudge: float

    def slope(self, term: Term) -> Slope:
        model, before, step = self.model, self.prediction, np.array([self.nudge * term.prior])
        if "loss" in term.changes and math.isinf(model.q):
            # Undoing any absorption at all brings a noise filter, which is no part of the slope.
            model = replace(model, loss=0.0).moved([term], step)
            before = self.predict(model)
        after = self.predict(model.moved([term], step))
        multiples = np.asarray(after.multiples) - np.asarray(before.multiples)
        clipped = clipped_share(after) - clipped_share(before)
        return Slope(multiples / self.nudge, clipped / self.nudge)

    def rough_slopes(self, terms: list[Term]) -> list[Slope]:
        """Their slopes, with one prediction for all the terms that are filters.

        A multiple's three subevents share its frequency, so a filter acts there much as the scale
        does. That leaves out what it does to the deconvolution's side lobes and to transmission.
        """
        model, scale = self.model, self.slope(SCALE)
        samples = scale.multiples.shape[-1]
        size = fft.next_fast_len(samples + len(model.source) // 2, real=True)
        by_scale = fft.rfft(scale.multiples, size)
        power = np.sum(np.abs(by_scale).astype(float) ** 2, 0) + 1e-300

        def filtered(term: Term) -> Slope:
            colour = np.broadcast_to(term.changes["colour"], model.colour.shape)
            response = np.interp(fft.rfftfreq(size, model.dt), model.frequencies, colour)
            response *= term.prior / SCALE.prior
            multiples = fft.irfft(by_scale * response.astype("c8"), size)[:, :samples]
            return Slope(multiples, scale.clipped * float(np.average(response.real, weights=power)))

        return [filtered(x) if set(x.changes) == {"colour"} else self.slope(x) for x in terms]


def clipped_share(prediction: Prediction) -> float:
    """The share of the energy that no earth could reflect, on a usual trace."""
    return float(np.median(prediction.clipped))
