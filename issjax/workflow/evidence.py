"""How sure issjax is that the data hold internal multiples."""

import math
from dataclasses import dataclass

import numpy as np

from issjax.fitting.whitening import Agreement

SIGNIFICANT = 5.0
"""Standard deviations. Chance is measured on a few dozen lags, so its tails are heavy."""
FAINTEST_GAIN, FAINTEST_DB = 0.2, -28.0
"""Under both this share of the prediction and this of the energy, too little is left to remove."""
BOUND_ERRORS = 2.0
"""Standard deviations by which an upper bound lies above the estimate."""
UNSEEN_DB = 6.0
"""Added to a bound. An unfitted prediction sees 0 to 11 dB less than modelled stacks hold."""
USELESS_BOUND_DB = -10.0
"""Few stacks hold more, so a bound above this does not make them clean."""


@dataclass(frozen=True)
class Evidence:
    found: bool
    significance: float
    """The prediction's correlation with the data, in standard deviations of chance."""
    share_db: float
    """The multiples' share of the data's energy; if they were not found, an upper bound on it."""

    @classmethod
    def of(cls, agreement: Agreement, predicted: float, found: bool | None = None) -> "Evidence":
        """`predicted` is the prediction's share of the energy. `found` overrides the test."""
        gain = max(agreement.gain, 0)
        if found is None:
            worth_it = gain > FAINTEST_GAIN or _decibels(gain**2 * predicted) > FAINTEST_DB
            found = agreement.significance >= SIGNIFICANT and worth_it
        if not found:
            gain = (gain + BOUND_ERRORS * agreement.error) * 10 ** (UNSEEN_DB / 20)
        share = min(gain**2 * predicted, 1) if math.isfinite(gain) else 1
        return cls(bool(found), float(agreement.significance), _decibels(share))

    def __str__(self) -> str:
        chance = f"{self.significance:.1f} standard deviations of chance"
        share = f"{self.share_db:.0f} dB ({10 ** (self.share_db / 10) * 100:.2g}%) of the energy"
        if self.found:
            return f"multiples found, at {chance}; they hold {share}"
        if self.significance >= SIGNIFICANT:
            return f"multiples too faint to remove, at {chance}; the data are clean to {share}"
        if self.share_db > USELESS_BOUND_DB:
            return f"no multiples found ({chance}), but these data are too few to rule them out"
        return f"no multiples found ({chance}); the data are clean of them to {share}"


def energy_share(multiples: np.ndarray, data: np.ndarray) -> float:
    energy = np.sum(data.astype(float) ** 2)
    return float(np.sum(multiples.astype(float) ** 2) / energy) if energy else 0.0


def _decibels(share: float) -> float:
    return 10 * math.log10(share + 1e-30)
