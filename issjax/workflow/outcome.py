"""A finished run, as the picture, the ranking and the report see it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from issjax.workflow.pipeline import Pipeline
from issjax.workflow.steps.conditioning import defined
from issjax.workflow.steps.delay import Delay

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

    @cached_property
    def written(self) -> np.ndarray:
        """The same as `selected`, but never None."""
        everything = np.ones(self.pipeline.geometry.survey.count, bool)
        return everything if self.selected is None else self.selected

    @property
    def title(self) -> str:
        pipeline = self.pipeline
        job = getattr(pipeline.source, "name", pipeline.parameters.method or "subtraction")
        return f"{self.name}: {job}" if self.name else job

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
