"""Searching a survey for blemishes, once, before anything is fitted to it."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from issjax.conditioning.balance import find_outliers, is_unbalanced, smooth_trend
from issjax.conditioning.fills import USUAL_FILLS
from issjax.conditioning.neighbours import links_of
from issjax.conditioning.search import search
from issjax.counting import ceil_div, spread_over
from issjax.geometries.neighbourhood import Neighbourhood
from issjax.geometries.survey import Survey
from issjax.parameters import Parameters
from issjax.workflow.tables import rounded, runs_in, to_table

log = logging.getLogger(__name__)

SAMPLES_IN_RUN = 2**19
SHORTEST_RUN = 64
"""Traces. A stack is searched in runs of that many samples, but none is shorter."""
FIRST_LOOK = 2**22
"""Samples. A larger survey is searched in full only if so many, from all over it, show a fault."""
GEOLOGICAL_DB = 3.0
"""A stack whose traces are out of balance keeps a trend in level of this deviation."""
MOST_LISTED = 8


def inspected(
    parameters: Parameters,
    survey: Survey,
    read: Callable[[np.ndarray], np.ndarray],
    balancing: bool = True,
) -> Parameters:
    """`parameters` with the blemishes that the survey holds, of which the user is told.

    Without `balancing` the traces keep their levels and signs.
    """
    runs = _runs(survey)
    inspection = Inspection(survey, list(parameters.undefined_values))
    count = sum(map(len, runs))
    few = spread_over(len(runs), ceil_div(len(runs) * FIRST_LOOK, max(count * survey.samples, 1)))
    for run in (runs[i] for i in few):
        inspection.look_at(run, read(run))
    if len(few) < len(runs) and inspection.has_faults():
        log.info("searching every trace, since the first to be read have blemishes")
        for run in (runs[i] for i in np.setdiff1d(np.arange(len(runs)), few)):
            inspection.look_at(run, read(run))
    elif len(few) < len(runs):
        inspection.fills += USUAL_FILLS  # any might lie in the traces that were not read
    scales = inspection.scales() if balancing else np.ones(count)
    if not balancing:
        inspection.signs = np.abs(inspection.signs)
    for line in inspection.described(scales):
        log.info(line)
    fills = [x for x in dict.fromkeys(inspection.fills) if x != parameters.undefined]
    tables = inspection.tables(scales)
    sizes = inspection.neighbourhood.sizes if any(tables.values()) else None
    return parameters.changed(fills=fills or None, conditioned_survey=sizes, **tables)


@dataclass
class _Run:
    """What is kept of one, to balance it against the others."""

    places: np.ndarray
    levels: np.ndarray
    likeness: float


@dataclass
class Inspection:
    """What the runs searched so far have shown. Arrays have a value for each place."""

    survey: Survey
    fills: list[float]
    spikes: list[list[int]] = field(default_factory=list)
    hum: list[list[float]] = field(default_factory=list)
    runs: list[_Run] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.neighbourhood = Neighbourhood.of(self.survey)
        count = len(self.neighbourhood.traces)
        self.is_filled, self.swell, self.signs = (
            np.zeros(count, bool),
            np.zeros(count),
            np.ones(count),
        )
        self.gather_likeness: list[float] = []
        self._previous: tuple[np.ndarray, np.ndarray] | None = None

    def look_at(self, traces: np.ndarray, data: np.ndarray) -> None:
        dt = self.survey.dt
        found = search(data, dt, self.fills)
        places = self.neighbourhood.places[traces]
        first = int(places[0])
        self.fills = found.fills
        self.is_filled[places], self.signs[places] = found.is_filled, found.signs
        self.swell[places] = rounded(found.swell / dt, 3)
        self.spikes += (found.spikes + np.array([first, 0, 0])).tolist()
        for frequency, flags in found.lines.items():
            hertz = float(f"{frequency / dt:.6g}")
            self.hum += [[first + a, first + b, hertz] for a, b in runs_in(flags)]
        if (known := np.isfinite(found.levels)).any():
            self.runs.append(_Run(places[known], found.levels[known], found.likeness))
            if self.survey.gathers:
                self._compare_gathers(self.survey.offsets[traces[known]], found.mended[known])

    def has_faults(self) -> bool:
        return bool(self.is_filled.any()) or any(self.tables(self.scales()).values())

    def scales(self) -> np.ndarray:
        """Each trace's level against what its neighbours lead one to expect."""
        decibels = np.zeros(len(self.signs))
        runs = sorted(self.runs, key=lambda run: run.places[0])
        if not runs:
            return 10**decibels
        places = np.concatenate([run.places for run in runs])
        excess = np.concatenate([run.levels for run in runs])
        offsets = self.survey.offsets[self.neighbourhood.traces[places]]
        if is_unbalanced([x.levels for x in runs], float(np.median([x.likeness for x in runs]))):
            decibels[places] = excess - self._trend(runs, excess, offsets)
        else:
            decibels[places] = np.concatenate([find_outliers(x.levels, x.likeness) for x in runs])
            if self.gather_likeness:
                excess -= decibels[places]
                sizes = [len(run.places) for run in runs]
                decibels[places] += self._of_sources(excess, offsets, sizes)
        return rounded(10 ** (decibels / 20), 3)

    def tables(self, scales: np.ndarray) -> dict[str, list | None]:
        return {
            "spikes": sorted(self.spikes) or None,
            "hum": sorted(self.hum) or None,
            "swell": to_table(self.swell, 0),
            "trace_scales": to_table(self.signs * scales + 0.0, 1),
        }

    def described(self, scales: np.ndarray) -> list[str]:
        """A line for each kind of blemish, with its traces."""
        is_biased, is_humming, is_spiked = np.zeros((3, len(scales)), bool)
        for first, last, frequency in self.hum:
            (is_humming if frequency else is_biased)[int(first) : int(last) + 1] = True
        is_spiked[[place for place, _, _ in self.spikes]] = True
        lines = sorted({float(f"{row[2]:.3g}") for row in self.hum} - {0})
        fills = ", ".join(f"{x:g}" for x in dict.fromkeys(self.fills) if self.is_filled.any())
        most = np.abs(20 * np.log10(scales)).max(initial=0)
        kinds = {
            f"undefined samples ({fills})": self.is_filled,
            "spikes": is_spiked,
            "bias": is_biased,
            f"hum at {', '.join(f'{x:g}' for x in lines[:MOST_LISTED])} Hz": is_humming,
            f"swell under {self.swell.max(initial=0):.2g} Hz": self.swell > 0,
            "noise, so nothing is removed,": self.signs == 0,
            "reversed polarity": self.signs < 0,
            f"levels out of balance by up to {most:.1f} dB": scales != 1,
        }
        found = [
            f"found {kind} in {listed(self.survey, x)}" for kind, x in kinds.items() if x.any()
        ]
        return found + ["these are mended only in the copy that is predicted from"] * bool(found)

    def _trend(self, runs: list[_Run], levels: np.ndarray, offsets: np.ndarray) -> np.ndarray:
        """The earth's own share of `levels`: smooth in offset, or along a stack."""
        if self.survey.gathers:  # levels change fastest near the source
            return smooth_trend(levels, np.sqrt(np.abs(offsets))[None])
        coordinates = self.neighbourhood.coordinates
        trend = np.concatenate([smooth_trend(x.levels, coordinates[:, x.places]) for x in runs])
        return trend if trend.std() < GEOLOGICAL_DB else np.full(len(trend), trend.mean())

    def _compare_gathers(self, offsets: np.ndarray, data: np.ndarray) -> None:
        """Note how like the last gather this one is, at the offset that they best share."""
        if self._previous is not None:
            middle = np.abs(offsets - np.median(offsets)).argmin()
            other = self._previous[1][np.abs(self._previous[0] - offsets[middle]).argmin()]
            self.gather_likeness.append(links_of(np.stack([other, data[middle]])).likeness[0])
        self._previous = offsets, data

    def _of_sources(self, levels: np.ndarray, offsets: np.ndarray, sizes: list[int]) -> np.ndarray:
        """The decibels by which each trace's whole gather stands out from the next ones."""
        excess = np.split(levels - self._trend([], levels, offsets), np.cumsum(sizes)[:-1])
        strengths = np.array([np.median(x) for x in excess])
        likeness = float(np.median(self.gather_likeness))
        if is_unbalanced([strengths], likeness, fewest=4):
            return np.repeat(strengths - np.mean(strengths), sizes)
        return np.repeat(find_outliers(strengths, likeness), sizes)


def listed(survey: Survey, flags: np.ndarray) -> str:
    """The flagged places as "traces 3, 7-9", counted from 1 as they lie in the file."""
    if flags.all() and len(flags) > 1:
        return f"all {len(flags)} traces"
    traces = Neighbourhood.of(survey).traces[flags]
    numbers = traces if survey.numbers is None else survey.numbers[traces]
    runs = runs_in(np.bincount(numbers + 1) > 0)
    text = ", ".join(f"{a}" if a == b else f"{a}-{b}" for a, b in runs[:MOST_LISTED])
    if len(runs) > MOST_LISTED:
        return f"{len(numbers)} traces: {text} and so on"
    return f"trace{'s' * (len(numbers) > 1)} {text}"


def _runs(survey: Survey) -> list[np.ndarray]:
    runs = Neighbourhood.of(survey).runs
    if survey.gathers or not len(runs[0]):
        return [run for run in runs if len(run)]
    longest = max(SAMPLES_IN_RUN // survey.samples, 2 * SHORTEST_RUN)
    return np.array_split(runs[0], ceil_div(len(runs[0]), longest))
