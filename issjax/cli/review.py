"""Judging one component's run: the ranking of generators, the picture and the report."""

from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from issjax.cli.kept import Kept, Places
from issjax.cli.opening import Component
from issjax.geometries.panels import Panels
from issjax.io.textual_header import textual_header
from issjax.workflow.outcome import Outcome
from issjax.workflow.picture import qc_picture, shown_traces
from issjax.workflow.pipeline import Pipeline
from issjax.workflow.ranking import Ranking, rank, ranked_traces

if TYPE_CHECKING:
    from issjax.workflow.report import Background

GHOSTS = "Ghosts count as removed on traces that another process, or an earlier run, wrote."


class Review:
    """Give `kept` each processed piece, then call `complete`, and then any of the rest."""

    def __init__(
        self,
        pipeline: Pipeline,
        component: Component,
        selected: np.ndarray | None,
        *,
        plot: bool,
        report: bool,
    ) -> None:
        self._file = component.file
        name = Path(self._file.name).name
        self.outcome = Outcome(
            pipeline, lambda x: self.kept.outputs(x), selected, name, component.read
        )
        self._exact = ranked_traces(self.outcome)
        if plot:
            self._exact = np.union1d(self._exact, shown_traces(pipeline, selected).traces)
        wanted = [self._exact]
        if report:
            from issjax.workflow.report import report_views  # matplotlib is slow to import

            wanted += [view.traces[view.traces >= 0] for view in report_views(self.outcome)]
        self.kept: Kept = Kept(pipeline, component, np.unique(np.concatenate(wanted)))

    def complete(self, pieces: list[Panels], content: str, output: str, places: Places) -> None:
        """Fetch the traces that this process did not see from `output`, which holds `content`."""
        if content == "result" and self.outcome.pipeline.parameters.deghost:
            # The output alone cannot tell ghosts from multiples. The report's traces lie all over
            # the survey, so that repeating their pieces too would repeat the job.
            self.kept.repeat(pieces, self._exact)
        self.kept.complete(content, output, places)

    @cached_property
    def ranking(self) -> Ranking | None:
        return rank(self.outcome)

    def draw(self, path: Path) -> None:
        from issjax.plots import save

        save(qc_picture(self.outcome, self.ranking), path)

    def report(self, path: Path, background: "Background") -> None:
        from issjax.workflow.report import write_report

        header, note = textual_header(self._file.layout), GHOSTS * self.kept.holds_ghosts
        write_report(
            path, self.outcome, self.ranking, replace(background, header=header, note=note)
        )
