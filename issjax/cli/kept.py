"""Keeping the outputs of a few traces while a job runs, to judge it by afterwards."""

from collections.abc import Callable

import numpy as np

from issjax.cli.opening import Component
from issjax.geometries.panels import Panels
from issjax.io.reader import TraceFile
from issjax.workflow.pipeline import Pipeline
from issjax.workflow.steps.conditioning import defined
from issjax.workflow.steps.preparation import prepared

Places = Callable[[np.ndarray], np.ndarray]
"""From indices in the input to those in the outputs."""


class Kept:
    """The result and the multiples on `traces`, which are rising indices in the survey."""

    def __init__(self, pipeline: Pipeline, component: Component, traces: np.ndarray) -> None:
        self._pipeline, self._component, self._traces = pipeline, component, traces
        self._result = np.zeros((len(traces), component.file.samples), np.float32)
        self._multiples = np.zeros_like(self._result)
        self._seen = np.zeros(len(traces), bool)
        self.holds_ghosts = False
        """Whether ghosts count as multiples on some traces."""

    def outputs(self, traces: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        rows = np.searchsorted(self._traces, traces)
        return self._result[rows], self._multiples[rows]

    def note(self, piece: Panels, data: np.ndarray, outputs: dict[str, np.ndarray]) -> None:
        """Keep what is wanted of a processed piece."""
        here = np.isin(self._traces, piece.traces[piece.keep])
        if not here.any():
            return
        rows = np.searchsorted(piece.traces, self._traces[here])
        if "result" in outputs:
            self._result[here] = outputs["result"][rows]
            self._multiples[here] = outputs["multiples"][rows]
            self._seen[here] = True
        else:
            self._note_one(here, data[rows], "prediction", outputs["prediction"][rows])

    def repeat(self, pieces: list[Panels], traces: np.ndarray) -> None:
        """Process again those of `pieces` that hold unseen ones of `traces`."""
        unseen = np.intersect1d(self._traces[~self._seen], traces)
        for piece in pieces if len(unseen) else ():
            if np.isin(unseen, piece.traces[piece.keep]).any():
                data = self._component.read(piece.traces)
                self.note(piece, data, self._pipeline.process(piece, data, ["result"]).outputs)

    def complete(self, content: str, output: str, places: Places) -> None:
        """Fetch what another process wrote, or this job before it was resumed."""
        unseen, file = ~self._seen, self._component.file
        if not unseen.any():
            return
        self.holds_ghosts = content == "result" and bool(self._pipeline.parameters.deghost)
        with TraceFile(output, file.dt) as written:
            traces = self._component.traces[self._traces[unseen]]
            self._note_one(unseen, file.read(traces), content, written.read(places(traces)))

    def _note_one(self, here: np.ndarray, data: np.ndarray, content: str, part: np.ndarray) -> None:
        """From one output, since the other is the rest of the prepared data."""
        pipeline = self._pipeline
        data, part = (defined(pipeline.parameters, x) for x in (data, part))
        ready = prepared(pipeline.parameters, pipeline.geometry, self._traces[here], data)
        live = pipeline.geometry.survey.live[self._traces[here], None]
        self._multiples[here] = live * (ready - part if content == "result" else part)
        self._result[here] = ready - self._multiples[here]
        self._seen[here] = True
