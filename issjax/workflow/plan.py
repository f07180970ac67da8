"""The way from what a user asks for to a pipeline, which the command and `demultiple` share."""

import logging
import warnings
from collections.abc import Collection
from dataclasses import dataclass, field, replace

import numpy as np

from issjax.errors import ConvergenceWarning, InputError
from issjax.geometries.modes import geometry_for
from issjax.geometries.survey import Survey
from issjax.hardware import make_room_for_programs
from issjax.parameters import Parameters
from issjax.parameters.checks import summary, warn_of_unused
from issjax.parameters.table import DECLARED, SUBTRACTING
from issjax.workflow.choosing import choose
from issjax.workflow.choosing.choice import Choice
from issjax.workflow.conditioning import conditioned, suited
from issjax.workflow.multiples import FromSeries, MultipleSource, Reader
from issjax.workflow.pipeline import Pipeline
from issjax.workflow.sample import Sample
from issjax.workflow.steps.preparation import with_prepared_wavelet
from issjax.workflow.typical import Typical

log = logging.getLogger(__name__)

NOT_CONVERGED = (
    "all-orders did not converge on {count} {unit}, which got a damped or weaker prediction and "
    "keep more of their multiples; check the wavelet's scale, or attenuate the noise first"
)
UNPROVEN_CHANGE = 0.01
"""Parameter files of formats 1 and 2 hold a smaller limit if their run found no multiples."""


@dataclass(frozen=True)
class Plan:
    """A job whose parameters have been checked against its survey, but not yet completed."""

    asked: Parameters
    named: Collection[str]
    """The parameters that were given one by one, rather than in a saved set."""
    survey: Survey
    source: MultipleSource = field(default_factory=FromSeries)
    subtracting: bool = True
    waived: Collection[str] = ()
    """Parameters that the job does without, rather than choose them."""

    def __post_init__(self) -> None:
        # What a run without multiples guessed is no knowledge of other data. Traced data, from
        # which nothing can be chosen, have to do with it.
        if self.asked.guessed and not self.waived:
            guesses = [name for name in self.asked.guessed.split() if name not in self.named]
            known = [name for name in (*guesses, "guessed") if name in DECLARED]
            object.__setattr__(self, "asked", self.asked.changed(**dict.fromkeys(known)))

    @property
    def missing(self) -> list[str]:
        blanks = self.asked.missing((*self.source.stages, *SUBTRACTING * self.subtracting))
        blanks += ["conditioning"] * (self.asked.conditioning == "search")
        return [name for name in blanks if name not in self.waived]

    def start(self) -> Pipeline:
        """The pipeline as asked for. It can run if nothing is `missing`."""
        assert self.asked.mode
        parameters, geometry = self.asked, geometry_for(self.asked.mode, self.survey)
        geometry.check_fields(parameters)
        parameters = geometry.horizons.checked(parameters)
        parameters = suited(parameters, self.survey, self._levels_are_given)
        if parameters.keep_internal and not self.subtracting:
            raise InputError("--keep-internal is for demultiple, which subtracts; leave it out")
        if parameters.keep_internal:
            parameters = parameters.changed(subtraction="direct", max_change=0)
        if "wavelet" in self.named:  # a saved one has been through the band-pass
            parameters = with_prepared_wavelet(parameters, self.survey.samples)
        return Pipeline(parameters, geometry, self.source)

    def choose(self, start: Pipeline, read: Reader) -> Choice | None:
        """Complete the parameters from the data; None if the data hold no signal to choose from."""
        if not self.missing:
            return Choice(start.parameters, start.parameters)
        make_room_for_programs()
        start = replace(start, parameters=conditioned(start, read, self._levels_are_given))
        typical = Typical(start.parameters, start.geometry)
        uniform = replace(start, parameters=typical.parameters)
        sample = Sample.of(uniform, lambda traces: typical.traces(traces, read(traces)))
        if sample is None:
            log.info("every trace is dead, so there is nothing to remove")
            return None
        choice = choose(typical.parameters, sample, self.subtracting)
        return replace(choice, parameters=typical.restored(choice.parameters))

    def finish(self, start: Pipeline, parameters: Parameters) -> Pipeline:
        """The pipeline with the complete `parameters`, of which the user is told."""
        warn_of_unused(self.named, parameters)
        limit = (
            self.asked.max_change if self.subtracting and "max_change" not in self.named else None
        )
        if limit is not None and limit < UNPROVEN_CHANGE and not parameters.keep_internal:
            warnings.warn(
                f"these parameters let no trace change by over {limit:.1%}, as after a run that "
                "found no multiples; run without them to search these data",
                stacklevel=1,
            )
        for line in ["using", *(f"  {row}" for row in summary(parameters))]:
            log.info(line)
        return replace(start, parameters=parameters)

    @property
    def _levels_are_given(self) -> bool:
        """Whether the caller has said how each trace was recorded, so that none is balanced."""
        axes = {"wavelet": 1, "gain": 0}
        return any(x in self.named and np.ndim(getattr(self.asked, x)) > axes[x] for x in axes)


def warn_of_failures(failures: int, pipeline: Pipeline) -> None:
    if failures:
        # A source that fails in another way has its own words for it.
        text = getattr(pipeline.source, "failure", NOT_CONVERGED)
        message = text.format(count=failures, unit=pipeline.geometry.unit)
        warnings.warn(message, ConvergenceWarning, stacklevel=1)
