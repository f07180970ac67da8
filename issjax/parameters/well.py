"""A well log, which guides the choice of wavelet, gain and absorption."""

import math
from dataclasses import dataclass, fields
from itertools import pairwise

from issjax.parameters.declaration import POSITIVE, STACKS, Condition, Pair, Rule, Table, parameter


def _is_log(rows: Table, _: object) -> bool:
    usable = _has_columns(rows, 3, 4) and all(min(row[1:3]) > 0 for row in rows)
    return usable and len(rows) > 1 and all(a[0] <= b[0] for a, b in pairwise(rows))


def _has_columns(rows: Table, *counts: int) -> bool:
    widths = {len(row) for row in rows}
    is_finite = all(math.isfinite(sum(row)) for row in rows)
    return len(widths) == 1 and widths <= set(counts) and is_finite


FINITE = Rule(lambda pair, _: math.isfinite(sum(pair)), "be finite")

# Guides are dropped once the choices are made, so one that is still there has guided nothing.
CHOOSING = Condition(
    lambda p: all(getattr(p, x.name) is None for x in fields(WellStage)),
    "while parameters are still to be chosen, and these were complete",
)


@dataclass(frozen=True)
class WellStage:
    well: Table | None = parameter(
        "A LAS log to tie, which gives the wavelet, its scale, the gain and Q.",
        rules=(
            Rule(_is_log, "be rows of depth, velocity, density and any TVD, from the top down"),
        ),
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
    well_bin: Pair | None = parameter(
        "The well's inline and crossline, in place of its trace.",
        kw_only=True,
        metavar="INLINE CROSSLINE",
        rules=(FINITE,),
        modes=STACKS,
        used=CHOOSING,
        stored=False,
    )
    well_position: Pair | None = parameter(
        "The well's coordinates, in the units of the traces' own, in place of its trace.",
        kw_only=True,
        metavar="X Y",
        rules=(FINITE,),
        modes=STACKS,
        used=CHOOSING,
        stored=False,
    )
    checkshots: Table | None = parameter(
        "A time-depth table for the well, which says where on the trace its log belongs.",
        kw_only=True,
        rules=(Rule(lambda rows, _: _has_columns(rows, 2), "be rows of depth and two-way time"),),
        modes=STACKS,
        used=CHOOSING,
        reader="checkshots.read_checkshots",
        reader_takes=("well_file", "feet"),
        stored=False,
    )
