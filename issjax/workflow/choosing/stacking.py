"""Carrying a stack's model from normal incidence to its stacking and dip, where that pays."""

import logging
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from issjax.fitting.coherence import delays, evened, longest_reach
from issjax.fitting.estimate import Estimate, Problem, Search
from issjax.fitting.model import Model
from issjax.fitting.slopes import SCALE
from issjax.fitting.solver import fitted, settled
from issjax.fitting.stacking import UsualStacking
from issjax.geometries.bins import grid_of, places_of
from issjax.parameters import Parameters
from issjax.parameters.declaration import STACKS
from issjax.workflow.choosing.fit import Fit
from issjax.workflow.choosing.traces import FittedTraces
from issjax.workflow.sample import Sample

log = logging.getLogger(__name__)

STATED = "velocity", "stack_offsets", "stretch_mute", "stack_angles", "bin_size", "migrated"
EXPLAINED_DB = {False: 0.5, True: 3.0}
"""Normal incidence has explained a stack that it makes so much quieter, by whether the search found
its multiples late. This only spares a fit that would lose."""
HOPEFUL = 0.8
"""Share of what normal incidence gains, that a first try of a stacking must reach."""
FEWEST_TRACES, MOST_TRACES = 48, 192
"""Of the section on which dip is fitted. Its multiples come from some dozens of traces away."""
SECTION_PERIODS = 36
"""Of that section, after its first arrival. The cost goes as their cube."""
LATER = "scale", "spectrum", "gain", "absorption", "absorption under a gain"
"""The unknowns that the data may free. Finer ones would be fitted to the prediction's errors."""
DULLED = 0.15
"""Stacking leaves little of a multiple where the wavelet is under this share of its peak."""
EPSILON_LENGTHS = 0.85
"""Shorter than at normal incidence, since stacking dulls the side lobes that predict themselves."""
DIRECTIONS = np.array([[1, 0], [0, 1], [1, 1], [1, -1]])
RESCALING = -0.03, 0.08
"""The mean and standard deviation of the change that its wavelet's logarithm still needs."""
COSTLY = Search(
    first_steps=1,
    settled=0.1,
    scanned=("water level",),
    scan=(-1.0, 1.0),
    most_clipped=0.01,  # dipping events are brighter than any flat earth could make them
)


class _Way(NamedTuple):
    """How a stack's traces are taken: each alone, or as a dipping section, migrated or not."""

    dipping: bool
    migrated: bool = True


FLAT = _Way(dipping=False)


def is_stated(parameters: Parameters) -> bool:
    """Whether the user has said that a stack is more than normal incidence."""
    has_hints = parameters.mode in STACKS and bool(parameters.given("velocity", "migrated"))
    return parameters.is_image or has_hints


def on_stacking(fit: Fit, sample: Sample) -> Fit:
    """`fit`, or a better one in which the traces are sums over offsets, and dip."""
    parameters = fit.traces.parameters
    is_explained = fit.gain_db > EXPLAINED_DB[fit.traces.detection.whole.late]
    is_normal = parameters.stack_angles == (0, 0) and not parameters.under_dip
    if not is_stated(parameters) and (is_explained or is_normal or not fit.traces.reach):
        return fit
    section = _Section.steepest(parameters, sample)
    traces = FittedTraces.of_stack(parameters, sample, section.traces, SECTION_PERIODS)
    stretch = _Guess(traces, section, sample).usual.stretch
    observed = replace(traces.observed, stretch=stretch, epsilon_lengths=EPSILON_LENGTHS)
    traces = replace(traces, observed=observed)
    guess = _Guess(traces, section, sample)
    log.info(f"fitting the stacking{' and dip' * guess.may_dip} on {len(section.traces)} traces")
    starts = traces.observed.estimates(
        guess.problem(guess.ways[0]), guess.usual.terms(guess.may_dip)
    )
    like = min(starts, key=lambda start: abs(start.model.gain - fit.model.gain))
    tries = {way: replace(like, problem=guess.problem(way)) for way in guess.ways}
    way = max(tries, key=lambda way: tries[way].gained) if len(tries) > 1 else guess.ways[0]
    problem = tries[way].problem

    normal = None
    if fit.estimate and fit.found and not is_stated(parameters):
        normal = replace(fit.estimate, problem=replace(traces.problem(), reach=problem.reach))
        # On the data that it suits, even the usual stacking does about as well at a first try.
        first_try = settled(tries[way].freeing(["scale"]), 1)
        if first_try.gained < HOPEFUL * normal.gained:
            return fit
    best = fitted([tries[way] if x is like else replace(x, problem=problem) for x in starts], LATER)

    if guess.may_dip and not parameters.given("bin_size", "migrated"):
        flat = settled(replace(best, problem=guess.problem(FLAT)), 1, rough=True)
        # Each trace alone is far cheaper, so it is dip that must earn its place.
        if not best.beats(flat):
            best, way = settled(flat), FLAT

    # Nearly every stack is a sum over offsets, so a tie goes to the stacking.
    if normal and (normal.beats(best) or not best.found):
        return fit
    chosen = Fit(traces, best, lambda model: guess.for_job(model, way))
    return replace(chosen, refined=_rescaled(best)) if best.found else chosen


def _rescaled(estimate: Estimate) -> Model:
    """The model of `estimate`, with its scale fitted again on the traces as they are.

    Against their neighbours only the multiples that cut across the layers show, and those are
    predicted worst. That fit is the surer of the two, but it errs towards predicting too little.
    """
    mean, deviation = RESCALING
    scale = [SCALE._replace(prior=deviation)]
    likely = estimate.model.moved(scale, np.array([mean]))
    plain = Estimate.at(replace(estimate.problem, reach=0), likely, scale, ["scale"])
    return settled(plain).model


def unfitted(fit: Fit, sample: Sample) -> Fit:
    """`fit`, with a usual stacking wherever the stated one is incomplete."""
    parameters = fit.traces.parameters
    if not is_stated(parameters):
        return fit
    guess = _Guess(
        fit.traces, _Section(np.arange(0), np.ones(1 + (parameters.mode == "cube"))), sample
    )
    return replace(fit, further=lambda model: guess.for_job(model, _Way(parameters.under_dip)))


@dataclass(frozen=True, eq=False)
class _Section:
    """Neighbouring traces along a straight line."""

    traces: np.ndarray
    step: np.ndarray
    """In bins along each of the survey's axes."""

    @classmethod
    def steepest(cls, parameters: Parameters, sample: Sample) -> "_Section":
        """Through the middle. In a cube, down the dip, so that it has little dip across it."""
        survey, middle = sample.geometry.survey, sample.live[len(sample.live) // 2]
        if survey.bins is None:
            first = np.clip(middle - MOST_TRACES // 2, 0, max(survey.count - MOST_TRACES, 0))
            return cls(np.arange(survey.count)[first : first + MOST_TRACES], np.ones(1))
        grid, places = grid_of(survey.bins), places_of(survey.bins)
        centre = places[:, sample.live].mean(1, keepdims=True)
        centre = places[:, sample.live[np.hypot(*(places[:, sample.live] - centre)).argmin()]]
        sections = []
        for step in DIRECTIONS:
            at = centre + step * np.arange(-MOST_TRACES // 2, MOST_TRACES // 2)[:, None]
            line = grid[*at[((at >= 0) & (at < grid.shape)).all(1)].T]
            sections.append(cls(line[line >= 0], step))
        longest = max(len(x.traces) for x in sections)
        long = [x for x in sections if len(x.traces) >= min(longest, FEWEST_TRACES)]
        return max(long, key=lambda section: section.slope(parameters, sample))

    def slope(self, parameters: Parameters, sample: Sample) -> float:
        """The usual delay of events from one bin to the next, in samples."""
        traces = np.asarray(sample.working(parameters, self.traces), float)
        period = 1 / sample.spectrum.centre / sample.geometry.dt
        even = evened(traces / (np.abs(traces).max() or 1), period).astype(np.float32)
        found = delays(even[:-1], even[1:], period, np.zeros_like(even[1:]))
        return float(
            np.average(np.abs(found), weights=even[1:] ** 2 + 1e-9) / np.linalg.norm(self.step)
        )


@dataclass(frozen=True, eq=False)
class _Guess:
    """The stacking of a model, on the section and on the whole survey."""

    traces: FittedTraces
    section: _Section
    sample: Sample

    @property
    def usual(self) -> UsualStacking:
        observed, geometry = self.traces.observed, self.sample.geometry
        known = self.traces.parameters.given(*STATED)
        if geometry.survey.bin_size is not None:
            known.setdefault("bin_size", geometry.survey.bin_size)
        return UsualStacking(
            known, observed.times[observed.onset], geometry.origin + geometry.length
        )

    @property
    def may_dip(self) -> bool:
        parameters = self.traces.parameters
        is_wide = parameters.bin_size is None and len(self.section.traces) >= FEWEST_TRACES
        return parameters.under_dip or is_wide

    @property
    def ways(self) -> list[_Way]:
        """Those in which a stack that may dip can have been made, by what the user has said."""
        if not self.may_dip:
            return [FLAT]
        migrated = self.traces.parameters.migrated
        return [_Way(True, x) for x in (True, False) if migrated in (None, x)]

    def for_job(self, model: Model, way: _Way) -> dict[str, Any]:
        named = {"band": self._band} | self.usual.named(model)
        sizes = np.broadcast_to(named["bin_size"], len(self.section.step)) if way.dipping else [0.0]
        named["bin_size"] = self.traces.parameters.bin_size or tuple(map(float, sizes))
        return {"migrated": way.migrated} | named if way.dipping else named

    def problem(self, way: _Way) -> Problem:
        def on_section(model: Model) -> dict[str, Any]:
            named = self.for_job(model, way)
            spacing = np.linalg.norm(np.array(named["bin_size"]) * self.section.step)
            return named | {"bin_size": (float(spacing),)}

        # Against near neighbours only the multiples' finest detail shows, which is predicted worst.
        reach = longest_reach(len(self.traces.observed.traces))
        return replace(self.traces.problem(on_section), reach=reach, search=COSTLY)

    @property
    def _band(self) -> tuple[float, float]:
        observed = self.traces.observed
        spectrum = observed.early_spectrum
        top = spectrum.frequencies[spectrum.amplitude >= DULLED][-1] * observed.stretch
        return self.traces.parameters.band or (0.0, float(min(top, observed.band[1])))
