"""What is done to the data before their internal multiples are predicted."""

import math
from dataclasses import dataclass
from typing import Literal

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
    Table,
    parameter,
)
from issjax.parameters.velocities import is_field, is_function

WITH_DEPTHS = Condition(
    lambda p: p.deghost or p.surface_multiples or p.mode in ("2d", "3d"),
    "with --deghost, with --surface-multiples or on a line",
)
MUTE = Rule(
    lambda mute, _: math.isfinite(mute[0]) and mute[1] > 0, "be seconds, then a velocity in m/s"
)


VELOCITY_FUNCTION = Rule(
    lambda rows, _: is_function(rows),
    "be rows of two-way time in seconds, rising, and RMS velocity in m/s",
)
VELOCITY_FIELD = Rule(
    lambda rows, _: is_field(rows),
    "have a row for each location: its one or two numbers, then pairs of time and velocity",
)
MOST_DECON_TAPS = 1024
DECON_TAPS = Rule(
    lambda length, record: (
        1 <= round(length / record.dt) <= min(MOST_DECON_TAPS, record.samples - 1)
    ),
    f"span 1 to {MOST_DECON_TAPS} samples, and fewer than a trace has",
)
PICKED_IN_RECORD = Rule(
    lambda rows, record: len(rows) == 1 or rows[0][0] < 10 * record.length,
    "have times in seconds, like the trace's {length:g} s",
)


@dataclass(frozen=True)
class PreparationStage:
    c0: float | None = parameter(
        "Velocity at the sources and receivers.",
        default="needed for prestack data, unless `--velocity` gives it",
        metavar="M/S",
        rules=(POSITIVE,),
        used=Condition(
            lambda p: p.mode in PRESTACK or p.source_depth or p.receiver_depth,
            "on prestack data or with depths, and these data are treated as a stack",
        ),
        needed=True,
    )
    velocity: Table | None = parameter(
        "Velocities against two-way time: one function, or several by location.",
        metavar="FILE",
        rules=(VELOCITY_FUNCTION, PICKED_IN_RECORD),
        used=Condition(
            lambda p: p.mode in PRESTACK or p.is_image,
            "on prestack data, or on a stack of offsets or angles, or under dip",
        ),
        needed=lambda p: p.is_image,
        reader="velocities.read_velocities",
        reader_takes=("velocity_kind", "feet", "key", "headers_in_feet", "locate"),
    )
    velocity_kind: Literal["rms", "interval"] | None = parameter(
        "What the file of --velocity holds.",
        kw_only=True,
        default="as it says, or else rms",
        for_files=True,
        stored=False,
    )
    velocity_field: Table | None = parameter(
        "Several functions, of which `velocity` is then the mean. Each row is a location of one "
        "number or two, then pairs of time and RMS velocity.",
        kw_only=True,
        flag=False,
        rules=(VELOCITY_FIELD,),
    )
    velocity_key: Literal["cdp", "iline,xline", "x,y", "index"] | None = parameter(
        "What the locations of `velocity_field` are.",
        kw_only=True,
        default="whichever lies on the survey",
        flag=False,
    )
    nmo: bool | None = parameter(
        "The gathers were moved out with --velocity, and stay so.", modes=PRESTACK
    )
    mute: Pair | None = parameter(
        "Zero the data before TIME + offset / VELOCITY.", metavar="TIME VELOCITY", rules=(MUTE,)
    )
    decon: float | None = parameter(
        "Spiking deconvolution with an operator this long.",
        metavar="SECONDS",
        rules=(POSITIVE, WITHIN_TRACE, DECON_TAPS),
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
    fixed_depths: bool | None = parameter(
        "Deghost at the depths given, without fitting them to the data.",
        used=Condition(lambda p: p.deghost, "with --deghost"),
        format_1=True,
    )
    decon_first: bool | None = parameter(
        "Deconvolve before deghosting, as parameter files of format 1 do.",
        flag=False,
        format_1=True,
    )
    surface_wavelet: Series | None = parameter(
        "Fitted with its delay and phase for the surface multiples.", flag=False
    )
    surface_subtraction: Literal["direct", "matched"] | None = parameter(
        "How surface multiples are taken away.",
        default="direct if that clears them, otherwise matched",
        unit="",
        used=Condition(lambda p: p.surface_multiples, "with --surface-multiples"),
    )
    keep_internal: bool | None = parameter(
        "Remove the ghosts and surface multiples alone, and leave the internal ones.", kw_only=True
    )
    statics: Literal["headers", "elevations"] | None = parameter(
        "Allow for the static shifts in bytes 99 to 104, or for the relief in bytes 41 to 60.",
        modes=PRESTACK,
        kw_only=True,
    )
    statics_sign: int | None = parameter(
        "1 if the headers' statics are to be added to the times, or -1.",
        default="that which lines the traces up",
        metavar="SIGN",
        rules=(Rule(lambda sign, _: abs(sign) == 1, "be 1 or -1"),),
        used=Condition(lambda p: p.statics == "headers", "with --statics headers"),
        needed=True,
        kw_only=True,
    )

    @property
    def deconvolves_last(self) -> bool:
        """Whether deconvolution waits for the deghosting, whose notches it would try to fill."""
        return bool(self.decon and self.deghost and not self.decon_first)
