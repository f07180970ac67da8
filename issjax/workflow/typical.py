"""Choosing parameters where some that were given vary along the survey.

The fit knows one wavelet, gain, Q and epsilon. It is shown typical ones, and traces that are made
to suit them. The user's fields then return to their places.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from issjax.devices import by_traces
from issjax.geometries.base import Geometry
from issjax.matching import live_samples
from issjax.parameters import Parameters
from issjax.parameters.declaration import Varies
from issjax.parameters.field import Field
from issjax.parameters.table import DECLARED
from issjax.transforms.recording import LEVEL_SECONDS
from issjax.transforms.shaping import reshaped
from issjax.workflow.steps.conditioning import mended


@dataclass(frozen=True, eq=False)
class Typical:
    """The uniform survey that stands in for one with the fields in `asked`."""

    asked: Parameters
    geometry: Geometry

    @cached_property
    def fields(self) -> dict[str, Field]:
        given = self.asked.given()
        return {k: x for k, x in given.items() if isinstance(x, Field) and DECLARED[k].varies}

    @cached_property
    def parameters(self) -> Parameters:
        return self.asked.changed(**{k: _typical(k, x.values) for k, x in self.fields.items()})

    def traces(self, indices: np.ndarray, data: np.ndarray) -> np.ndarray:
        """`data`, the recorded samples of `indices`, with the typical gain and wavelet."""
        if not self.fields.keys() & {"gain", "wavelet"}:
            return data
        geometry, typical = self.geometry, self.parameters
        data = mended(self.asked, geometry.survey, indices, data)  # or blemishes would be smeared
        times = geometry.t0[indices, None] + geometry.dt * np.arange(data.shape[1])
        times = np.maximum(times, LEVEL_SECONDS)
        powers = geometry.fields.rows("gain", self.asked.gain or 0.0, indices)
        plain = np.where(geometry.survey.live[indices, None], data, 0) / times ** powers[:, None]
        plain = plain.astype(data.dtype)
        if "wavelet" in self.fields:
            own = geometry.fields.rows("wavelet", self.asked.wavelet, indices)
            shared = np.broadcast_to(np.array(typical.wavelet), own.shape)
            plain = by_traces(reshaped, plain, own, shared) * by_traces(live_samples, plain)
        return (plain * times ** (typical.gain or 0.0)).astype(data.dtype)

    def restored(self, chosen: Parameters) -> Parameters:
        """`chosen`, with the fields in place of their typical values."""
        values: dict[str, Any] = dict(self.fields)
        if "epsilon" in values:
            values["max_epsilon"] = self.asked.max_epsilon
        if "wavelet" in values and chosen.wavelet != self.parameters.wavelet:
            # The rest was fitted with a corrected scale, which every wavelet must share.
            fitted, given = (np.linalg.norm(x.wavelet or 1) for x in (chosen, self.parameters))
            values["wavelet"] = values["wavelet"].values * (fitted / given)
        return chosen.changed(**values)


def _typical(name: str, values: np.ndarray) -> Any:
    """The median value; of wavelets, whose mean might cancel, the one of median energy."""
    if DECLARED[name].varies is not Varies.LAG:
        return float(np.quantile(values, 0.5, method="nearest"))
    wavelets = values.reshape(-1, values.shape[-1])
    return wavelets[np.argsort((wavelets**2).sum(1))[len(wavelets) // 2]]
