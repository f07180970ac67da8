"""A fit on some traces, and the parameters that it gives the job."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from issjax.fitting.estimate import Estimate, Search
from issjax.fitting.model import Model
from issjax.fitting.starts import DECAY
from issjax.parameters import Parameters
from issjax.workflow.choosing.traces import FittedTraces

LATER = "scale", "spectrum", "fine spectrum", *DECAY, "strength"
"""The unknowns that a start may leave frozen, and the data may free."""
DIGITS = {"gain": 4, "q": 3, "epsilon": 3, "water_level": 3, "first_break": 3, "strength": 3}
"""Stored numbers are rounded for people to read, far within what the fit can tell."""


@dataclass(frozen=True, eq=False)
class Fit:
    traces: FittedTraces
    estimate: Estimate | None = None
    """None if nothing was fitted."""
    further: Callable[[Model], dict[str, Any]] = lambda _: {}
    """The parameters of a model's stacking."""
    earlier: frozenset[str] = frozenset()
    """The unknowns that were freed on the way to the estimate's start."""
    refined: Model | None = None
    """In place of the estimate's model, where its misfit is known to lean one way."""
    is_on_sections: bool = False
    """Whether a line's single gathers would not do, so that its sections were consulted."""

    def followed_by(self, estimate: Estimate) -> "Fit":
        return replace(self, estimate=estimate, earlier=self.freed)

    @property
    def freed(self) -> frozenset[str]:
        terms = (
            [x for x in self.estimate.terms if x.unknown in self.estimate.free]
            if self.estimate
            else []
        )
        return self.earlier | {term.unknown for term in terms}

    @property
    def found(self) -> bool:
        return self.estimate is not None and self.estimate.found

    @property
    def model(self) -> Model:
        return self.refined or (self.estimate or self.traces.observed.starts[0]).model

    @property
    def has_cleared(self) -> bool:
        return self.gain_db > Search.cleared_db

    @property
    def gain_db(self) -> float:
        return self.estimate.gain_db if self.estimate and self.found else 0.0

    def for_thin_beds(self, model: Model) -> Model:
        """Between a few reflectors a fit clears the quiet, and has then found its own epsilon."""
        return model if self.has_cleared else self.traces.observed.for_thin_beds(model)

    def parameters(self, model: Model, exact: bool = False) -> Parameters:
        """The job's, with `model` wherever they have no value, and with its wavelet."""
        named, given = model.named(), self.traces.parameters
        for name, digits in DIGITS.items():
            if named[name] is not None and not exact:
                named[name] = float(f"{named[name]:.{digits}g}")
        if not (exact or model.gain_curve.any()):
            named["gain_curve"] = None  # a level one only lets the trials share a program
        wavelet = named.pop("wavelet")
        if given.wavelet and not exact:
            margin = (len(wavelet) - len(given.wavelet)) // 2
            middle = wavelet[margin : len(wavelet) - margin]
            is_only_padded = np.array_equal(wavelet, np.pad(middle, margin))
            wavelet = middle if is_only_padded else wavelet
        chosen = given.changed(wavelet=wavelet, **self.further(model))
        return chosen.filled(band=self.traces.band, **named)
