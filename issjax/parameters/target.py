"""Where the data may be changed."""

from dataclasses import dataclass

from issjax.parameters.declaration import Pair, parameter
from issjax.parameters.limits import LIMITS


@dataclass(frozen=True)
class TargetStage:
    target: Pair | None = parameter(
        "Change nothing outside these times or horizons. A horizon is a picks file, with an "
        "optional shift in seconds: base.txt+0.1.",
        kw_only=True,
        default="all",
        **LIMITS,
    )
    protect: Pair | None = parameter(
        "Change nothing between these times or horizons.", kw_only=True, **LIMITS
    )
