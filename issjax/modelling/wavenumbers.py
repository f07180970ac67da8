"""The reflectivity method's sum over horizontal wavenumber, from plane waves to a gather."""

import math
from typing import Any

import numpy as np
from scipy.special import j0

from issjax.arrays import is_concrete
from issjax.errors import InputError
from issjax.modelling.recording import NEGLIGIBLE, Spectrum, Surface

MOST_PLANE_WAVES = 100_000_000


def wavenumber_sum(
    offsets: Any,
    velocities: np.ndarray,
    floor: float,
    *,
    source: str,
    surface: Surface,
    spectrum: Spectrum,
    dt: float,
    duration: float,
) -> tuple[np.ndarray, np.ndarray]:
    """Wavenumbers in radians a metre, and the `[offset, wavenumber]` weights that sum them.

    `floor` is the depth of the first interface. `duration` is that of the record and the wavelet
    together, in seconds.
    """
    offsets = np.asarray(offsets, float)
    if offsets.ndim != 1 or not offsets.size or not np.isfinite(offsets).all():
        raise InputError(f"offsets must be a list of finite distances; got shape {offsets.shape}")
    surface.check(floor)

    # Sampling k repeats the source along the line: keep its copies out of the record.
    step = np.pi / (np.abs(offsets).max() + velocities.max() * duration)
    # Past the first layer's own wavenumber, waves die out on the way to the first interface.
    path = 2 * floor - (sum(surface.depths) if is_concrete(surface) else 0)
    largest = math.hypot(abs(spectrum.omega[-1]) / dt / velocities[0], math.log(NEGLIGIBLE) / path)
    count = math.ceil(largest / step)
    if count * max(spectrum.live, len(offsets)) > MOST_PLANE_WAVES:
        raise InputError(
            f"the gather needs {count} wavenumbers at {spectrum.live} frequencies, too many; "
            "check the units, or use fewer samples, nearer offsets or a thicker first layer"
        )
    k = step * (np.arange(count) + 0.5)
    if source == "line":
        return k, np.cos(np.outer(offsets, k)) * step / np.pi
    weights = j0(np.outer(offsets, k)) * k * step / (2 * np.pi)
    weights[:, 0] *= 11 / 12  # the midpoint rule's end correction, as k J0 has a slope at 0
    return k, weights
