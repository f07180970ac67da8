"""How the predicted multiples are taken from the data."""

from dataclasses import dataclass
from typing import Literal

from issjax.parameters.declaration import (
    NOT_NEGATIVE,
    POSITIVE,
    WITHIN_TRACE,
    Condition,
    Pair,
    Rule,
    parameter,
)

MATCHED = Condition(lambda p: p.subtraction == "matched", "with --subtraction matched")
WINDOW = Rule(
    lambda w, record: w[0] >= 0 and w[1] >= record.dt,
    "be traces, 0 or more, then seconds, a sample or more",
)
MOST_TAPS = 511
TAPS = Rule(
    lambda length, record: length < MOST_TAPS * record.dt, f"span fewer than {MOST_TAPS} samples"
)


@dataclass(frozen=True)
class SubtractionStage:
    subtraction: Literal["matched", "direct"] | None = parameter(
        "With or without matching filters.", default="from the data", unit="", needed=True
    )


@dataclass(frozen=True)
class MatchingStage:
    norm: Literal["hybrid", "l2", "cauchy"] | None = parameter(
        "What the matching minimises.", default="hybrid", unit="", used=MATCHED
    )
    filter_length: float | None = parameter(
        "Of the filters; 0 is a gain.",
        default="from the data",
        metavar="SECONDS",
        unit="s",
        rules=(NOT_NEGATIVE, WITHIN_TRACE, TAPS),
        used=MATCHED,
        needed=True,
    )
    window: Pair | None = parameter(
        "The filters' Gaussian standard deviations; in a cube, the root of TRACES each way.",
        default="from the data",
        metavar="TRACES SECONDS",
        unit="(traces, s)",
        rules=(WINDOW,),
        used=MATCHED,
        needed=True,
    )
    quadrature: bool | None = parameter(
        "Match the prediction's Hilbert transform too, so that a gain can turn its phase.",
        used=MATCHED,
    )
    drift: bool | None = parameter(
        "Let the filters vary inside their windows.", default="for a gain in a cube", used=MATCHED
    )
    damping: float | None = parameter(
        "Ignore predictions under this share of their usual level.",
        default="0.03",
        metavar="SHARE",
        rules=(NOT_NEGATIVE,),
        used=MATCHED,
    )
    max_change: float | None = parameter(
        "The most by which any trace may change.",
        default="no limit if multiples are found, and else 0",
        metavar="SHARE",
        unit="",
        rules=(Rule(lambda share, _: share >= 0, "be 0 or more"),),
        needed=True,
    )
    guessed: str | None = parameter(
        "The keys that a run without multiples could only guess. A later job chooses them anew.",
        kw_only=True,
        flag=False,
    )
    sigma: float | None = parameter(
        "Where the hybrid norm turns from L2 to L1.",
        flag=False,
        rules=(POSITIVE,),
        used=MATCHED,
        needed=True,
    )
    level: float | None = parameter(
        "The prediction's usual magnitude.",
        flag=False,
        rules=(POSITIVE,),
        used=MATCHED,
        needed=True,
    )
