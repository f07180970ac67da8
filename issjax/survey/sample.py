"""The few traces on which a file's parameters are fitted."""

from dataclasses import dataclass
from itertools import chain

import numpy as np

from issjax.fitting.spectrum import Spectrum, estimate_spectrum
from issjax.survey.arrangement import Panels, spread_over
from issjax.survey.flow import Flow

PROBES = 256


@dataclass(frozen=True)
class Sample:
    """It depends on the file alone, so neither chunks nor devices change what is chosen."""

    live: np.ndarray
    """Indices of some traces with signal, from all over the file."""
    piece: Panels
    traces: np.ndarray
    """The piece's samples, prepared, on the working axis."""
    spectrum: Spectrum

    @classmethod
    def of(cls, flow: Flow) -> "Sample | None":
        """None if the file holds no signal at all."""
        count = flow.source.count
        everything = (np.arange(*block.indices(count)) for block in flow.source.blocks(count))
        for indices in chain([spread_over(count, PROBES)], everything):
            if len(live := indices[flow.working_traces(indices).any(1)]):
                piece = flow.domain.wavelet_sample(live)
                traces = flow.working_traces(piece.traces)
                return cls(live, piece, traces, estimate_spectrum(traces, dt=flow.source.dt))
        return None
