"""Taking the sea surface's ghosts and multiples out, in any geometry."""

from typing import Any, NamedTuple

import numpy as np

from issjax import preparation
from issjax.matching import subtract
from issjax.parameters import Parameters
from issjax.preparation.traces import keep_mute

GUARD = 1.3
"""The factor beyond a band-pass's outer corners from which nothing is let back in."""
SURFACE_WINDOW = 8, 12
"""Traces, and periods of the band's middle, over which surface multiples are matched."""


class SurfaceEvents(NamedTuple):
    """What the sea surface added, shaped like the data. A part that stays in them is None."""

    ghosts: Any = None
    """With all that a deconvolution after them takes away."""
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
    deghosted = data
    if parameters.deghost:
        deghosted = _within_band(parameters, preparation.deghost(data, **options), data)
    multiples = _surface_multiples(parameters, deghosted, options)
    if not parameters.deghost:
        return SurfaceEvents(None, multiples)
    if not parameters.deconvolves_last:
        return SurfaceEvents(data - deghosted, multiples)
    # Each trace gets a filter of its own, so the series, which needs one wavelet, comes first.
    rest = SurfaceEvents(None, multiples)
    deconvolved = _deconvolved(parameters, rest.taken_from(deghosted))
    return SurfaceEvents(rest.taken_from(data) - deconvolved, multiples)


def _within_band(parameters: Parameters, traces: Any, data: Any) -> Any:
    """`traces` without what lies outside the band-pass, and muted as `data` are.

    The edge of a mute puts a little energy there again, which deghosting lifts a hundredfold.
    Inside the outer corners nothing changes, so the wavelet is filtered only once.
    """
    if not parameters.bandpass:
        return traces
    assert parameters.dt
    low, _, _, high = parameters.bandpass
    corners = low / GUARD, low, high, min(high * GUARD, 0.5 / parameters.dt)
    return keep_mute(preparation.bandpass(traces, dt=parameters.dt, corners=corners), data)


def _surface_multiples(parameters: Parameters, deghosted: Any, options: dict[str, Any]) -> Any:
    wavelet = parameters.surface_wavelet or parameters.wavelet
    if not (parameters.surface_multiples and wavelet):
        return None
    series = options | parameters.given("radiation")
    multiples = preparation.surface_multiples(deghosted, wavelet=np.array(wavelet), **series)
    usual = "matched" if parameters.surface_wavelet else "direct"
    if (parameters.surface_subtraction or usual) == "direct":
        return multiples
    period = 2 / options["band"][1]
    window = SURFACE_WINDOW[0], SURFACE_WINDOW[1] * period
    matching = {"dt": options["dt"], "window": window, "filter_length": period}
    return subtract(deghosted, multiples, **matching).multiples


def _deconvolved(parameters: Parameters, data: Any) -> Any:
    assert parameters.dt and parameters.decon
    data = preparation.spiking_deconvolution(data, dt=parameters.dt, length=parameters.decon)
    if parameters.bandpass:  # again, since deconvolution lifts what it had taken out
        data = preparation.bandpass(data, dt=parameters.dt, corners=parameters.bandpass)
    return data
