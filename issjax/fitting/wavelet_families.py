"""The ways in which a fit may change a wavelet's spectrum, from the stiffest to the freest."""

from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np

from issjax.arrays import hats

LEEWAY = 4
"""How far one step's gain at some frequency may depart from its mean gain."""
WATER_LEVEL = 0.03
"""Share of the wavelet's peak amplitude under which a change to it has little effect."""


@runtime_checkable
class Family(Protocol):
    """The ways in which a wavelet may change. `omega` is in radians a sample."""

    def filters(self, omega: np.ndarray, source: np.ndarray) -> np.ndarray:
        """[unknown, frequency]: how much each unknown adds to `ln(1 / W)`."""

    def moved(self, omega: np.ndarray, source: np.ndarray, step: np.ndarray) -> np.ndarray:
        """The spectrum `source` after a `step` of the unknowns."""


class Delay(NamedTuple):
    """A shift in time, with a change of scale and of phase if `scaled`."""

    scaled: bool

    def filters(self, omega: np.ndarray, source: np.ndarray) -> np.ndarray:
        constant = np.ones_like(omega)
        return np.array([1j * omega, constant, 1j * constant] if self.scaled else [1j * omega])

    def moved(self, omega: np.ndarray, source: np.ndarray, step: np.ndarray) -> np.ndarray:
        delay, weakening, phase = np.pad(step, (0, 3 - len(step)))
        return source * np.exp(-np.clip(weakening, -1, 1) - 1j * (delay * omega + phase))


class Gains(NamedTuple):
    """A complex gain on `1 / W`, linear between `knots`. One step can change it by any factor."""

    knots: np.ndarray

    def filters(self, omega: np.ndarray, source: np.ndarray) -> np.ndarray:
        shares = hats(omega, self.knots)
        return np.concatenate([shares, 1j * shares])

    def moved(self, omega: np.ndarray, source: np.ndarray, step: np.ndarray) -> np.ndarray:
        gain = 1 + step @ self.filters(omega, source)
        # Where nothing matches, the gain would fall to zero and the wavelet grow without limit.
        usual = np.average(np.abs(gain), weights=np.abs(source) ** 2)
        size = np.clip(np.abs(gain), usual / LEEWAY, usual * LEEWAY)
        return source / size * np.exp(-1j * np.angle(gain))


class Taps(NamedTuple):
    """Pulses added at `lags` in samples. `pulse` is their amplitude from 0 Hz to Nyquist."""

    lags: np.ndarray
    pulse: np.ndarray

    def filters(self, omega: np.ndarray, source: np.ndarray) -> np.ndarray:
        power = np.abs(source) ** 2
        inverse = source.conj() / (power + WATER_LEVEL**2 * power.max())
        return -self._pulses(omega) * inverse

    def moved(self, omega: np.ndarray, source: np.ndarray, step: np.ndarray) -> np.ndarray:
        return source + step @ self._pulses(omega)

    def _pulses(self, omega: np.ndarray) -> np.ndarray:
        amplitude = np.interp(omega, np.linspace(0, np.pi, len(self.pulse)), self.pulse)
        return amplitude * np.exp(-1j * np.outer(self.lags, omega))
