"""One component's share of a job: its choices, its pieces and its review."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from issjax.cli.kept import Places
from issjax.cli.opening import Component
from issjax.cli.review import Review
from issjax.devices import on_device
from issjax.execution.runner import Piece
from issjax.geometries.panels import Panels
from issjax.io.reader import TraceFile
from issjax.parameters import Parameters
from issjax.parameters.scan import Scan
from issjax.workflow.choosing.choice import Choice
from issjax.workflow.multiples import FromSeries, MultipleSource, Supplied
from issjax.workflow.pipeline import Pipeline
from issjax.workflow.plan import Plan, warn_of_failures
from issjax.workflow.ranking import between
from issjax.workflow.reflectivity import ReflectivityPlan
from issjax.workflow.trials import Trials, try_values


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
        self.choice = Choice(component.parameters, component.parameters)
        """As asked, unless `choose` ran in this process."""
        self._panels: dict[Piece, Panels] = {}
        self.review: Review | None = None
        self._gated: dict[tuple[float, float], Pipeline] = {}
        self._failures: list[int] = []  # several devices' threads may add to it

    def choose(self) -> str:
        """The complete parameters as text, or "" if the component holds no signal."""
        choice = self._plan.choose(self.pipeline, self.component.read)
        if choice is None:
            return ""
        self.choice = choice
        return choice.parameters.text()

    def prepare(self, parameters: Parameters, chunk: int | None) -> list[Piece]:
        """The pieces of the file to `process` with these `parameters`."""
        self.pipeline = self._plan.finish(self.pipeline, parameters)
        for panels in self.pipeline.pieces(chunk):
            self._panels[Piece(self.component.traces[panels.traces], panels.keep)] = panels
        return list(self._panels)

    def start_review(self, *, plot: bool, report: bool) -> None:
        """Keep what the `review` needs of the pieces to come, if any of them is written."""
        if self._selected is None or self._selected.any():
            wanted = {"plot": plot, "report": report}
            self.review = Review(self.pipeline, self.component, self._selected, **wanted)

    def process(self, piece: Piece, data: np.ndarray) -> list[np.ndarray]:
        whole = partial(self.pipeline.process, self._panels[piece], wanted=self._wanted)
        processed = on_device(whole, data)
        self._failures.append(int(processed.failures))
        if self.review:
            self.review.kept.note(self._panels[piece], data, processed.outputs)
        return [processed.outputs[name] for name in self._wanted]

    def predict(self, piece: Piece, data: np.ndarray, top: float, bottom: float) -> np.ndarray:
        """The multiples that the generators between two times make."""
        if (top, bottom) not in self._gated:
            self._gated[top, bottom] = between(self.pipeline, top, bottom)
        pipeline = self._gated[top, bottom]
        return pipeline.process(self._panels[piece], data, ["prediction"]).outputs["prediction"]

    def warn_of_failures(self) -> None:
        warn_of_failures(sum(self._failures), self.pipeline)

    def complete_review(self, first_output: str, places: Places) -> None:
        """Once the job has written `first_output`, make the `review` ready to use."""
        assert self.review
        self.review.complete(list(self._panels.values()), self._wanted[0], first_output, places)

    def try_values(self, scan: Scan) -> Trials:
        assert self.review
        return try_values(scan, self._plan, self.review.outcome)
