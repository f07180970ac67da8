"""How the multiples' amplitudes go with slowness, tried on whole gathers.

A wavelet is fitted on steep waves. Flatter ones may hold stronger or weaker multiples than it
predicts: a dipole weakens them, and in a solid some of each reflection turns into shear.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from issjax.fitting.quietness import Quietness
from issjax.fitting.scale import STIFFNESS
from issjax.geometries.panels import Panels
from issjax.parameters import Parameters
from issjax.workflow.sample import Sample

HATS = np.array([[1.0, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 1]])
"""Gains on steep, middling and flat waves: at sines of 0, a third, and two thirds or more."""
DIPOLE_RISE = 1.25
"""Taken for a monopole's, a dipole's multiples need the gain `1 / cos^2`: 1.8 on the flat waves."""
GAIN_LIMITS = 0.0, 3.0
MARGIN_DB = 0.1
"""By which three more gains must make the gather quieter."""


@dataclass(frozen=True, eq=False)
class SlownessTrials:
    """Predictions for one gather. They are the job's own, so they share its compiled program."""

    parameters: Parameters
    sample: Sample
    piece: Panels

    @classmethod
    def of(cls, parameters: Parameters, sample: Sample) -> "SlownessTrials | None":
        """None unless the job is all-orders on plane waves."""
        if parameters.domain != "plane-wave" or parameters.method not in (None, "all-orders"):
            return None
        if parameters.order:
            return None
        traces = sample.undone(parameters, sample.live)
        tried = sample.geometry.limits(parameters.filled(method="all-orders"), sample.live, traces)
        middle = sample.piece.traces[[len(sample.piece.traces) // 2]]
        return cls(tried, sample, sample.geometry.matching_sample(tried, middle))

    @cached_property
    def gain_db(self) -> float:
        quietness, multiples = self._plain
        return quietness.gain_db(multiples)

    def suggests_dipole(self) -> bool:
        steep, _, flat = self._best_weights(self._by_slowness)
        return flat > DIPOLE_RISE * steep

    def best_gains(self) -> np.ndarray | None:
        """`slowness_gains` in one row or two, or None if none would help."""
        multiples, parts = self._plain[1], self._by_slowness
        weights = self._best_weights(parts)
        gain_db = self._gain_db(parts)
        if gain_db < self._gain_db(multiples[None]) + MARGIN_DB:
            return None
        # Telling generators apart doubles the series' cost, so it must earn its place again.
        deeper = np.array([self._predicted(np.array([0 * hat, hat])) for hat in HATS])
        # In this order the ties between neighbours join the two rows at their steep ends.
        both = np.concatenate([(parts - deeper)[::-1], deeper])
        if self._gain_db(both) < gain_db + MARGIN_DB:
            return weights[None] @ HATS
        first, rest = self._best_weights(both).reshape(2, -1)
        return np.array([first[::-1], rest]) @ HATS

    def _best_weights(self, parts: np.ndarray) -> np.ndarray:
        return self._plain[0].best_weights(parts, STIFFNESS / len(parts) ** 2).clip(*GAIN_LIMITS)

    def _gain_db(self, parts: np.ndarray) -> float:
        return self._plain[0].gain_db(np.tensordot(self._best_weights(parts), parts, 1))

    @cached_property
    def _plain(self) -> tuple[Quietness, np.ndarray]:
        data, multiples = self._tried(self.parameters)
        return Quietness(data, self.sample.spectrum), multiples

    @cached_property
    def _by_slowness(self) -> np.ndarray:
        """The multiples that each of the `HATS` passes."""
        middling, flat = (self._predicted(hat[None]) for hat in HATS[1:])
        return np.array([self._plain[1] - middling - flat, middling, flat])

    def _predicted(self, gains: np.ndarray) -> np.ndarray:
        return self._tried(self.parameters.changed(slowness_gains=gains.tolist()))[1]

    def _tried(self, parameters: Parameters) -> tuple[np.ndarray, np.ndarray]:
        """The gather and its multiples, padded as the job pads them."""
        data, prediction = self.sample.tried(parameters, self.piece)
        multiples = np.asarray(prediction.multiples, float)
        return self.piece.laid_out(data), self.piece.laid_out(multiples)
