"""How sure issjax is that the data hold internal multiples."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from issjax.fitting.detection import Detection, Sighting

SIGNIFICANT = 5.0
"""Standard deviations. Chance is measured on a few dozen lags, so its tails are heavy."""
FAILED = -4.0
"""Multiples cannot have the wrong sign, so a test that finds this has seen something else."""
USELESS_BOUND_DB = -10.0
"""Few data hold more, so a bound above this says nothing."""
UNPREDICTED_DB = 1.0
"""A fitted prediction holds about four fifths of the multiples' energy."""
UNSEARCHED_DB = 6.0
"""The search's own prediction, which fits nothing, holds about a quarter of it."""
LOOKED_FOR = "those of flat layers, on time or delayed and dulled as by stacking"
PLANTED = "planted ones, also moved as by gentle dip,"


@dataclass(frozen=True)
class WindowEvidence:
    """The search's finding between two times in seconds, as in `Evidence`."""

    top: float
    bottom: float
    found: bool
    significance: float
    share_db: float


@dataclass(frozen=True)
class Evidence:
    found: bool
    significance: float
    """Of a search that fits nothing, in standard deviations of chance."""
    share_db: float
    """The multiples' share of the data's energy. If none were found, the share above which planted
    ones would have been, or 0 if no bound can be given."""
    windows: tuple[WindowEvidence, ...] = ()
    generators: tuple[float, float] | None = None
    """The times between which the multiples that were looked for turn downward."""

    @classmethod
    def of(
        cls, detection: Detection, times: np.ndarray, generators: tuple[float, float] | None
    ) -> Self:
        """`times` are those of the samples that were searched."""
        windows = tuple(
            WindowEvidence(
                float(times[top]), float(times[min(bottom, len(times) - 1)]), *_judged(x)
            )
            for top, bottom, x in detection.windows
        )
        return cls(*_judged(detection.whole), windows, generators)

    def confirmed(self, multiples: np.ndarray, data: np.ndarray) -> Self:
        """This evidence, once these `multiples` have been shown to be in `data`."""
        share = np.sum(multiples.astype(float) ** 2) / np.sum(data.astype(float) ** 2)
        share_db = min(_decibels(share) + UNPREDICTED_DB, 0.0)
        # The search may have seen late multiples that the prediction does not hold.
        if self.found and share_db < self.share_db - UNSEARCHED_DB:
            share_db = self.share_db
        return replace(self, found=True, significance=abs(self.significance), share_db=share_db)

    def __str__(self) -> str:
        whose = ""
        if self.generators:
            whose = " from generators at {:.3g} to {:.3g} s".format(*self.generators)
        chance = f"{self.significance:.1f} standard deviations of chance"
        share = f"{self.share_db:.0f} dB ({10 ** (self.share_db / 10) * 100:.2g}%) of the energy"
        if self.found:
            how = (
                f"at {chance}"
                if self.significance >= SIGNIFICANT
                else "by the quiet that they fill"
            )
            return f"multiples found{whose}, {how}; they hold {share}"
        if self.significance < FAILED:
            return (
                f"no multiples found{whose}, but the test failed ({chance}): these data hold the "
                "opposite of its prediction, as evenly spaced beds can, so no bound is given"
            )
        if self.share_db == 0:
            return f"no multiples found{whose} ({chance}); the search cannot rule any out here"
        return (
            f"no multiples found{whose} ({chance}); looked for {LOOKED_FOR}, and {PLANTED} "
            f"would have shown above {share}"
        )

    def by_window(self) -> str:
        """The search's finding in each window of time, on one line."""

        def finding(window: WindowEvidence) -> str:
            if window.found:
                return f"found at {window.significance:.0f} deviations"
            return f"none above {window.share_db:.0f} dB" if window.share_db else "cannot tell"

        return "; ".join(f"{x.top:.2f} to {x.bottom:.2f} s, {finding(x)}" for x in self.windows)


def _judged(sighting: Sighting) -> tuple[bool, float, float]:
    """Whether multiples were found, the significance, and their share or its bound in decibels."""
    if sighting.significance >= SIGNIFICANT:
        return True, sighting.significance, min(_decibels(sighting.share) + UNSEARCHED_DB, 0.0)
    if sighting.on_time < FAILED:
        return False, sighting.on_time, 0.0
    bound_db = _decibels(sighting.bound)
    return False, sighting.significance, bound_db if bound_db < USELESS_BOUND_DB else 0.0


def _decibels(share: float) -> float:
    return 10 * math.log10(share + 1e-30)
