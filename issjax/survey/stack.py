"""A stack as a flow sees it: traces predicted one by one, and matched in overlapping chunks."""

from typing import Any

import jax
import numpy as np
from jax import Array

from issjax.fitting.spectrum import Spectrum
from issjax.matching.windows import chunk_layout
from issjax.prediction import predict_1d
from issjax.survey.arrangement import Panels, spread_over, stack_pieces
from issjax.survey.conditioning import by_traces
from issjax.survey.domain import Domain, Separation

SAMPLE_TRACES = 12
PATCHES, PATCH_TRACES = 2, 32
MAP_OVERLAP = 8
"""Traces either side over which the probability map is smoothed."""


class Stack(Domain):
    unit = "traces"

    def pieces(self, chunk: int | None) -> list[Panels]:
        alignment, overlap = 1, 0
        if self.recipe.subtraction == "matched":
            alignment, overlap = chunk_layout(self.recipe.window, dt=self.dt)
        layout = alignment, max(overlap, MAP_OVERLAP + -MAP_OVERLAP % alignment)
        return stack_pieces(self._count, self.samples, chunk, layout, jax.local_device_count())

    def wavelet_sample(self, live: np.ndarray) -> Panels:
        return Panels.of(live[spread_over(len(live), SAMPLE_TRACES)][None])

    def matching_sample(self, live: np.ndarray) -> Panels:
        rows = min(PATCH_TRACES, self._count)
        firsts = np.clip(live[spread_over(len(live), PATCHES)] - rows // 2, 0, self._count - rows)
        return Panels.of(np.unique(firsts)[:, None] + np.arange(rows))

    def one_dimensional(self, piece: Panels, cleaned: np.ndarray, spectrum: Spectrum) -> np.ndarray:
        return cleaned[0]

    def clean(self, piece: Panels, traces: np.ndarray) -> np.ndarray:
        return self._run(self._clean, piece, traces)[1]

    def separate(self, piece: Panels, traces: np.ndarray) -> Separation:
        return self._run(self._separate, piece, traces)

    @property
    def _count(self) -> int:
        return len(self.geometry.offsets)

    def _run(self, function: Any, piece: Panels, traces: np.ndarray) -> Any:
        return jax.tree.map(piece.laid_out, self._program(function, by_traces)(traces))

    def _clean(self, data: Array) -> tuple[Array, Array]:
        # Each trace is a gather of its own, or the result would depend on which share a block.
        deghosted, cleaned = self._cleaned(data[:, None])
        return deghosted[:, 0], cleaned[:, 0]

    def _separate(self, data: Array) -> Separation:
        deghosted, cleaned = self._clean(data)
        prediction = predict_1d(cleaned, full_output=True, **self.series_options())
        return Separation(deghosted, cleaned, prediction)
