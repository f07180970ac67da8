"""The model of how the data were made, and the unknowns by which a fit may change it.

The data are `G(t, f) b`, with b the earth's reflection response and

    log G = log W(f) + P log t + c(t) - pi f t / Q.

A multiple is G times a product of three factors of `data / G`, so the multiples that the data hold
fix G, its scale included. Every member of a `Model` enters linearly or as a logarithm, so that a
change of it is a sum of terms. With multiples at a share s of the energy and N independent samples,
each free term leaves about `1 / (N s)` of them. So the terms are few, and each has a prior.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.fft import next_fast_len

from issjax.arrays import hats
from issjax.fitting.signals import tukey
from issjax.fitting.spectrum import Spectrum

DECIBELS = 20 / math.log(10)
LARGEST_POWER, LEAST_Q, LARGEST_Q = 5.0, 10.0, 1e4
EDGE_FLOOR = 0.05
"""Share of the wavelet's peak under which the place of a band's edge does not matter."""
GAIN_KNOTS, SPECTRAL_KNOTS, FINE_SPECTRAL_KNOTS = 9, 5, 16


@dataclass(frozen=True, eq=False)
class Model:
    """All that lies between the earth's response and the data, and how it is undone."""

    dt: float
    source: np.ndarray
    """A first wavelet, whose phase and length are kept."""
    colour: np.ndarray
    """The logarithm of a filter on it, at even steps from 0 Hz to Nyquist.
    Only the sea surface's multiples need its imaginary part, the phase."""
    knots: np.ndarray
    """The times of `gain_curve`."""
    gain_curve: np.ndarray
    """c(t)."""
    gain: float
    """P."""
    loss: float
    """1 / Q."""
    log_epsilon: float
    log_water_level: float
    longest_epsilon: float
    """That the compiled prediction allows."""
    least_water_level: float
    """The noise's. A fit predicts from denoised traces, and the job has to do without."""
    first_break: float = 0.0
    log_strength: float = 0.0
    """Of a factor on the multiples, for what other processing has taken from them."""
    slowness_gains: np.ndarray = field(default_factory=lambda: np.ones((2, 4)))
    """Factors on the multiples of plane waves, as the parameter of that name."""
    log_gradient: float = 0.0
    log_spread: float = 0.0
    log_velocity: float = 0.0
    """Of factors on a guessed stacking: see `fitting.stacking`."""
    log_depths: np.ndarray = field(default_factory=lambda: np.zeros(2))
    """Of factors on the source's and the receiver's depth."""

    @classmethod
    def of(cls, wavelet: np.ndarray, dt: float) -> "Model":
        """A wavelet alone: no gain, no absorption, and no limits on the series."""
        colour, knots = np.zeros(next_fast_len(2 * len(wavelet)) + 1), np.zeros(1)
        return cls(dt, wavelet, colour, knots, np.zeros(1), 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)

    @property
    def frequencies(self) -> np.ndarray:
        return np.linspace(0, 0.5 / self.dt, len(self.colour))

    @property
    def wavelet(self) -> np.ndarray:
        if not (np.ptp(self.colour) or self.colour.imag.any()):
            return self.source * math.exp(self.colour[0].real)
        size, length = 2 * (len(self.colour) - 1), len(self.source)
        filtered = np.fft.irfft(np.fft.rfft(self.source, size) * np.exp(self.colour))[:length]
        scaled = self.source * np.linalg.norm(filtered) / np.linalg.norm(self.source)
        return scaled + (filtered - scaled) * tukey(length, 0.25)

    @property
    def epsilon(self) -> float:
        return min(math.exp(self.log_epsilon), self.longest_epsilon)

    @property
    def water_level(self) -> float:
        return max(math.exp(self.log_water_level), self.least_water_level)

    @property
    def q(self) -> float:
        return max(1 / self.loss, LEAST_Q) if self.loss >= 1 / LARGEST_Q else math.inf

    def named(self) -> dict[str, Any]:
        """The recording and the limits of the series, as the parameters of those names."""
        curve = np.stack([self.knots, DECIBELS * self.gain_curve], 1)
        is_plain = not (self.gain or self.gain_curve.any()) and math.isinf(self.q)
        gains = self.slowness_gains.clip(0)
        gains = gains if np.ptp(gains, axis=0).any() else gains[:1]
        return {
            "slowness_gains": gains if (gains != 1).any() else None,
            "wavelet": self.wavelet,
            "gain": float(np.clip(self.gain, -LARGEST_POWER, LARGEST_POWER)),
            "gain_curve": None if is_plain else curve,
            "q": self.q,
            "epsilon": self.epsilon,
            "water_level": self.water_level,
            "first_break": self.first_break,
            "strength": math.exp(self.log_strength) if self.log_strength else None,
        }

    def moved(self, terms: "list[Term]", weights: np.ndarray) -> "Model":
        """This model plus the weighted sum of `terms`."""
        if not weights.any():
            return self
        values: dict[str, Any] = {}
        for term, weight in zip(terms, weights, strict=True):
            for name, change in term.changes.items():
                values[name] = values.get(name, getattr(self, name)) + weight * change
        return replace(self, **values)


class Term(NamedTuple):
    """One number that a fit may change."""

    unknown: str
    """The terms of one unknown are freed together."""
    prior: float
    """The standard deviation of its weight."""
    changes: dict[str, Any]
    """What a weight of 1 adds to members of the `Model`."""


def recording_terms(model: Model, spectrum: Spectrum, pivot: float) -> list[Term]:
    """The terms of `log G`, and the two limits of the series. `spectrum` is the data's.

    Gain and absorption leave G as it is at the time `pivot`, which keeps them apart from the scale.
    """
    f, centre = model.frequencies, spectrum.centre
    in_band = np.minimum(f, spectrum.band[1])
    knots = spectrum.knots(SPECTRAL_KNOTS)
    tilt = np.log(np.clip(f, knots[0], spectrum.band[1]) / centre)
    broad = hats(f, knots)
    fine = hats(f, spectrum.knots(FINE_SPECTRAL_KNOTS))
    # W(f / (1 + a)) moves the band's edges, and its logarithm is about -a dlog W / dlog f.
    amplitude = np.abs(np.fft.rfft(model.source, 2 * len(f) - 2))
    widening = -f * np.gradient(np.log(np.hypot(amplitude / amplitude.max(), EDGE_FLOOR)), f)
    upper = hats(f, knots[[0, -1]])[1]
    absorption = {"loss": 1.0, "colour": np.pi * pivot * in_band}
    restored = absorption | {"gain_curve": np.pi * centre * (model.knots - pivot)}
    return [
        Term("scale", 0.5, {"colour": np.ones_like(f)}),
        Term("spectrum", 0.15, {"colour": tilt}),
        *(Term("spectrum", 0.06, {"colour": widening * x}) for x in (1 - upper, upper)),
        *(Term("spectrum", 0.1, {"colour": x}) for x in broad),
        *(Term("fine spectrum", 0.15, {"colour": x}) for x in fine),
        Term("gain", 0.7, {"gain": 1.0, "colour": -math.log(pivot)}),
        *(Term("gain curve", 0.18, {"gain_curve": x}) for x in np.eye(len(model.knots))),
        Term("absorption", 0.004, absorption),
        Term("absorption under a gain", 0.004, restored),
        Term("epsilon", 0.34, {"log_epsilon": 1.0}),
        Term("water level", 0.5, {"log_water_level": 1.0}),
        Term("strength", 0.5, {"log_strength": 1.0}),
    ]


def slowness_terms() -> list[Term]:
    """Gains on the multiples of steep, middling and flat waves, then on all but the first
    reflector's. A dipole weakens flat waves, and in a solid some of each turns into shear."""
    knots = np.array([[1.0, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 1]])
    return [
        *(Term("slownesses", 0.5, {"slowness_gains": np.array([x, x])}) for x in knots),
        *(Term("generators", 0.5, {"slowness_gains": np.array([0 * x, x])}) for x in knots),
    ]


def sea_terms(model: Model, spectrum: Spectrum, depths: Sequence[bool]) -> list[Term]:
    """The terms of `log W` with its phase, and those of the two `depths` that are in doubt."""
    f, centre = model.frequencies, spectrum.centre
    tilt = np.log(np.clip(f, centre / 10, spectrum.band[1]) / centre)
    broad = hats(f, spectrum.knots(SPECTRAL_KNOTS))

    def complex_gains(unknown: str, prior: float, shapes: np.ndarray) -> list[Term]:
        return [Term(unknown, prior, {"colour": x}) for x in (*shapes, *(1j * shapes))]

    return [
        Term("delay", 0.3 / centre, {"colour": -2j * np.pi * f}),
        *complex_gains("scale", 1.0, np.ones((1, len(f)))),
        # Spreading in 2D or 3D tilts the data's spectrum against the source's.
        Term("tilt", 0.7, {"colour": tilt}),
        *complex_gains("spectrum", 0.15, broad),
        *(Term("depths", 0.1, {"log_depths": x}) for x in np.eye(2)[list(depths)]),
    ]
