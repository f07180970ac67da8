"""Wavelet, scale, gain and absorption from a well's synthetic."""

import logging
import math
import warnings
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from issjax.errors import InputError
from issjax.parameters import Parameters
from issjax.workflow.choosing.choice import Choice
from issjax.workflow.sample import Sample

if TYPE_CHECKING:
    from issjax.fitting.well import Tie

log = logging.getLogger(__name__)


def tie_well(choice: Choice, sample: Sample) -> Choice:
    asked, spectrum = choice.parameters, sample.spectrum
    if asked.well is None and asked.well_trace is None:
        return choice
    trace = _trace_at_well(asked, sample)
    from issjax.fitting import well  # whose parts of SciPy are slow to import

    known = asked.given("gain", "q")
    tie = well.tie_log(np.array(asked.well), trace, spectrum, sample.geometry.origin, **known)
    if tie is None:
        shortest = well.shortest_tie(spectrum)
        _refuse(asked, f"log and trace must each span about {shortest:.2g} s of two-way time")
        return choice

    choice = replace(
        choice, figures=(*choice.figures, ("well", partial(tie_picture, tie, asked.well_trace)))
    )
    significance, before = tie.alignment.significance, tie.correlation(tie.before)
    if not tie.holds:
        _refuse(
            asked,
            f"at best they correlate by {before:.2f}, and stand {significance:.1f} standard "
            f"deviations above chance, where {well.LEAST_CORRELATION:g} and "
            f"{well.LEAST_SIGNIFICANCE:g} are needed; check --well-trace and the log",
        )
        return choice

    top, bottom = tie.times[tie.inside][[0, -1]]
    log.info(
        f"well: ties trace {asked.well_trace} from {top:.2f} to {bottom:.2f} s, "
        f"{significance:.0f} standard deviations above chance; correlation {before:.2f}, "
        f"and {tie.correlation(tie.after):.2f} without multiples"
    )
    return choice.filled(
        wavelet=tie.wavelet,
        gain=tie.gain,
        q=tie.q if tie.q < 0.99 * well.LARGEST_Q else math.inf,
        band=spectrum.band,
        water_level=max(spectrum.water_level, well.WATER_LEVEL),
    )


def _trace_at_well(asked: Parameters, sample: Sample) -> np.ndarray:
    survey = sample.geometry.survey
    if asked.well is None or asked.well_trace is None:
        raise InputError("--well and --well-trace go together: the log, and the trace at the well")
    if asked.given("wavelet", "gain_curve"):
        raise InputError("--well gives the wavelet and the gain; leave out --wavelet, or --well")
    if asked.well_trace > survey.count:
        raise InputError(f"--well-trace is {asked.well_trace}, and there are {survey.count} traces")
    index = asked.well_trace - 1
    trace = sample.working(asked, np.array([index]))[0]
    if not survey.live[index] or not trace.any():
        raise InputError(f"trace {asked.well_trace} is dead; give --well-trace a live neighbour")
    return np.asarray(trace, float)


def _refuse(asked: Parameters, reason: str) -> None:
    message = f"the log does not tie trace {asked.well_trace}, and is not used: {reason}"
    warnings.warn(message, stacklevel=1)


def tie_picture(tie: "Tie", number: int | None) -> Any:
    from issjax.plots.tie import tie_figure  # matplotlib is slow to import

    traces = {f"As recorded: correlation {tie.correlation(tie.before):.2f}": tie.before}
    title = f"The log does not tie trace {number}"
    if tie.holds:
        name = f"Without multiples or transmission loss: {tie.correlation(tie.after):.2f}"
        traces[name] = tie.after
        title = f"Well tie at trace {number}"
    return tie_figure(tie.times, tie.inside, tie.synthetic, traces, title)
