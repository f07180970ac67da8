"""Shot, receiver or CMP gathers: padded to one shape, and each predicted in 1.5D."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import jax
import numpy as np

from issjax.counting import spread_over
from issjax.devices import on_devices
from issjax.errors import InputError
from issjax.fitting.gathers import first_reflection, flattest_slowness, steep_plane_waves
from issjax.fitting.spectrum import Spectrum
from issjax.geometries.base import Geometry, Separation, Shown
from issjax.geometries.cleaning import surface_events
from issjax.geometries.fields import mapped
from issjax.geometries.line_ends import with_near_offsets
from issjax.geometries.neighbourhood import Neighbourhood
from issjax.geometries.panels import Panels, padded
from issjax.geometries.reference import reference_medium
from issjax.geometries.sections import Sections
from issjax.parameters import Parameters
from issjax.prediction import predict_15d
from issjax.prediction.gather import MAX_SINE
from issjax.transforms.spread import offset_spacing

LARGEST_GATHER = 8192
SAMPLE_GATHERS = 3
SHOWN_GATHERS = 4
SECTION_GATHERS = 24, 64
"""The fewest that make a common-offset section, and the most that are predicted for one."""
SECTION_TRACES = 2**14
"""The most in those gathers, which are all held at once."""
FULL_ENOUGH = 0.8
"""Share of the fullest gather's traces that a sampled gather has."""
NEAR_SHARE = 0.25
"""Of the offsets, on which the first reflection is picked."""
TOP_SHARE = {"plane-wave": 0.5, "pseudo-depth": 0.8}
"""Of the first reflection's time, above which nothing generates. Intercept times shrink with
slowness, and the water may be shallower between the traces that were looked at."""
HORIZON_SLOWNESSES = 33
"""At which a horizon's intercept time is worked out."""
KEY_REMEDY = "name the header word that tells gathers apart with --key"


class GatherGeometry(Geometry):
    unit = "gathers"
    has_moveout = True
    couples_traces = True

    @cached_property
    def gathers(self) -> list[np.ndarray]:
        """Each gather's traces in order of offset, so that neighbours share matching windows."""
        offsets = self.survey.offsets
        gathers = [x[np.argsort(offsets[x], kind="stable")] for x in self.survey.gathers]
        if (largest := max(map(len, gathers))) > LARGEST_GATHER:
            raise InputError(
                f"a gather has {largest} traces, and {LARGEST_GATHER} can be processed together; "
                f"{KEY_REMEDY}"
            )
        return gathers

    @cached_property
    def rows(self) -> int:
        return max(map(len, self.gathers))

    @cached_property
    def grid(self) -> tuple[float, float]:
        """The usual offset spacing, and the longest offset."""
        offsets, live = self.survey.offsets, self.survey.live
        fullest = sorted(self.gathers, key=lambda x: live[x].sum())[-SAMPLE_GATHERS:]
        spreads = [offsets[x[live[x]]] for x in fullest]
        spacings = [offset_spacing(x) for x in spreads if len(np.unique(np.abs(x))) > 1]
        if not spacings:
            raise InputError(
                f"no gather holds two different offsets; {KEY_REMEDY}, or use --mode 1d on a stack"
            )
        return float(np.median(spacings)), float(np.abs(offsets[live]).max())

    def pieces(self, parameters: Parameters, chunk: int | None) -> list[Panels]:
        step = max((chunk or 0) // self.rows, 1)
        filled = with_near_offsets(self.survey, self.gathers) if self.survey.in_line else {}
        whole = [x for i, x in enumerate(self.gathers) if i not in filled]
        pieces = [
            Panels.of(padded(whole[i : i + step], self.rows)) for i in range(0, len(whole), step)
        ]
        for number, traces in filled.items():
            panel = padded([traces], self.rows)
            pieces.append(Panels.of(panel, np.isin(panel, self.gathers[number])))
        return pieces

    def leaders(self, traces: np.ndarray) -> np.ndarray:
        return self._nearest[traces]

    def _as_predicted(self, parameters: Parameters, traces: np.ndarray, times: Any) -> Any:
        assert parameters.c0
        if parameters.domain != "pseudo-depth":
            flattest = min(MAX_SINE / parameters.c0, parameters.max_slowness or np.inf)
            slownesses = np.linspace(0, flattest, HORIZON_SLOWNESSES)
            times = self.horizons.intercepts(parameters, traces, times, slownesses)
        return super()._as_predicted(parameters, traces, times)

    @cached_property
    def _nearest(self) -> np.ndarray:
        """For each trace, the live one of least offset in its gather."""
        distances = np.where(self.survey.live, np.abs(self.survey.offsets), np.inf)
        nearest = np.zeros(self.survey.count, int)
        for traces in self.gathers:
            nearest[traces] = traces[distances[traces].argmin()]
        return nearest

    def separate(self, parameters: Parameters, piece: Panels, traces: Any) -> Separation:
        options = self.series_options(parameters)
        options |= parameters.given("c0", "domain", "max_slowness", "max_wavenumber")
        options |= parameters.given("radiation", "slowness_gains")
        options["reference"] = reference_medium(parameters)

        def separate_one(gather: Any, offsets: Any, own: dict[str, Any]) -> Separation:
            spread = self._spread(parameters, offsets)
            surface = surface_events(parameters, gather, **spread)
            cleaned = surface.taken_from(gather)
            prediction = predict_15d(cleaned, full_output=True, **spread, **options | own)
            return Separation(surface, prediction)

        own = self.trace_options(parameters, self.leaders(piece.traces)[piece.rows[:, 0]])
        gathers = piece.laid_out(traces), self._offsets(piece), own
        surface, prediction = mapped(on_devices, separate_one, *gathers)
        prediction = replace(prediction, multiples=piece.collected(prediction.multiples))
        return Separation(jax.tree.map(piece.collected, surface), prediction)

    def defaults(self, parameters: Parameters, spectrum: Spectrum) -> Parameters:
        return parameters.filled(source="point", domain="plane-wave")

    def limits(self, parameters: Parameters, live: np.ndarray, traces: np.ndarray) -> Parameters:
        assert parameters.c0 and parameters.epsilon and parameters.domain
        offsets = np.abs(self.survey.offsets[live])
        near = offsets <= np.quantile(offsets, NEAR_SHARE)
        first = first_reflection(traces[near], offsets[near], self.dt, parameters.c0)
        top = max(TOP_SHARE[parameters.domain] * first - parameters.epsilon, 0.0)
        slowness = flattest_slowness(first, self.grid[1], parameters.c0)
        return parameters.filled(generators=(top, self.length), max_slowness=slowness)

    def wavelet_sample(self, live: np.ndarray) -> Panels:
        has_signal = np.zeros(self.survey.count, bool)
        has_signal[live] = True
        usable = [x for x in self.gathers if has_signal[x].any()]
        fullest = max(map(len, usable))
        usable = [x for x in usable if len(x) >= FULL_ENOUGH * fullest]
        chosen = [usable[i] for i in spread_over(len(usable), SAMPLE_GATHERS)]
        return Panels.of(padded(chosen, self.rows))

    def matching_sample(self, parameters: Parameters, live: np.ndarray) -> Panels:
        return self.wavelet_sample(live)

    def scale_sample(self, parameters: Parameters, live: np.ndarray) -> Sections | None:
        """Those of the midpoint gathers in the middle of a line, if there are enough."""
        runs = Neighbourhood.of(self.survey).runs if parameters.merge else []
        full = [x for x in runs if len(x) >= FULL_ENOUGH * self.rows]
        fewest, most = SECTION_GATHERS
        most = min(most, len(full), SECTION_TRACES // self.rows)
        if most < fewest:
            return None
        first = (len(full) - most) // 2
        piece = Panels.of(padded(full[first : first + most], self.rows))
        along = Neighbourhood.of(self.survey).places[piece.traces]
        ends = np.stack([along, along + self.survey.offsets[piece.traces]])
        return Sections.nearest(piece, piece.keep, ends, self.grid[0])

    def clean(self, parameters: Parameters, piece: Panels, traces: np.ndarray) -> np.ndarray:
        def clean_one(gather: Any, offsets: Any) -> Any:
            spread = self._spread(parameters, offsets)
            return surface_events(parameters, gather, **spread).taken_from(gather)

        return on_devices(clean_one, piece.laid_out(traces), self._offsets(piece))

    def one_dimensional(
        self, parameters: Parameters, piece: Panels, cleaned: np.ndarray, spectrum: Spectrum
    ) -> np.ndarray:
        spread = self.spread_options(parameters, piece) | parameters.given("c0", "radiation")
        return steep_plane_waves(
            cleaned, spectrum, reference=reference_medium(parameters), **spread
        )

    def spread_options(self, parameters: Parameters, piece: Panels) -> dict[str, Any]:
        return self._spread(parameters, self._offsets(piece))

    def shown(self, most: int) -> Shown:
        """A few gathers side by side, each in order of offset."""
        live = self.survey.live
        gathers = [x[live[x]] for x in self.gathers if live[x].any()]
        chosen = spread_over(len(gathers), SHOWN_GATHERS)
        traces = np.concatenate([gathers[i] for i in chosen])
        traces = traces[spread_over(len(traces), most)]
        which = f", in {len(chosen)} of {len(gathers)} gathers" if len(gathers) > 1 else ""
        return Shown(traces, self.survey.offsets[traces], f"Offset (m){which}")

    def _offsets(self, piece: Panels) -> np.ndarray:
        survey, traces = self.survey, piece.traces
        offsets = np.where(survey.live[traces], survey.offsets[traces], 0)
        return piece.laid_out(offsets.astype(np.float32))

    def _spread(self, parameters: Parameters, offsets: Any) -> dict[str, Any]:
        return {"offsets": offsets, "grid": self.grid, "source": parameters.source}
