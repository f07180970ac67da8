"""Shot or CMP gathers as a flow sees them: padded to one shape and predicted in 1.5D."""

from functools import cached_property
from typing import Any

import jax
import numpy as np
from jax import Array

from issjax.errors import InputError
from issjax.fitting.gathers import steep_plane_waves
from issjax.fitting.spectrum import Spectrum
from issjax.prediction import predict_15d
from issjax.survey.arrangement import Panels, padded, sorted_gathers, spread_over
from issjax.survey.devices import on_devices
from issjax.survey.domain import Domain, Separation
from issjax.transforms.spread import offset_spacing

SAMPLE_GATHERS = 3


class Gathers(Domain):
    unit = "gathers"

    @cached_property
    def gathers(self) -> list[np.ndarray]:
        return sorted_gathers(self.geometry, self.recipe.key or None)

    @cached_property
    def rows(self) -> int:
        return max(map(len, self.gathers))

    @cached_property
    def grid(self) -> tuple[float, float]:
        """The usual offset spacing, and the longest offset."""
        offsets, live = self.geometry.offsets, self.geometry.live
        spreads = [offsets[x[live[x]]] for x in sorted(self.gathers, key=len)[-SAMPLE_GATHERS:]]
        spacings = [offset_spacing(x) for x in spreads if len(np.unique(np.abs(x))) > 1]
        if not spacings:
            raise InputError(
                f"no gather by {self.recipe.key or 'no key'} holds two different offsets; name the "
                "header word that tells gathers apart with --key, or use --mode 1d on a stack"
            )
        return float(np.median(spacings)), float(np.abs(offsets[live]).max())

    def pieces(self, chunk: int | None) -> list[Panels]:
        step = jax.local_device_count() * max((chunk or 0) // self.rows, 1)
        starts = range(0, len(self.gathers), step)
        return [Panels.of(padded(self.gathers[i : i + step], self.rows)) for i in starts]

    def wavelet_sample(self, live: np.ndarray) -> Panels:
        is_live = np.zeros(len(self.geometry.offsets), bool)
        is_live[live] = True
        usable = [x for x in self.gathers if is_live[x].any()]
        fullest = max(map(len, usable))
        usable = [x for x in usable if len(x) >= 0.8 * fullest]
        chosen = [usable[i] for i in spread_over(len(usable), SAMPLE_GATHERS)]
        return Panels.of(padded(chosen, self.rows))

    def matching_sample(self, live: np.ndarray) -> Panels:
        return self.wavelet_sample(live)

    def one_dimensional(self, piece: Panels, cleaned: np.ndarray, spectrum: Spectrum) -> np.ndarray:
        spread = self.spread_options(piece) | self.recipe.given("c0")
        return steep_plane_waves(cleaned, spectrum, **spread)

    def spread_options(self, piece: Panels) -> dict[str, Any]:
        return self._spread(self._offsets(piece))

    def clean(self, piece: Panels, traces: np.ndarray) -> np.ndarray:
        run = self._program(self._clean, on_devices)
        return run(piece.laid_out(traces), self._offsets(piece))[1]

    def separate(self, piece: Panels, traces: np.ndarray) -> Separation:
        run = self._program(self._separate, on_devices)
        return run(piece.laid_out(traces), self._offsets(piece))

    def _offsets(self, piece: Panels) -> np.ndarray:
        offsets = np.where(self.geometry.live[piece.traces], self.geometry.offsets[piece.traces], 0)
        return piece.laid_out(offsets.astype(np.float32))

    def _spread(self, offsets: Any) -> dict[str, Any]:
        return {"offsets": offsets, "grid": self.grid, "source": self.recipe.source}

    def _clean(self, data: Array, offsets: Array) -> tuple[Array, Array]:
        return self._cleaned(data, **self._spread(offsets))

    def _separate(self, data: Array, offsets: Array) -> Separation:
        deghosted, cleaned = self._clean(data, offsets)
        limits = self.recipe.given("c0", "domain", "max_slowness", "max_wavenumber")
        options = self.series_options() | self._spread(offsets) | limits
        return Separation(deghosted, cleaned, predict_15d(cleaned, full_output=True, **options))
