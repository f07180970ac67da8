"""The few traces on which a survey's parameters are chosen."""

from dataclasses import dataclass
from itertools import chain

import numpy as np

from issjax.counting import spread_over
from issjax.fitting.spectrum import Spectrum, estimate_spectrum
from issjax.geometries.base import Geometry
from issjax.geometries.panels import Panels
from issjax.parameters import Parameters
from issjax.prediction import Prediction
from issjax.workflow.multiples import MultipleSource, Reader, forward, steps_for
from issjax.workflow.pipeline import Pipeline

PROBES = 256
SAMPLES_AT_ONCE = 2**21


@dataclass(frozen=True, eq=False)
class Sample:
    """It depends on the data alone, so neither chunks nor devices change what is chosen."""

    geometry: Geometry
    source: MultipleSource
    read: Reader
    live: np.ndarray
    """Indices of some traces with signal, from all over the survey."""
    piece: Panels
    """The geometry's `wavelet_sample`."""
    spectrum: Spectrum
    """Of that piece, prepared, with no step undone."""

    @classmethod
    def of(cls, pipeline: Pipeline, read: Reader) -> "Sample | None":
        """None if the survey holds no signal at all."""
        geometry = pipeline.geometry
        usable = np.flatnonzero(geometry.survey.live)
        step = max(SAMPLES_AT_ONCE // geometry.samples, 1)
        everything = (usable[first : first + step] for first in range(0, len(usable), step))
        for traces in chain([usable[spread_over(len(usable), PROBES)]], everything):
            live = traces[pipeline.working(traces, read(traces)).any(1)]
            if len(live):
                piece = geometry.wavelet_sample(live)
                working = pipeline.working(piece.traces, read(piece.traces))
                spectrum = estimate_spectrum(working, dt=geometry.dt)
                return cls(geometry, pipeline.source, read, live, piece, spectrum)
        return None

    def pipeline(self, parameters: Parameters) -> Pipeline:
        return Pipeline(parameters, self.geometry, self.source)

    def working(self, parameters: Parameters, traces: np.ndarray) -> np.ndarray:
        """Any `traces` of the survey, mended, prepared, balanced and on the working axis."""
        return self.pipeline(parameters).working(traces, self.read(traces))

    def weights(self, parameters: Parameters, traces: np.ndarray) -> np.ndarray:
        """How far each of those samples is trusted, from 0 to 1, `[trace, time]`."""
        return self.pipeline(parameters).weights(traces, self.read(traces))

    def undone(self, parameters: Parameters, traces: np.ndarray) -> np.ndarray:
        """The same after the steps around the prediction: what the geometry is given."""
        steps = steps_for(parameters, self.geometry)
        return forward(steps, traces, self.working(parameters, traces))

    def cleaned(self, parameters: Parameters) -> np.ndarray:
        """The piece's panels, undone and without the surface's events as far as they are known."""
        return self.geometry.clean(
            parameters, self.piece, self.undone(parameters, self.piece.traces)
        )

    def tried(self, parameters: Parameters, piece: Panels) -> tuple[np.ndarray, Prediction]:
        """The piece's working traces without the surface's events, and their prediction."""
        working = self.working(parameters, piece.traces)
        surface, prediction = self.pipeline(parameters).separate(piece, working)
        return surface.taken_from(working), prediction
