"""Where a pipeline's multiples come from: the series, or a prediction made elsewhere."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, Protocol

import jax
import numpy as np

from issjax.geometries.base import Geometry, Separation
from issjax.geometries.cleaning import SurfaceEvents
from issjax.geometries.panels import Panels
from issjax.parameters import Parameters
from issjax.parameters.table import PREDICTING
from issjax.prediction import Prediction
from issjax.workflow.steps import Step
from issjax.workflow.steps.conditioning import defined, working_steps
from issjax.workflow.steps.moveout import moveout_steps
from issjax.workflow.steps.recording import recording_steps
from issjax.workflow.steps.wavelets import wavelet_steps

Reader = Callable[[np.ndarray], np.ndarray]
"""From indices in the survey to those traces' recorded samples."""


class MultipleSource(Protocol):
    @property
    def stages(self) -> tuple[type, ...]:
        """The stages whose parameters it needs."""

    @property
    def has_true_phase(self) -> bool:
        """Whether its multiples have the polarity and timing of those in the data."""

    def separate(
        self, parameters: Parameters, geometry: Geometry, piece: Panels, working: Any
    ) -> Separation:
        """The unwanted parts of `working`, the piece's prepared traces on the working axis."""


def steps_for(parameters: Parameters, geometry: Geometry) -> list[Step]:
    """What was done to the data last is undone first."""
    kinds = moveout_steps, recording_steps, wavelet_steps
    return [step for steps in kinds for step in steps(parameters, geometry)]


def forward(steps: list[Step], traces: np.ndarray, data: Any) -> Any:
    return reduce(lambda x, step: step.forward(traces, x), steps, data)


def inverse(steps: list[Step], traces: np.ndarray, data: Any) -> Any:
    return reduce(lambda x, step: step.inverse(traces, x), reversed(steps), data)


@dataclass(frozen=True)
class FromSeries:
    stages = PREDICTING
    has_true_phase = True

    def separate(
        self, parameters: Parameters, geometry: Geometry, piece: Panels, working: Any
    ) -> Separation:
        steps, traces = steps_for(parameters, geometry), piece.traces
        surface, prediction = geometry.separate(parameters, piece, forward(steps, traces, working))
        # Only what is to be removed comes back, so the steps never touch the primaries.
        surface = jax.tree.map(lambda part: inverse(steps, traces, part), surface)
        multiples = inverse(steps, traces, prediction.multiples)
        if parameters.strength is not None:
            strength = geometry.fields.rows("strength", parameters.strength, traces)
            multiples = multiples * strength.astype(multiples.dtype)
        return Separation(surface, replace(prediction, multiples=multiples))


@dataclass(frozen=True)
class Supplied:
    """A prediction on the data's own traces and samples, in any units and of any phase."""

    read: Reader

    stages = ()
    has_true_phase = False

    def separate(
        self, parameters: Parameters, geometry: Geometry, piece: Panels, working: Any
    ) -> Separation:
        recorded = defined(parameters, self.read(piece.traces)).astype(working.dtype)
        multiples = forward(working_steps(parameters, geometry), piece.traces, recorded)
        exact = np.zeros(len(multiples))
        return Separation(SurfaceEvents(), Prediction(multiples, exact == 0, exact, exact))
