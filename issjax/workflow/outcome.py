"""A finished run, as the picture, the ranking and the report see it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from issjax.parameters import Parameters
from issjax.workflow.multiples import Reader
from issjax.workflow.pipeline import Pipeline
from issjax.workflow.plan import warn_of_failures
from issjax.workflow.steps.conditioning import defined
from issjax.workflow.steps.delay import Delay

OUTPUTS = "result", "multiples"
FULL_ENOUGH = 0.8
"""Of the traces of the fullest piece."""

Outputs = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]
"""From indices in the survey to those traces of the result and of the multiples, as written."""


@dataclass(frozen=True, eq=False)
class Outcome:
    pipeline: Pipeline
    outputs: Outputs
    selected: np.ndarray | None = None
    """For each trace of the survey, whether it was written. None is all."""
    name: str = ""
    """Of the input."""
    read: Reader | None = None
    """The input's samples, if they are still at hand."""

    @cached_property
    def written(self) -> np.ndarray:
        """The same as `selected`, but never None."""
        everything = np.ones(self.pipeline.geometry.survey.count, bool)
        return everything if self.selected is None else self.selected

    @property
    def title(self) -> str:
        pipeline = self.pipeline
        job = getattr(pipeline.source, "name", pipeline.parameters.method or "subtraction")
        if pipeline.parameters.keep_internal:
            job = "surface multiples"
        elif pipeline.parameters.surface_multiples:
            job = f"surface multiples, then {job}"
        return f"{self.name}: {job}" if self.name else job

    def narrowed(self) -> "Outcome":
        """With only the traces of one full piece selected, from the middle of those written."""
        owned = [x.traces[x.keep] for x in self.pipeline.pieces()]
        wanted = self.written & self.pipeline.geometry.survey.live
        counts = np.array([wanted[traces].sum() for traces in owned])
        full = np.flatnonzero(counts >= FULL_ENOUGH * counts.max())
        among = np.zeros_like(wanted)
        among[owned[full[len(full) // 2]]] = True
        return replace(self, selected=among & self.written)

    def repeated(self, parameters: Parameters) -> "Outcome":
        """What other `parameters` give. Pieces run when their traces are asked for, each time."""
        pipeline, read = replace(self.pipeline, parameters=parameters), self.read
        assert read

        def outputs(traces: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            both = np.zeros((2, len(traces), pipeline.geometry.survey.samples), np.float32)
            for piece in pipeline.pieces():
                here = np.isin(traces, piece.traces[piece.keep])
                if here.any():
                    processed = pipeline.process(piece, read(piece.traces), OUTPUTS)
                    rows = np.searchsorted(piece.traces, traces[here])
                    both[:, here] = [processed.outputs[name][rows] for name in OUTPUTS]
                    warn_of_failures(int(processed.failures), pipeline)
            return both[0], both[1]

        return replace(self, pipeline=pipeline, outputs=outputs)

    def working(self, traces: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The data and their multiples on the working axis, `[trace, time]`.

        The data are the sum of the outputs, and so prepared: ghosts do not count as multiples.
        """
        geometry = self.pipeline.geometry
        result, multiples = self.outputs(traces)
        result = defined(self.pipeline.parameters, result)
        data = np.where(geometry.survey.live[traces, None], result + multiples, 0)
        delay = Delay(geometry)
        return np.asarray(delay.forward(traces, data)), np.asarray(delay.forward(traces, multiples))
