"""The gain and absorption that are undone around the prediction."""

import math
from dataclasses import dataclass
from itertools import pairwise

from issjax.parameters.declaration import Rule, Table, Varies, parameter

LARGEST_POWER = 6.0
LEAST_Q = 5.0


def _is_curve(rows: Table, _: object) -> bool:
    pairs = all(len(row) == 2 and all(map(math.isfinite, row)) for row in rows)
    return bool(rows) and pairs and all(a[0] < b[0] for a, b in pairwise(rows))


POWER = Rule(lambda p, _: abs(p) <= LARGEST_POWER, "be the power P of t^P, from -6 to 6")
QUALITY = Rule(lambda q, _: q >= LEAST_Q, "be 5 or more; rocks have about 50 to 300")
SHARE = Rule(lambda share, _: 0 <= share <= 1, "be a share, from 0 to 1")


@dataclass(frozen=True)
class RecordingStage:
    gain: float | None = parameter(
        "The data have been multiplied by t^P.",
        default="fitted if the multiples call for one, else 0",
        metavar="P",
        unit="(power of time)",
        rules=(POWER,),
        traced=True,
        varies=Varies.TRACE,
        format_1=0.0,
    )
    gain_curve: Table | None = parameter(
        "Any further gain, such as AGC: rows of a time and decibels.",
        flag=False,
        rules=(Rule(_is_curve, "be rows of a time and decibels, with rising times"),),
        traced=True,
    )
    q: float | None = parameter(
        "The earth's quality factor; inf for no absorption. The wavelet is then the source's.",
        default="fitted",
        metavar="Q",
        unit="",
        rules=(QUALITY,),
        traced=True,
        varies=Varies.TRACE,
        format_1=math.inf,
    )
    first_break: float | None = parameter(
        "A trace is noise until its envelope reaches this share of its root-mean-square.",
        flag=False,
        rules=(SHARE,),
        format_1=0.0,
    )
