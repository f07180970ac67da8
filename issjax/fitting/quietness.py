"""Judging a subtraction when the primaries are unknown."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from issjax.fitting.spectrum import Spectrum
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
        self.live = np.asarray(live_samples(data))
        self._width = 0.5 / spectrum.centre / spectrum.dt
        self._floor = FLOOR * np.mean(self.data**2)

    def gain_db(self, multiples: np.ndarray) -> float:
        """How much quieter the data become when `multiples` are taken away."""
        quieter = self._power(self.data) / self._power(self.data - multiples * self.live)
        return float(10 * np.log10(quieter[self.live]).mean())

    def best_weights(self, parts: np.ndarray, stiffness: float) -> np.ndarray:
        """Weights of `parts` whose sum is best taken away; `stiffness` ties neighbours together."""
        rows = parts.reshape(len(parts), -1)
        bend = np.diff(np.eye(len(parts)), axis=0)
        weights = np.zeros(len(parts))
        for _ in range(REWEIGHTINGS):
            trust = self.live / self._power(self.data - np.tensordot(weights, parts, 1))
            weighted = rows * trust.ravel()
            normal = weighted @ rows.T
            normal += stiffness * np.trace(normal) * bend.T @ bend
            weights = np.linalg.lstsq(normal, weighted @ self.data.ravel())[0]
        return weights

    def _power(self, traces: np.ndarray) -> np.ndarray:
        return gaussian_filter1d(traces**2, self._width) + self._floor
