"""Gathering the traces of the QC picture while a job runs."""

from pathlib import Path
from typing import Any

import numpy as np

from issjax.io.reader import TraceFile
from issjax.plots import qc_figure, save
from issjax.survey.arrangement import Panels, spread_over
from issjax.survey.flow import Flow
from issjax.survey.gathers import Gathers

MOST_TRACES = 1200
MOST_GATHERS = 4
MOST_SAMPLES = 2**23


class Picture:
    """A stack from end to end, thinned if it is long, or a few gathers in order of offset."""

    def __init__(self, flow: Flow) -> None:
        self._flow, source = flow, flow.source
        most = max(min(MOST_TRACES, MOST_SAMPLES // source.samples), 1)
        if isinstance(flow.domain, Gathers):
            gathers = flow.domain.gathers
            chosen = spread_over(len(gathers), MOST_GATHERS)
            self._traces = np.concatenate([gathers[i] for i in chosen])
            self._traces = self._traces[spread_over(len(self._traces), most)]
            shown = f"{len(chosen)} of {len(gathers)} gathers"
            self._axis: dict[str, Any] = {"xlabel": f"Trace, by offset ({shown})"}
        else:
            self._traces = spread_over(source.count, most)
            self._axis = {"x": (self._traces[0] + 1, self._traces[-1] + 1)}
        self._written = np.zeros((len(self._traces), source.samples))
        self._seen = np.zeros(len(self._traces), bool)

    def note(self, piece: Panels, written: np.ndarray) -> None:
        here = np.isin(self._traces, piece.traces[piece.keep])
        self._written[here] = written[np.searchsorted(piece.traces, self._traces[here])]
        self._seen |= here

    def draw(self, path: str, output: str, is_prediction: bool) -> None:
        flow, traces, dt = self._flow, self._traces, self._flow.source.dt
        if not self._seen.all():  # written by another process, or before a resumed job stopped
            with TraceFile(output, dt) as file:
                self._written[~self._seen] = file.read(traces[~self._seen])
        data = flow.working_traces(traces)
        written = self._written * flow.domain.geometry.live[traces, None]
        written = flow.conditioning.to_working_axis(traces, written.astype(data.dtype))
        result = data - written if is_prediction else written
        title = f"{Path(flow.source.name).name}: {flow.recipe.method or 'subtraction'}"
        save(qc_figure(data, result, dt, title=title, t0=flow.domain.origin, **self._axis), path)
