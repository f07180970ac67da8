"""What `demultiple` returns."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import jax
import numpy as np

from issjax.errors import InputError
from issjax.parameters import Parameters
from issjax.parameters.declaration import Record, Varies
from issjax.parameters.scan import Scan
from issjax.parameters.table import DECLARED
from issjax.workflow.choosing.well import time_depth
from issjax.workflow.evidence import Evidence
from issjax.workflow.inputs import is_lazy, unwrapped, wrapped_like
from issjax.workflow.lazy import read_together
from issjax.workflow.multiples import Reader
from issjax.workflow.outcome import Outcome
from issjax.workflow.picture import qc_picture
from issjax.workflow.pipeline import Pipeline
from issjax.workflow.plan import Plan
from issjax.workflow.ranking import Interval, Ranking, between, rank
from issjax.workflow.trials import Trials, try_values

jax.tree_util.register_static(Parameters)


class Call(NamedTuple):
    """What a result needs to run again with other parameters, and to show how they were chosen."""

    plan: Plan
    read: Reader
    figures: tuple[Any, ...]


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
    _call: Call | None = field(default=None, repr=False)

    def plot(self, path: str | os.PathLike[str] | None = None) -> Any:
        """Draw the QC picture, save it if `path` is given, and return the matplotlib figure."""
        from issjax.plots import save  # matplotlib takes half a second to import

        figure = qc_picture(self._outcome, self._ranking)
        if path is not None:
            save(figure, path)
        return figure

    def report(
        self, path: str | os.PathLike[str], scan: Mapping[str, Sequence[Any]] | None = None
    ) -> None:
        """Write the report: one web page, which needs no network, to judge the run by.

        Args:
            path: its name, ending in .html.
            scan: one parameter and a few values of it to show side by side, each with its misfit:
                `{"epsilon": [0.04, 0.06, 0.08]}`.
        """
        from issjax.plots.report import check_name
        from issjax.workflow.report import Background, write_report

        check_name(path)
        background = Background(self.evidence)
        if self._call:
            given = self._call.plan.asked.given()
            background = replace(background, figures=self._call.figures, given=given)
        if scan is not None:
            background = replace(background, trials=self._tried(Scan.of(scan)))
        write_report(path, self._outcome, self._ranking, background)

    @property
    def generators(self) -> tuple[Interval, ...]:
        """Intervals of generators, first those that make the most multiples in any target.

        Each has `top`, `bottom` and `peak` in seconds, and its `share` of the multiples, overall
        and as `target_share` inside the target. There are none if nothing was removed.
        """
        return self._ranking.intervals if self._ranking else ()

    def prediction(self, interval: Interval) -> Any:
        """The multiples that one of `generators` makes, before any matching, shaped as the data."""
        read = self._known_call("a prediction").read
        pipeline = between(self._outcome.pipeline, interval.top, interval.bottom)
        like = unwrapped(self.multiples, lazily=True).values
        multiples = np.zeros((pipeline.geometry.survey.count, like.shape[-1]), like.dtype)
        for piece in pipeline.pieces():
            outputs = pipeline.process(piece, read(piece.traces), ["prediction"]).outputs
            multiples[piece.traces[piece.keep]] = outputs["prediction"][piece.keep]
        return wrapped_like(self.multiples, multiples.reshape(like.shape))

    @property
    def time_depth(self) -> np.ndarray | None:
        """If a well was tied, rows of its depth, vertical depth and two-way time."""
        return time_depth(self._call.figures) if self._call else None

    @cached_property
    def _ranking(self) -> Ranking | None:
        return rank(self._outcome)

    @cached_property
    def _outcome(self) -> Outcome:
        both = [unwrapped(x, lazily=True).values for x in (self.primaries, self.multiples)]
        result, multiples = both

        def outputs(traces: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            if is_lazy(result):
                return read_together(both, traces)
            places = np.unravel_index(traces, result.shape[:-1] or (1,))
            return np.atleast_2d(result)[places], np.atleast_2d(multiples)[places]

        pipeline = replace(self._pipeline, parameters=self.parameters)
        return Outcome(pipeline, outputs, read=self._call.read if self._call else None)

    def _tried(self, scan: Scan) -> Trials:
        plan = self._known_call("a scan").plan
        scan.check(self.parameters, Record(plan.survey.dt, plan.survey.samples), "the array")
        return try_values(scan, plan, self._outcome)

    def _known_call(self, purpose: str) -> Call:
        if self._call is None:
            raise InputError(
                f"{purpose} needs the data, and this result has none that hold a signal, or has "
                "been through a JAX transformation; call demultiple outside jit, vmap and grad"
            )
        return self._call

    def tree_flatten(self) -> tuple[tuple[Any, ...], tuple[Any, ...]]:
        # A parameter that was traced must leave the trace as a leaf.
        traced, plain = _split(self.parameters)
        pipeline = replace(self._pipeline, parameters=plain)
        return (self.primaries, self.multiples, traced), (self.evidence, pipeline)

    @classmethod
    def tree_unflatten(cls, static: tuple[Any, ...], leaves: tuple[Any, ...]) -> "Result":
        primaries, multiples, traced = leaves
        evidence, pipeline = static
        parameters = _joined(traced, pipeline.parameters)
        return cls(primaries, multiples, parameters, evidence, pipeline)


def _split(parameters: Parameters) -> tuple[dict[str, Any], Parameters]:
    """The JAX arrays among `parameters`, and the rest. A top and a bottom may be one of each."""
    arrays: dict[str, Any] = {}
    rest: dict[str, Any] = {}
    for name, value in parameters.given().items():
        if isinstance(value, jax.Array):
            arrays[name], rest[name] = value, None
        elif DECLARED[name].varies is Varies.LIMITS:
            arrays[name] = tuple(x if isinstance(x, jax.Array) else None for x in value)
            rest[name] = tuple(None if isinstance(x, jax.Array) else x for x in value)
    return arrays, replace(parameters, **rest)


def _joined(arrays: dict[str, Any], rest: Parameters) -> Parameters:
    values = dict(arrays)
    for name, pair in rest.given(*arrays).items() if arrays else ():
        values[name] = tuple(y if x is None else x for x, y in zip(pair, arrays[name], strict=True))
    return replace(rest, **values)
