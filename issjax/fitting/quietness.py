"""Judging a subtraction when the primaries are unknown."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from issjax.fitting.spectrum import Spectrum
from issjax.loudness import local_power, quieter_db
from issjax.matching import live_samples

FLOOR = 1e-3
"""Local power, against the data's mean, under which quieter counts for nothing."""
REWEIGHTINGS = 6


class Quietness:
    """The mean logarithm of a result's local power.

    Like the hybrid norm it lets strong primaries stand, but more firmly: clearing a quiet
    stretch of its multiples gains much, and shaving a primary gains next to nothing.
    """

    def __init__(self, data: np.ndarray, spectrum: Spectrum) -> None:
        self.data = np.asarray(data, float)
        self.live = np.asarray(live_samples(self.data != 0))
        self._box = 2 * int(0.5 / spectrum.centre / spectrum.dt) + 1
        self._floor = FLOOR * np.mean(self.data**2)

    def gain_db(self, multiples: np.ndarray) -> float:
        """How much quieter the data become when `multiples` are taken away."""
        result = self.data - multiples * self.live
        return float(quieter_db(self.data, result, self._box, self._floor)[self.live].mean())

    def best_gain(self, multiples: np.ndarray) -> float:
        """The factor on `multiples` that leaves the quietest result."""
        gain = 0.0
        for _ in range(REWEIGHTINGS):
            weighted = multiples * self.live / self._power(self.data - gain * multiples)
            gain = float(np.sum(weighted * self.data) / (np.sum(weighted * multiples) + 1e-300))
        return gain

    def best_locally(self, parts: np.ndarray, window: tuple[float, float]) -> np.ndarray:
        """The best sum of `parts` with weights that vary over Gaussian windows (traces, samples).

        It is a quick stand-in for `subtract` that needs no compiling. A sum that reverses the
        polarity of the first part is dropped: that is how primaries predict themselves.
        """
        parts = np.moveaxis(parts / (np.abs(parts).max() or 1), 0, -1)
        matched = np.zeros_like(self.data)
        for _ in range(REWEIGHTINGS // 2):
            weighted = parts * (self.live / self._power(self.data - matched))[..., None]
            normal = _blurred(weighted[..., None] * parts[..., None, :], window)
            normal += (0.01 * normal[..., 0, 0].mean() + 1e-300) * np.eye(parts.shape[-1])
            right = _blurred((weighted * self.data[..., None])[..., None], window)
            matched = np.sum(parts * np.linalg.solve(normal, right)[..., 0], -1)
            agreement = _blurred((matched * parts[..., 0])[..., None, None], window)[..., 0, 0]
            matched *= agreement > 0
        return matched * self.live

    def _power(self, traces: np.ndarray) -> np.ndarray:
        return local_power(traces, self._box, self._floor)


def _blurred(matrices: np.ndarray, window: tuple[float, float]) -> np.ndarray:
    """Gaussian smoothing of [..., trace, time, row, column], as two passes of a box."""
    for axis, width in zip((-4, -3), window, strict=True):
        for _ in range(2):
            matrices = uniform_filter1d(matrices, 2 * round(1.2 * width) + 1, axis, mode="constant")
    return matrices
