"""What is done to the data before their internal multiples are predicted."""

import math
from dataclasses import dataclass

from issjax.parameters.declaration import (
    NOT_NEGATIVE,
    POSITIVE,
    PRESTACK,
    RISING,
    UNDER_NYQUIST,
    WITHIN_TRACE,
    Condition,
    Pair,
    Rule,
    Series,
    parameter,
)

WITH_DEPTHS = Condition(
    lambda p: p.deghost or p.surface_multiples or p.mode in ("2d", "3d"),
    "with --deghost, with --surface-multiples or on a line",
)
MUTE = Rule(
    lambda mute, _: math.isfinite(mute[0]) and mute[1] > 0, "be seconds, then a velocity in m/s"
)


@dataclass(frozen=True)
class PreparationStage:
    c0: float | None = parameter(
        "Velocity at the sources and receivers.",
        default="needed for prestack data",
        metavar="M/S",
        rules=(POSITIVE,),
        used=Condition(
            lambda p: p.mode in PRESTACK or p.source_depth or p.receiver_depth,
            "on prestack data or with depths, and these data are treated as a stack",
        ),
        needed=True,
    )
    mute: Pair | None = parameter(
        "Zero the data before TIME + offset / VELOCITY.", metavar="TIME VELOCITY", rules=(MUTE,)
    )
    decon: float | None = parameter(
        "Spiking deconvolution with an operator this long.",
        metavar="SECONDS",
        rules=(POSITIVE, WITHIN_TRACE),
    )
    bandpass: tuple[float, float, float, float] | None = parameter(
        "Four-corner band-pass filter, in hertz.",
        metavar="F1 F2 F3 F4",
        rules=(RISING, UNDER_NYQUIST),
    )
    deghost: bool | None = parameter("Remove the ghosts of the depths given.")
    surface_multiples: bool | None = parameter("Remove free-surface multiples first.")
    source_depth: float | None = parameter(
        "Below the free surface.",
        default="0",
        metavar="METRES",
        rules=(NOT_NEGATIVE,),
        used=WITH_DEPTHS,
    )
    receiver_depth: float | None = parameter(
        "Below the free surface.",
        default="0",
        metavar="METRES",
        rules=(NOT_NEGATIVE,),
        used=WITH_DEPTHS,
    )
    surface_wavelet: Series | None = parameter(
        "Fitted with its phase for the surface multiples, when the true wavelet is unknown.",
        flag=False,
    )
