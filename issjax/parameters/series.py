"""Which terms of the series are summed, and over what."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from issjax.parameters.declaration import (
    NOT_NEGATIVE,
    POSITIVE,
    RISING,
    UNDER_NYQUIST,
    WITHIN_TRACE,
    Condition,
    Pair,
    Rule,
    Varies,
    parameter,
)
from issjax.parameters.kinds import is_traced
from issjax.parameters.limits import LIMITS

Method = Literal["attenuator", "series", "higher-order", "eliminator", "all-orders", "pip", "ppi"]
NOT_FOR_REFLECTIVITY = "method", "order", "generators", "subevents", "domain"
HIGHEST_ORDER, MOST_ITERATIONS = 31, 1000
ORDER = Rule(
    lambda order, _: order in range(3, HIGHEST_ORDER + 1, 2), f"be odd, from 3 to {HIGHEST_ORDER}"
)
ONE_CYCLE = Rule(
    lambda band, record: band[1] * record.length >= 1,
    "be in hertz, and reach one cycle in the trace's {length:g} s",
)


@dataclass(frozen=True)
class SeriesStage:
    method: Method | None = parameter(
        "Which terms of the series to sum.",
        default="all-orders if the wavelet's scale is known, else attenuator",
        unit="",
        needed=True,
    )
    order: int | None = parameter(
        "Last term of the series method.",
        default="5",
        metavar="N",
        rules=(ORDER,),
        used=Condition(lambda p: p.method == "series", "with --method series"),
    )
    iterations: int | None = parameter(
        "Of all-orders: passes over a trace, or on a line for each output time.",
        default="2; 1 on a line; 10 for the reflectivity",
        metavar="N",
        rules=(POSITIVE, Rule(lambda n, _: n <= MOST_ITERATIONS, f"not pass {MOST_ITERATIONS}")),
        used=Condition(lambda p: p.method == "all-orders", "with --method all-orders"),
    )
    epsilon: float | None = parameter(
        "Shortest multiple period.",
        default="the wavelet's length",
        metavar="SECONDS",
        unit="s",
        rules=(POSITIVE, WITHIN_TRACE),
        needed=True,
        traced=True,
        varies=Varies.TIME,
    )
    max_epsilon: float | None = parameter(
        "A bound on epsilon, under which all values share one compiled program. A traced "
        "epsilon needs it, and is clipped to it.",
        kw_only=True,
        flag=False,
        rules=(POSITIVE, WITHIN_TRACE),
    )
    strength: float | None = parameter(
        "A factor on the predicted multiples.",
        kw_only=True,
        default="1",
        flag=False,
        rules=(Rule(lambda factor, _: math.isfinite(factor), "be finite"),),
        traced=True,
        varies=Varies.TIME,
    )
    taper: float | None = parameter(
        "Width of the mask's ramp; 0 is hard.",
        default="epsilon",
        metavar="SECONDS",
        unit="s",
        rules=(NOT_NEGATIVE,),
    )
    band: Pair | None = parameter(
        "Frequencies computed, in hertz.",
        default="from the data",
        metavar="LOW HIGH",
        unit="Hz",
        rules=(RISING, UNDER_NYQUIST, ONE_CYCLE),
        needed=True,
    )
    generators: Pair | None = parameter(
        "Times or horizons between which multiples reflect downward.",
        default="all",
        needed=lambda p: p.mode == "1.5d",
        **LIMITS,
    )
    subevents: Pair | None = parameter(
        "Times or horizons between which multiples reflect upward.",
        kw_only=True,
        default="all",
        modes=("1d", "cube", "1.5d"),
        **LIMITS,
    )

    @property
    def longest_epsilon(self) -> float | None:
        """A plain number that epsilon nowhere exceeds, or None if none is known."""
        if self.max_epsilon or self.epsilon is None or is_traced(self.epsilon):
            return self.max_epsilon
        return float(np.max(self.epsilon))
