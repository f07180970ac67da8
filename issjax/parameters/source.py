"""The source and its wavelet, and the waves into which a gather is split."""

from dataclasses import dataclass
from typing import Literal

from issjax.parameters.declaration import POSITIVE, PRESTACK, Series, parameter


@dataclass(frozen=True)
class SourceStage:
    wavelet: Series | None = parameter(
        "The true-amplitude wavelet.",
        default="estimated",
        reader="wavelets.read_wavelet",
        needed=True,
    )
    water_level: float | None = parameter(
        "Damping of the deconvolution, against the wavelet's peak.",
        default="from the noise",
        metavar="SHARE",
        rules=(POSITIVE,),
    )
    source: Literal["point", "line"] | None = parameter(
        "Field data come from a point, and 2D modelling from a line.",
        default="point; on a line, whichever fits",
        unit="",
        modes=PRESTACK,
        needed=lambda p: p.mode == "1.5d",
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
