"""A guess at how a stack was made, for the parts that the user has not stated.

What matters is little: how late stacking leaves a multiple, which follows from the velocity's rise
with time and the length of the spread, and the angles of the dips, from velocity over bin size. The
guess is a usual survey, and the fit changes it by three factors.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from issjax.fitting.model import Model, Term

FIRST_VELOCITY, BIN_SIZE = 1600.0, 20.0
"""In metres a second and metres: at the first reflection, and midway between the usual bins."""
RISE = 0.4
"""Of the interval velocity in each second, against `FIRST_VELOCITY`."""
SPREAD, NEAR_SHARE, STRETCH_MUTE = 0.45, 0.1, 0.3
"""The longest offset, against the path of a wave at `FIRST_VELOCITY` in the record's length."""
PICKS = 12


@dataclass(frozen=True)
class UsualStacking:
    """`known` holds the parameters that were stated. Times are in seconds."""

    known: Mapping[str, Any]
    first_arrival: float
    length: float

    def terms(self, dipping: bool) -> list[Term]:
        terms = []
        if "velocity" not in self.known:
            terms.append(Term("velocity gradient", 0.6, {"log_gradient": 1.0}))
        if not {"stack_offsets", "stack_angles"} & set(self.known):
            terms.append(Term("spread", 0.4, {"log_spread": 1.0}))
        if dipping and not {"velocity", "bin_size"} <= set(self.known):
            terms.append(Term("dip", 0.4, {"log_velocity": 1.0}))
        return terms

    @property
    def stretch(self) -> float:
        """The factor by which NMO has lengthened the wavelet of the first reflections."""
        if "stack_angles" in self.known:
            return float(np.mean(1 / np.cos(np.radians(np.linspace(*self.known["stack_angles"])))))
        # Stretch grows as the square of offset, up to the mute.
        return 1 + min(self.known.get("stretch_mute", STRETCH_MUTE), STRETCH_MUTE) / 2.5

    def named(self, model: Model) -> dict[str, Any]:
        """The stated parameters, and `model`'s guess at the rest."""
        # Only velocity over bin size counts, so whichever of them was not stated takes the factor.
        factor = math.exp(model.log_velocity)
        first = FIRST_VELOCITY * (factor if "bin_size" in self.known else 1)
        guess: dict[str, Any] = {"bin_size": BIN_SIZE / factor}

        times = np.linspace(0, self.length, 8 * PICKS + 1)[1:]
        below = np.maximum(times - self.first_arrival, 0)
        interval = first * (1 + RISE * math.exp(model.log_gradient) * below)
        rms = np.sqrt(np.cumsum(interval**2) / np.arange(1, len(times) + 1))
        guess["velocity"] = np.stack([times, rms], 1)[7::8]

        if "stack_angles" not in self.known:
            longest = SPREAD * first * self.length * math.exp(model.log_spread)
            guess["stack_offsets"] = NEAR_SHARE * longest, longest
        if not {"stack_offsets", "stack_angles"} & set(self.known):
            guess["stretch_mute"] = STRETCH_MUTE
        return guess | dict(self.known)
