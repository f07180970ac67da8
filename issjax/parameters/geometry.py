"""How the traces belong together."""

from dataclasses import dataclass
from typing import Literal

from issjax.parameters.declaration import POSITIVE, parameter


@dataclass(frozen=True)
class GeometryStage:
    dt: float | None = parameter("Sample interval.", flag=False, rules=(POSITIVE,), needed=True)
    mode: Literal["1d", "cube", "1.5d", "2d", "3d"] | None = parameter(
        "A stacked line or cube, gathers, a line of shots, or shots over an area.",
        default="from the headers",
        needed=True,
    )
    key: str | None = parameter(
        "Header words, by name or byte, that tell gathers apart (cdp) or hold a cube's inline "
        "and crossline (221,225).",
        default="from the headers",
        metavar="WORDS",
        modes=("1.5d", "cube"),
    )
    merge: int | None = parameter(
        "Neighbouring midpoint gathers that are predicted as one, so that they are not aliased.",
        default="as many as hold every offset, up to 4",
        metavar="N",
        rules=(POSITIVE,),
        modes=("1.5d",),
        for_files=True,
        format_2=1,
        kw_only=True,
    )
    feet: bool | None = parameter(
        "The headers' lengths are in feet, and so are those of files that name no unit. "
        "Other flags stay in metres.",
        kw_only=True,
        for_files=True,
    )


@dataclass(frozen=True)
class LineStage:
    aperture: float | None = parameter(
        "Length of a line's windows, or side of an area's patches.",
        default="two spreads",
        metavar="METRES",
        unit="m",
        rules=(POSITIVE,),
        modes=("2d", "3d"),
        needed=True,
    )
