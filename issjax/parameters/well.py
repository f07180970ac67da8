"""A well log, which guides the choice of wavelet, gain and absorption."""

import math
from dataclasses import dataclass

from issjax.parameters.declaration import POSITIVE, STACKS, Condition, Rule, Table, parameter


def _is_log(rows: Table, _: object) -> bool:
    usable = all(len(row) == 3 and math.isfinite(sum(row)) and min(row[1:]) > 0 for row in rows)
    return usable and len(rows) > 1 and sorted(rows) == list(rows)


# Guides are dropped once the choices are made, so one that is still there has guided nothing.
CHOOSING = Condition(
    lambda p: p.well is None and p.well_trace is None,
    "while parameters are still to be chosen, and these were complete",
)


@dataclass(frozen=True)
class WellStage:
    well: Table | None = parameter(
        "A LAS log to tie, which gives the wavelet, its scale, the gain and Q.",
        rules=(Rule(_is_log, "be rows of depth, velocity and density, from the top down"),),
        modes=STACKS,
        used=CHOOSING,
        reader="well.read_well",
        reader_takes=("sonic_curve", "density_curve"),
        stored=False,
    )
    sonic_curve: str | None = parameter(
        "The log's curve of P-wave slowness or velocity.",
        kw_only=True,
        default="by name, description and unit",
        metavar="NAME",
        for_files=True,
        stored=False,
    )
    density_curve: str | None = parameter(
        "The log's curve of bulk density.",
        kw_only=True,
        default="by name, description and unit",
        metavar="NAME",
        for_files=True,
        stored=False,
    )
    well_trace: int | None = parameter(
        "The trace at the well, counted from 1 in the file.",
        metavar="N",
        rules=(POSITIVE,),
        modes=STACKS,
        used=CHOOSING,
        stored=False,
    )
