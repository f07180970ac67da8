"""What `demultiple` returns."""

import os
from dataclasses import dataclass, field, replace
from typing import Any

import jax
import numpy as np

from issjax.parameters import Parameters
from issjax.workflow.evidence import Evidence
from issjax.workflow.inputs import unwrapped
from issjax.workflow.picture import qc_picture, shown_traces
from issjax.workflow.pipeline import Pipeline

jax.tree_util.register_static(Parameters)


@jax.tree_util.register_pytree_node_class
@dataclass(frozen=True, eq=False)
class Result:
    """A pytree, so a jitted function can return it whole.

    Attributes:
        primaries: the data without their multiples, as the kind of array that was given.
        multiples: what was removed. The two add up to the data after any preparation.
        parameters: all that was chosen. Pass it back to repeat the run, or `save` it.
        evidence: `found`, `significance` and `share_db`. None if the subtraction was not chosen
            here, as with complete parameters.
    """

    primaries: Any
    multiples: Any
    parameters: Parameters
    evidence: Evidence | None
    _pipeline: Pipeline = field(repr=False)

    def plot(self, path: str | os.PathLike[str] | None = None) -> Any:
        """Draw the QC picture, save it if `path` is given, and return the matplotlib figure."""
        from issjax.plots import save  # matplotlib takes half a second to import

        shown = shown_traces(self._pipeline)

        def traces(array: Any) -> np.ndarray:
            values = unwrapped(array).values
            return values.reshape(-1, values.shape[-1])[shown.traces]

        pipeline = replace(self._pipeline, parameters=self.parameters)
        figure = qc_picture(pipeline, shown, traces(self.primaries), traces(self.multiples))
        if path is not None:
            save(figure, path)
        return figure

    def tree_flatten(self) -> tuple[tuple[Any, ...], tuple[Any, ...]]:
        # A parameter that was traced must leave the trace as a leaf.
        traced = {k: x for k, x in self.parameters.given().items() if isinstance(x, jax.Array)}
        plain = replace(self.parameters, **dict.fromkeys(traced))
        pipeline = replace(self._pipeline, parameters=plain)
        return (self.primaries, self.multiples, traced), (self.evidence, pipeline)

    @classmethod
    def tree_unflatten(cls, static: tuple[Any, ...], leaves: tuple[Any, ...]) -> "Result":
        primaries, multiples, traced = leaves
        evidence, pipeline = static
        parameters = replace(pipeline.parameters, **traced)
        return cls(primaries, multiples, parameters, evidence, pipeline)
