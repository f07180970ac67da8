"""Wavelet, scale, gain and absorption from a well's synthetic."""

import logging
import math
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from issjax.errors import InputError
from issjax.parameters.table import names_in
from issjax.parameters.well import WellStage
from issjax.workflow.choosing.choice import Choice
from issjax.workflow.choosing.well_place import dead_trace, trace_at_well
from issjax.workflow.sample import Sample

if TYPE_CHECKING:
    from issjax.fitting.well import Tie

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class TieFigure:
    """Draws a tie when it is called, and so is one of a `Choice`'s figures."""

    tie: "Tie"
    number: int
    """Of the trace."""

    def __call__(self) -> Any:
        from issjax.plots.tie import tie_figure  # matplotlib is slow to import

        title = "Well tie at trace" if self.tie.holds else "The log does not tie trace"
        return tie_figure(self.tie, f"{title} {self.number}")


def time_depth(figures: Iterable[Any]) -> np.ndarray | None:
    """Rows of depth, vertical depth and two-way time, if `figures` hold a tie that was used."""
    ties = [draw.tie for _, draw in figures if isinstance(draw, TieFigure)]
    return ties[0].time_depth() if ties and ties[0].holds else None


def tie_well(choice: Choice, sample: Sample) -> Choice:
    asked, spectrum, geometry = choice.parameters, sample.spectrum, sample.geometry
    if not asked.given(*names_in(WellStage)):
        return choice
    index, number = trace_at_well(asked, geometry.survey)
    if asked.given("wavelet", "gain_curve"):
        raise InputError("--well gives the wavelet and the gain; leave out --wavelet, or --well")
    trace = np.asarray(sample.working(asked, np.array([index]))[0], float)
    if not trace.any():
        raise dead_trace(number)

    # Parts of SciPy that only wells need are slow to import.
    from issjax.fitting import well
    from issjax.fitting.well_log import TimedLog

    checkshots = None if asked.checkshots is None else np.array(asked.checkshots)
    timed = TimedLog.of(np.array(asked.well), checkshots)
    if len(gaps := timed.gaps):
        top, bottom = gaps[np.diff(gaps).argmax()]
        log.info(
            f"well: gaps in the sonic are left out: {len(gaps)}, of {np.diff(gaps).sum():.0f} m in "
            f"all, and the longest from {top:.0f} to {bottom:.0f} m"
        )
    tie = well.tie_log(timed, trace, spectrum, geometry.origin, **asked.given("gain", "q"))
    if tie is None:
        shortest = well.shortest_tie(spectrum)
        _refuse(number, f"log and trace must each span about {shortest:.2g} s of two-way time")
        return choice

    choice = replace(choice, figures=(*choice.figures, ("well", TieFigure(tie, number))))
    if not tie.holds:
        _refuse(number, _shortfall(tie))
        return choice
    log.info(f"well: ties trace {number} {_described(tie)}")
    return choice.filled(
        wavelet=tie.wavelet,
        gain=tie.gain,
        q=tie.q if tie.q < 0.99 * well.LARGEST_Q else math.inf,
        band=spectrum.band,
        water_level=max(spectrum.water_level, well.WATER_LEVEL),
    )


def _described(tie: "Tie") -> str:
    top, bottom = tie.times[tie.inside][[0, -1]]
    text = (
        f"from {top:.2f} to {bottom:.2f} s, {tie.alignment.significance:.0f} standard deviations "
        f"above chance; correlation {tie.correlation(tie.before):.2f}, and "
        f"{tie.correlation(tie.after):.2f} without multiples"
    )
    if not tie.log.is_calibrated:
        return text
    shift = 1000 * np.median(tie.row_times - tie.log.times)
    return f"{text}; {round(shift):+d} ms from the check shots' times"


def _shortfall(tie: "Tie") -> str:
    from issjax.fitting import well

    if not tie.inside.any():
        top, bottom = tie.log.times[[0, -1]]
        return f"the check shots put it at {top:.2f} to {bottom:.2f} s, outside the trace"
    found = (
        f"at best they correlate by {tie.best_correlation:.2f}, and stand "
        f"{tie.alignment.significance:.1f} standard deviations above chance"
    )
    if tie.alignment.is_near:
        needed = f"{well.LEAST_NEAR_SIGNIFICANCE:g} are needed"
        return f"{found}, where {needed}; check the well's place, and the check shots' datum"
    needed = f"{well.LEAST_CORRELATION:g} and {well.LEAST_SIGNIFICANCE:g} are needed"
    return f"{found}, where {needed}; check the well's place and the log, or give --checkshots"


def _refuse(number: int, reason: str) -> None:
    warnings.warn(f"the log does not tie trace {number}, and is not used: {reason}", stacklevel=1)
