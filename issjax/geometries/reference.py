"""The reference medium that a velocity function describes."""

import numpy as np

from issjax.parameters import Parameters
from issjax.transforms.reference import Reference


def reference_medium(parameters: Parameters) -> Reference | None:
    """By Dix's formula, from `c0` at the surface. None without a velocity function."""
    if not parameters.velocity:
        return None
    times, velocities = np.array(parameters.velocity).T
    below = times > 0
    surface = parameters.c0 or velocities[0]
    if not below.any():
        return Reference((0.0,), (float(surface),))
    return Reference.from_rms(np.r_[0, times[below]], np.r_[surface, velocities[below]])
