"""Taking the sea surface's ghosts and multiples out, in any geometry."""

from typing import Any, NamedTuple

import numpy as np

from issjax import preparation
from issjax.matching import subtract
from issjax.parameters import Parameters

SURFACE_WINDOW = 8, 12
"""Traces, and periods of the band's middle, over which surface multiples are matched."""


class SurfaceEvents(NamedTuple):
    """What the sea surface added, shaped like the data. A part that stays in them is None."""

    ghosts: Any = None
    multiples: Any = None

    def taken_from(self, data: Any) -> Any:
        for part in self:
            data = data if part is None else data - part
        return data


def surface_options(parameters: Parameters) -> dict[str, Any]:
    depths = {"source_depth": 0.0, "receiver_depth": 0.0}
    return depths | parameters.given(*depths, "dt", "c0", "band")


def surface_events(parameters: Parameters, data: Any, **spread: Any) -> SurfaceEvents:
    """As far as `parameters` go. `spread` tells `preparation` the geometry of `data`."""
    options = surface_options(parameters) | spread
    events = SurfaceEvents()
    if parameters.deghost:
        events = SurfaceEvents(data - preparation.deghost(data, **options))
    wavelet = parameters.surface_wavelet or parameters.wavelet
    if not (parameters.surface_multiples and wavelet):
        return events
    deghosted = events.taken_from(data)
    multiples = preparation.surface_multiples(deghosted, wavelet=np.array(wavelet), **options)
    if parameters.surface_wavelet:
        period = 2 / options["band"][1]
        window = SURFACE_WINDOW[0], SURFACE_WINDOW[1] * period
        matching = {"dt": options["dt"], "window": window, "filter_length": period}
        multiples = subtract(deghosted, multiples, **matching).multiples
    return SurfaceEvents(events.ghosts, multiples)
