"""What is mended in the copy of the data that is predicted from.

The tables number the live traces from 0, in an order that does not depend on the file's sorting.
A row is a first and a last trace, and then one value for them all or one for each.
"""

import math
from dataclasses import dataclass
from typing import Literal

from issjax.parameters.declaration import Pair, Rule, Series, Table, parameter

TERMS = 28
"""As in `issjax.conditioning.equaliser`, which needs JAX."""


def _is_by_trace(rows: Table, _: object) -> bool:
    return all(
        len(row) > 2
        and all(map(math.isfinite, row))
        and 0 <= row[0] <= row[1]
        and len(row) - 2 in (1, row[1] - row[0] + 1)
        for row in rows
    )


def _rows_of(count: int) -> Rule:
    return Rule(
        lambda rows, _: all(len(row) == count and all(map(math.isfinite, row)) for row in rows),
        f"be rows of {count} numbers",
    )


BY_TRACE = Rule(_is_by_trace, "be rows of a first and a last trace, then one value or one each")
THREE_COLUMNS = Rule(
    lambda rows, _: all(len(row) == 3 and all(0 <= x < math.inf for x in row) for row in rows),
    "be rows of three numbers, none of them negative",
)
FINITE = Rule(lambda x, _: math.isfinite(x), "be finite; --zero-nonfinite reads NaN as zero")


@dataclass(frozen=True)
class ConditioningStage:
    conditioning: Literal["search", "none"] | None = parameter(
        "Whether to look for blemishes, and mend them in the copy that is predicted from.",
        default="search, unless the parameters are complete",
        stored=False,
        kw_only=True,
    )
    undefined: float | None = parameter(
        "Samples of this value hold no data, and pass unchanged.",
        default="recognised",
        metavar="VALUE",
        rules=(FINITE,),
        kw_only=True,
    )
    fills: Series | None = parameter(
        "The values that were recognised as undefined.",
        flag=False,
        rules=(Rule(lambda fills, _: all(map(math.isfinite, fills)), "be finite numbers"),),
        kw_only=True,
    )
    conditioned_survey: tuple[int, int] | None = parameter(
        "The live traces and the gathers of the survey that the following tables belong to.",
        flag=False,
        kw_only=True,
    )
    spikes: Table | None = parameter(
        "Rows of a trace, and the first and last samples of a spike in it.",
        flag=False,
        rules=(THREE_COLUMNS,),
        kw_only=True,
    )
    hum: Table | None = parameter(
        "Rows of a first and a last trace, and the frequency of their hum; 0 is a bias.",
        flag=False,
        rules=(THREE_COLUMNS,),
        kw_only=True,
    )
    swell: Table | None = parameter(
        "By trace, the frequency under which it holds swell.",
        flag=False,
        rules=(BY_TRACE,),
        kw_only=True,
    )
    trace_scales: Table | None = parameter(
        "By trace, its scale against the others: negative if reversed, and 0 if it is noise.",
        flag=False,
        rules=(BY_TRACE,),
        kw_only=True,
    )
    zones: Table | None = parameter(
        "By trace, the number of its zone, where that was recorded otherwise than zone 0.",
        flag=False,
        rules=(BY_TRACE,),
        kw_only=True,
    )
    zone_terms: Table | None = parameter(
        "From zone 1 on, how each differs in decibels, power of time, 1/Q and 25 spectral knots.",
        flag=False,
        rules=(_rows_of(TERMS),),
        kw_only=True,
    )
    drift_terms: Table | None = parameter(
        "Rows of a Legendre polynomial's degrees in inline and crossline, then its terms as above.",
        flag=False,
        rules=(_rows_of(2 + TERMS),),
        kw_only=True,
    )
    term_limits: Pair | None = parameter(
        "The time before which those terms are constant, and the frequency of their last knot.",
        flag=False,
        rules=(Rule(lambda x, _: 0 < min(x) <= max(x) < math.inf, "be positive and finite"),),
        kw_only=True,
    )

    @property
    def undefined_values(self) -> Series:
        return (*(self.fills or ()), *(() if self.undefined is None else (self.undefined,)))


BLEMISHES = "spikes", "hum", "swell", "trace_scales"
VARIATIONS = "zones", "zone_terms", "drift_terms", "term_limits"
TABLES = *BLEMISHES, *VARIATIONS
