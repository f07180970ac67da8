"""The RMS velocity function at each of a survey's traces."""

from dataclasses import dataclass

import numpy as np

from issjax.geometries.placing import Interpolator, matching_key
from issjax.geometries.survey import Survey
from issjax.parameters import Parameters
from issjax.parameters.velocities import unpacked


@dataclass(frozen=True, eq=False)
class VelocityField:
    functions: tuple[np.ndarray, ...]
    """For each location, rows of time and velocity."""
    interpolator: Interpolator
    places: np.ndarray
    """Of the survey's traces, `[trace, 1 or 2]`."""

    @classmethod
    def of(cls, parameters: Parameters, survey: Survey) -> "VelocityField":
        """From `velocity_field`, or else with `velocity` everywhere."""
        if not parameters.velocity_field:
            nowhere = np.zeros((survey.count, 1))
            return cls((np.array(parameters.velocity),), Interpolator(nowhere[:1]), nowhere)
        locations, functions = zip(*map(unpacked, parameters.velocity_field), strict=True)
        points = np.array(locations)
        live = {key: places[survey.live] for key, places in survey.places.items()}
        key = matching_key(points, parameters.velocity_key, live, "the velocity functions")
        return cls(functions, Interpolator(points), survey.places[key])

    def at(self, traces: np.ndarray, times: np.ndarray) -> np.ndarray:
        """`[trace, time]` in m/s. Each function is linear between its picks, and level beyond."""
        corners, shares = self.interpolator.weights(self.places[traces])
        used, index = np.unique(corners, return_inverse=True)
        sampled = np.array([np.interp(times, *self.functions[i].T) for i in used])
        return np.einsum("tc,tcs->ts", shares, sampled[index.reshape(corners.shape)])
