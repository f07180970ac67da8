"""Gathering the traces of the QC picture while a job runs."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from issjax.cli.opening import Component
from issjax.geometries.panels import Panels
from issjax.io.reader import TraceFile
from issjax.workflow.picture import qc_picture, shown_traces
from issjax.workflow.pipeline import Pipeline
from issjax.workflow.steps.preparation import prepared


class Picture:
    def __init__(
        self, pipeline: Pipeline, component: Component, selected: np.ndarray | None
    ) -> None:
        self._pipeline, self._component, self._file = pipeline, component, component.file
        self._shown = shown_traces(pipeline, selected)
        self._is_partial = selected is not None
        self._traces = self._shown.traces
        self._result = np.zeros((len(self._traces), self._file.samples), np.float32)
        self._multiples = np.zeros_like(self._result)
        self._seen = np.zeros(len(self._traces), bool)

    def note(self, piece: Panels, data: np.ndarray, outputs: dict[str, np.ndarray]) -> None:
        """Keep what the picture shows of a processed piece."""
        here = np.isin(self._traces, piece.traces[piece.keep])
        rows = np.searchsorted(piece.traces, self._traces[here])
        if "result" in outputs:
            self._result[here] = outputs["result"][rows]
            self._multiples[here] = outputs["multiples"][rows]
            self._seen |= here
        elif here.any():
            self._note_one(here, data[rows], "prediction", outputs["prediction"][rows])

    def complete(
        self,
        pieces: list[Panels],
        content: str,
        output: str,
        places: Callable[[np.ndarray], np.ndarray],
    ) -> None:
        """Fetch what another process wrote, or this job before it was resumed."""
        unseen = ~self._seen
        if not unseen.any():
            return
        if content == "result" and self._pipeline.parameters.deghost:
            # The output alone cannot tell ghosts from multiples.
            for piece in pieces:
                if np.isin(self._traces[unseen], piece.traces[piece.keep]).any():
                    data = self._component.read(piece.traces)
                    self.note(piece, data, self._pipeline.process(piece, data, [content]).outputs)
            return
        with TraceFile(output, self._file.dt) as written:
            traces = self._component.traces[self._traces[unseen]]
            self._note_one(unseen, self._file.read(traces), content, written.read(places(traces)))

    def draw(self, path: Path, others: list[Any]) -> list[str]:
        """Save the picture, and `others` from the choices beside it. Returns the others' names."""
        from issjax.plots import save

        name = Path(self._file.name).name
        outputs = self._result, self._multiples
        save(qc_picture(self._pipeline, self._shown, *outputs, name, self._is_partial), path)
        beside = [path.with_stem(f"{path.stem}-{label}") for label, _ in others]
        for target, (_, draw) in zip(beside, others, strict=True):
            save(draw(), target)
        return [str(target) for target in beside]

    def _note_one(self, here: np.ndarray, data: np.ndarray, content: str, part: np.ndarray) -> None:
        """From one output, since the other is the rest of the prepared data."""
        pipeline = self._pipeline
        ready = prepared(pipeline.parameters, pipeline.geometry, self._traces[here], data)
        live = pipeline.geometry.survey.live[self._traces[here], None]
        self._multiples[here] = live * (ready - part if content == "result" else part)
        self._result[here] = ready - self._multiples[here]
        self._seen |= here
