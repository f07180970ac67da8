"""The source and its wavelet, and the waves into which a gather is split."""

import math
from dataclasses import dataclass
from typing import Literal

from issjax.parameters.declaration import POSITIVE, PRESTACK, Rule, Series, Table, Varies, parameter


def _is_gains(rows: Table, _: object) -> bool:
    numbers = [gain for row in rows for gain in row]
    return (
        len(rows) <= 2
        and len(set(map(len, rows))) == 1
        and bool(numbers)
        and all(map(math.isfinite, numbers))
    )


@dataclass(frozen=True)
class SourceStage:
    wavelet: Series | None = parameter(
        "The true-amplitude wavelet. It is checked against the data.",
        default="estimated",
        reader="wavelets.read_wavelet",
        needed=True,
        traced=True,
        varies=Varies.LAG,
    )
    water_level: float | None = parameter(
        "Damping of the deconvolution, against the wavelet's peak.",
        default="from the noise",
        metavar="SHARE",
        rules=(POSITIVE,),
        traced=True,
    )
    source: Literal["point", "line"] | None = parameter(
        "Field data come from a point, and 2D modelling from a line.",
        default="point; on a line, whichever fits",
        unit="",
        modes=PRESTACK,
        needed=lambda p: p.mode == "1.5d",
    )
    radiation: Literal["monopole", "dipole"] | None = parameter(
        "A dipole is a vertical force, or vertical velocity sensors.",
        default="whichever fits",
        unit="",
        modes=PRESTACK,
        format_1="monopole",
    )
    slowness_gains: Table | None = parameter(
        "Factors on the multiples at even steps of slowness from 0 to 1 / c0: one row, or one for "
        "the first reflector's and one for the rest.",
        flag=False,
        rules=(Rule(_is_gains, "be one row of finite numbers, or two of one length"),),
        modes=("1.5d",),
    )
    domain: Literal["plane-wave", "pseudo-depth"] | None = parameter(
        "Into what a gather is split.", default="plane-wave", unit="", modes=("1.5d",), needed=True
    )
    max_slowness: float | None = parameter(
        "The flattest wave that is predicted.",
        default="from the first reflection",
        metavar="S/M",
        unit="s/m",
        rules=(POSITIVE,),
        modes=("1.5d",),
        needed=True,
    )
    max_wavenumber: float | None = parameter(
        "The shortest wave along the spread that is predicted.",
        default="all within band and slowness",
        metavar="RAD/M",
        unit="rad/m",
        rules=(POSITIVE,),
        modes=("1.5d",),
    )
