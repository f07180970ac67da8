"""The static shifts and the relief that trace headers record."""

import numpy as np

from issjax.io.geometry import HeaderGeometry, scaled, time_scalars

LEAST_RELIEF = 5.0
"""Metres. Less shifts a trace by under a sample or so."""


def pending_statics(geometry: HeaderGeometry) -> np.ndarray:
    """Seconds: each trace's source and receiver statics, less the total that is applied already."""
    words = geometry.words
    wanted, applied = words["sstat"].astype(float) + words["gstat"], words["tstat"]
    if np.array_equal(wanted[geometry.live], -applied[geometry.live]):
        applied = wanted  # some programs record the total with the other sign
    pending = np.where(wanted[geometry.live].any(), wanted - applied, 0)
    return geometry.live * scaled(pending, time_scalars(words, geometry.layout)) / 1000


def station_heights(geometry: HeaderGeometry) -> np.ndarray:
    """Metres: the sum of each trace's source's and receiver's heights above their datums."""
    words = {
        x: geometry.words[x].astype(float) for x in ("selev", "sdepth", "sdel", "gelev", "gdel")
    }
    source = words["selev"] - words["sdepth"] - words["sdel"]
    receiver = words["gelev"] - words["gdel"]
    return geometry.live * scaled(source + receiver, geometry.words["scalel"]) * geometry.unit


def unapplied_statics(geometry: HeaderGeometry) -> str | None:
    """A phrase for the statics or relief that the headers hold, with the flag that uses them."""
    statics = 1000 * pending_statics(geometry)[geometry.live]
    if np.ptp(statics):
        span = f"{statics.min():g} to {statics.max():g} ms"
        return f"statics of {span} that are not applied; --statics headers allows for them"
    relief = np.ptp(station_heights(geometry)[geometry.live])
    if relief > LEAST_RELIEF and not geometry.words["tstat"][geometry.live].any():
        return (
            f"relief of {relief:.3g} m at source and receiver together; "
            "--statics elevations allows for it"
        )
    return None
