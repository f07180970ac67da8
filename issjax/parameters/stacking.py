"""How a stack or an image was made, which decides where its multiples lie."""

import math
from dataclasses import dataclass

from issjax.errors import InputError
from issjax.parameters.declaration import POSITIVE, STACKS, Condition, Pair, Rule, Series, parameter

STEEPEST_ANGLE = 70.0
OFFSETS = Rule(
    lambda pair, _: 0 <= pair[0] <= pair[1] < math.inf, "be metres, from 0 up, the nearest first"
)
ANGLES = Rule(
    lambda pair, _: 0 <= pair[0] <= pair[1] <= STEEPEST_ANGLE,
    f"be degrees, from 0 to {STEEPEST_ANGLE:g}, the least first",
)
STRETCH = Rule(lambda x, _: x <= 3, "be a share, such as 0.3 for a stretch of 30%")
BIN_SIZE = Rule(
    lambda sizes, _: (
        len(sizes) in (1, 2) and (not any(sizes) or 0 < min(sizes) <= max(sizes) < math.inf)
    ),
    "be one or two positive distances in metres, or 0",
)
FOR_MULTIPLES = Condition(
    lambda p: p.method != "reflectivity",
    "to predict multiples; the reflectivity takes a stack for normal incidence",
)


@dataclass(frozen=True)
class StackingStage:
    stack_offsets: Pair | None = parameter(
        "The offsets that were stacked.",
        kw_only=True,
        default="the stacking is fitted",
        metavar="NEAR FAR",
        unit="m",
        rules=(OFFSETS,),
        modes=STACKS,
        used=FOR_MULTIPLES,
        traced=True,
    )
    stretch_mute: float | None = parameter(
        "The NMO stretch beyond which those offsets were muted: 0.3 is 30%.",
        kw_only=True,
        default="0.5",
        metavar="SHARE",
        unit="",
        rules=(POSITIVE, STRETCH),
        modes=STACKS,
        used=FOR_MULTIPLES,
        traced=True,
    )
    stack_angles: Pair | None = parameter(
        "The angles of incidence that were stacked, in place of offsets; 0 0 is normal incidence.",
        kw_only=True,
        metavar="LOW HIGH",
        unit="degrees",
        rules=(ANGLES,),
        modes=STACKS,
        used=FOR_MULTIPLES,
        traced=True,
    )
    bin_size: Series | None = parameter(
        "Metres between traces, or between inlines and between crosslines, to predict under dip; "
        "0 predicts each trace alone.",
        kw_only=True,
        default="from the coordinates, if dip pays",
        metavar="METRES [METRES]",
        unit="m",
        rules=(BIN_SIZE,),
        modes=STACKS,
        used=FOR_MULTIPLES,
        one_or_more=True,
    )
    migrated: bool | None = parameter(
        "Whether the stack has been migrated.",
        kw_only=True,
        default="migrated",
        modes=STACKS,
        used=Condition(lambda p: p.under_dip, "under dip, which needs a --bin-size"),
        opposite="unmigrated",
    )

    @property
    def under_dip(self) -> bool:
        """Whether a stack's traces are predicted together."""
        return FOR_MULTIPLES.holds(self) and any(self.bin_size or ())

    @property
    def is_stacked(self) -> bool:
        """Whether the data hold more than normal incidence."""
        angles = self.stack_angles
        is_normal = angles is None or (isinstance(angles, tuple) and angles == (0, 0))
        return FOR_MULTIPLES.holds(self) and (self.stack_offsets is not None or not is_normal)

    @property
    def is_image(self) -> bool:
        """Whether `predict_image` serves, rather than `predict_1d`."""
        return self.under_dip or self.is_stacked


def check_stacking(stage: StackingStage, mode: str | None, name: str) -> None:
    """Refuse a description of the stack called `name` that contradicts itself."""
    if stage.stack_offsets is not None and stage.stack_angles is not None:
        raise InputError(
            "a stack is of offsets or of angles; give either --stack-offsets or --stack-angles"
        )
    if stage.stretch_mute is not None and stage.stack_offsets is None:
        raise InputError("--stretch-mute cuts a stack's offsets; give --stack-offsets too")
    if mode == "1d" and stage.under_dip and len(stage.bin_size or ()) == 2:
        raise InputError(
            f"--bin-size has two distances, as for a cube, and {name} is treated as a line; "
            "give one, or --mode cube"
        )
