"""One component's share of a job: its choices, its pieces and its picture."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from issjax.cli.opening import Component
from issjax.cli.picture import Picture
from issjax.execution.runner import Piece
from issjax.geometries.panels import Panels
from issjax.io.reader import TraceFile
from issjax.parameters import Parameters
from issjax.workflow.multiples import FromSeries, MultipleSource, Supplied
from issjax.workflow.plan import Plan, warn_of_failures
from issjax.workflow.reflectivity import ReflectivityPlan


class Task:
    """Call `choose` unless the parameters are stored, then `prepare`, then `process` each piece."""

    def __init__(
        self,
        component: Component,
        named: Sequence[str],
        wanted: Sequence[str],
        predictions: TraceFile | None,
        reflectivity: bool,
        selected: np.ndarray | None = None,
    ) -> None:
        """`selected` says of each trace in the file whether it is written. None is all."""
        self._selected = None if selected is None else selected[component.traces]
        self.component, self._wanted = component, wanted
        source: MultipleSource = FromSeries()
        if predictions:
            source = Supplied(lambda indices: predictions.read(component.traces[indices]))
        self._plan = Plan(component.parameters, named, component.survey, source, "result" in wanted)
        if reflectivity:
            self._plan = ReflectivityPlan.of(self._plan)
        self.pipeline = self._plan.start()
        self._figures: Sequence[Any] = ()
        self._panels: dict[Piece, Panels] = {}
        self._picture: Picture | None = None
        self._failures = 0

    def choose(self) -> str:
        """The complete parameters as text, or "" if the component holds no signal."""
        choice = self._plan.choose(self.pipeline, self.component.read)
        if choice is None:
            return ""
        self._figures = choice.figures
        return choice.parameters.text()

    def prepare(self, parameters: Parameters, chunk: int | None, drawing: bool) -> list[Piece]:
        """The pieces of the file to `process` with these `parameters`."""
        self.pipeline = self._plan.finish(self.pipeline, parameters)
        for panels in self.pipeline.pieces(chunk):
            self._panels[Piece(self.component.traces[panels.traces], panels.keep)] = panels
        if drawing and (self._selected is None or self._selected.any()):
            self._picture = Picture(self.pipeline, self.component, self._selected)
        return list(self._panels)

    def process(self, piece: Piece, data: np.ndarray) -> list[np.ndarray]:
        processed = self.pipeline.process(self._panels[piece], data, self._wanted)
        self._failures += int(processed.failures)
        if self._picture:
            self._picture.note(self._panels[piece], data, processed.outputs)
        return [processed.outputs[name] for name in self._wanted]

    def warn_of_failures(self) -> None:
        warn_of_failures(self._failures, self.pipeline)

    def draw(
        self, path: Path, first_output: str, places: Callable[[np.ndarray], np.ndarray]
    ) -> list[str]:
        """Save the picture, and any from the choices beside it. Returns their names."""
        if not self._picture:
            return []
        self._picture.complete(list(self._panels.values()), self._wanted[0], first_output, places)
        return [str(path), *self._picture.draw(path, list(self._figures))]
