"""From a piece's recorded samples to its outputs: prepare, predict, match and subtract."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from issjax.devices import by_traces, namespace
from issjax.geometries.base import Geometry, Separation
from issjax.geometries.panels import Panels
from issjax.matching import live_samples
from issjax.parameters import Parameters
from issjax.workflow import removal
from issjax.workflow.multiples import FromSeries, MultipleSource, forward, inverse
from issjax.workflow.steps import Step
from issjax.workflow.steps.conditioning import (
    defined,
    distrusted,
    is_mending,
    mended,
    timing_steps,
    undefined_in,
    working_steps,
)
from issjax.workflow.steps.preparation import prepared
from issjax.workflow.target import confined


class Processed(NamedTuple):
    outputs: dict[str, Any]
    """Each shaped like the piece's samples, and right on the traces that it owns."""
    failures: Any
    """Traces, gathers or windows on which all-orders failed, and so fell back."""


@dataclass(frozen=True)
class Pipeline:
    """A pure function of the samples, which may be traced. It keeps nothing between calls."""

    parameters: Parameters
    geometry: Geometry
    source: MultipleSource = field(default_factory=FromSeries)

    def pieces(self, chunk: int | None = None) -> list[Panels]:
        return self.geometry.pieces(self.parameters, chunk)

    def working(self, traces: np.ndarray, data: Any) -> Any:
        """The copy that is predicted from: `data`, the recorded samples of `traces`, mended,
        prepared, balanced and on the working axis. Samples that cannot be trusted are zero."""
        steps = working_steps(self.parameters, self.geometry)
        return forward(steps, traces, self._mended(traces, data))

    def weights(self, traces: np.ndarray, data: Any) -> Any:
        """How far each of the `working` samples is trusted, from 0 to 1."""
        bad = distrusted(self.parameters, self.geometry.survey, traces, data).astype(data.dtype)
        bad = forward(timing_steps(self.parameters, self.geometry), traces, bad)
        return (1 - abs(bad)).clip(0, 1) * by_traces(live_samples, self.working(traces, data))

    def separate(self, piece: Panels, working: Any) -> Separation:
        return self.source.separate(self.parameters, self.geometry, piece, working)

    def process(self, piece: Panels, data: Any, wanted: Collection[str]) -> Processed:
        """The `wanted` outputs: "prediction", or any of "result", "multiples", "probability" and
        "surface", which is the sea surface's part of the multiples."""
        outputs, failures = self._everywhere(piece, data, wanted)
        outputs = confined(self.parameters, self.geometry, piece.traces, data, outputs)
        return Processed(outputs, failures)

    def _everywhere(self, piece: Panels, data: Any, wanted: Collection[str]) -> Processed:
        parameters, geometry = self.parameters, self.geometry
        xp, steps = namespace(data), working_steps(parameters, geometry)
        passes = ~geometry.survey.live[piece.traces, None] | undefined_in(parameters, data)
        copy = self._mended(piece.traces, data)
        # The blemishes stay in the result, since only the copy is mended.
        ready = copy
        if is_mending(parameters):
            ready = prepared(parameters, geometry, piece.traces, defined(parameters, data))
        if self._removes_nothing and "prediction" not in wanted:
            nothing = dict.fromkeys(("multiples", "probability"), xp.zeros_like(data))
            return Processed(nothing | {"result": xp.where(passes, data, ready)}, 0)
        live = by_traces(live_samples, copy) & ~passes

        def as_recorded(traces: Any, steps: list[Step] = steps) -> Any:
            return xp.where(live, inverse(steps, piece.traces, traces), 0)

        working = forward(steps, piece.traces, copy)
        surface, prediction = self.separate(piece, working)
        failures = geometry.failures(piece, prediction.converged)
        if "prediction" in wanted:
            return Processed({"prediction": as_recorded(prediction.multiples)}, failures)

        cleaned = surface.taken_from(working)
        internal = self._removed(piece, working, cleaned, prediction.multiples)
        multiples = internal if surface.multiples is None else internal + surface.multiples
        outputs = {"multiples": as_recorded(multiples)}
        if "surface" in wanted:
            outputs["surface"] = as_recorded(multiples - internal)
        result = ready - outputs["multiples"]
        if surface.ghosts is not None:
            result = result - as_recorded(surface.ghosts)
        outputs["result"] = xp.where(passes, data, result)
        if "probability" in wanted:
            share = removal.probability(geometry, piece, cleaned, internal)
            outputs["probability"] = as_recorded(share, timing_steps(parameters, geometry)).clip(
                0, 1
            )
        return Processed(outputs, failures)

    @property
    def _removes_nothing(self) -> bool:
        parameters = self.parameters
        is_marine = parameters.deghost or parameters.surface_multiples
        return parameters.max_change == 0 and not is_marine

    def _mended(self, traces: np.ndarray, data: Any) -> Any:
        data = mended(self.parameters, self.geometry.survey, traces, data)
        return prepared(self.parameters, self.geometry, traces, data)

    def _removed(self, piece: Panels, working: Any, cleaned: Any, multiples: Any) -> Any:
        parameters, has_true_phase = self.parameters, self.source.has_true_phase
        if parameters.subtraction == "matched":
            multiples = removal.matched(
                parameters, self.geometry, piece, working, cleaned, multiples, has_true_phase
            )
        return removal.limited(multiples, cleaned, parameters.max_change)
