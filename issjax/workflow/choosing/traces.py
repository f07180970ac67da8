"""The 1D traces on which a model is first searched for and fitted, in any geometry."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from issjax.fitting.coherence import denoised, longest_reach, noise_share, widest_reach
from issjax.fitting.decay import late_floor
from issjax.fitting.detection import Detection, detect
from issjax.fitting.estimate import Problem
from issjax.fitting.model import Model
from issjax.fitting.starts import Observed
from issjax.geometries.modes import geometry_for
from issjax.geometries.panels import Panels
from issjax.geometries.survey import Survey
from issjax.parameters import Parameters
from issjax.prediction import Prediction
from issjax.workflow.choosing.runs import traces_to_fit
from issjax.workflow.evidence import Evidence
from issjax.workflow.pipeline import Pipeline
from issjax.workflow.sample import Sample

KNOWN = "wavelet", "gain", "gain_curve", "q", "epsilon", "water_level", "first_break", "strength"
GATHER_EPSILON, LINE_EPSILON = 1.4, 1.05
"""In lengths of the wavelet. Layers are thinner in time for flat waves, and up dip."""
LONGEST_RECORD = 200
"""Periods after the first arrival that are fitted. The generators that matter are early."""


@dataclass(frozen=True, eq=False)
class FittedTraces:
    observed: Observed
    parameters: Parameters
    """The job's."""
    adjacent: bool
    """Whether they are a stack's own traces in their order, rather than plane waves."""

    @classmethod
    def of(cls, parameters: Parameters, sample: Sample) -> Self:
        geometry, known = sample.geometry, parameters.given(*KNOWN)
        is_marine = parameters.deghost or parameters.surface_multiples
        if not (geometry.has_moveout or is_marine):
            return cls.of_stack(parameters, sample, traces_to_fit(parameters, sample))
        cleaned = sample.cleaned(parameters)
        traces = geometry.one_dimensional(parameters, sample.piece, cleaned, sample.spectrum)
        # What was given has been undone. Dip would bias gain and Q, and ghosts were fitted without.
        is_biased = geometry.predicts_dip
        known = {name: x for name, x in known.items() if name not in ("gain_curve", "first_break")}
        known |= {"gain": 0.0} if "gain" in known or is_biased or is_marine else {}
        known |= {"q": math.inf} if "q" in known or is_biased else {}
        known |= {"strength": 1.0}  # gathers have their gains by slowness instead
        lengths = LINE_EPSILON if is_biased else GATHER_EPSILON
        observed = Observed(
            np.asarray(traces), geometry.dt, geometry.origin, known, epsilon_lengths=lengths
        )
        return cls(observed.shortened(LONGEST_RECORD), parameters, False)

    @classmethod
    def of_stack(
        cls,
        parameters: Parameters,
        sample: Sample,
        indices: np.ndarray,
        periods: float = LONGEST_RECORD,
    ) -> Self:
        geometry, traces = sample.geometry, np.asarray(sample.working(parameters, indices))
        observed = Observed(
            traces[traces.any(1)], geometry.dt, geometry.origin, parameters.given(*KNOWN)
        )
        observed = observed.shortened(periods)
        piece = geometry.matching_sample(parameters, sample.live)
        panels = piece.laid_out(np.asarray(sample.working(parameters, piece.traces)))
        first = round((observed.start - geometry.origin) / geometry.dt)
        panels = panels[..., first : first + len(observed.times)]
        panels = (panels / observed.unit).astype(np.float32)
        noise = noise_share(panels, observed.period) or 0.0
        if parameters.wavelet:
            # Faults and noise look alike to neighbours, but only noise fills what Q has emptied.
            floor = late_floor(observed.scaled, np.array(parameters.wavelet), observed.period)
            noise = min(noise, 2 * floor)
        return cls(replace(observed, noise=noise), parameters, True)

    @cached_property
    def reach(self) -> int:
        whitening = self.observed.whitening
        return (
            widest_reach(whitening(self.observed.traces), whitening.period) if self.adjacent else 0
        )

    @property
    def generators(self) -> tuple[float, float] | None:
        """Those asked for, if they are the same times on every trace."""
        limits = self.parameters.generators
        return limits if limits and all(isinstance(x, float) for x in limits) else None

    @cached_property
    def detection(self) -> Detection:
        observed = self.observed
        top, bottom = (
            np.array(self.generators or (-np.inf, np.inf)) - observed.start
        ) / observed.dt
        # Processing changes most the fine detail by which a multiple differs from near neighbours.
        reaches = longest_reach(len(observed.traces)) if self.adjacent else 0, self.reach
        return detect(observed.traces, observed.whitening, observed.onset, (top, bottom), reaches)

    @property
    def evidence(self) -> Evidence:
        return Evidence.of(self.detection, self.observed.times, self.generators)

    @cached_property
    def band(self) -> tuple[float, float]:
        return self.parameters.band or self.observed.band

    def problem(self, further: Callable[[Model], dict[str, Any]] = lambda _: {}) -> Problem:
        """Their fit through the job's own pipeline, with any `further` parameters of a model's."""
        observed = self.observed
        count, samples = observed.traces.shape
        ones = np.ones(count)
        survey = Survey(observed.dt, samples, observed.start * ones, 0 * ones, ones > 0)
        geometry, piece = geometry_for("1d", survey), Panels.of(np.arange(count)[None])
        fixed = Parameters().changed(
            mode="1d",
            method="all-orders",
            band=self.band,
            generators=self.generators if self.adjacent else None,
            max_epsilon=observed.longest_epsilon,
            **self.parameters.given("dt", "taper"),
        )

        def predict(model: Model) -> Prediction:
            parameters = fixed.changed(**model.named() | further(model))
            return Pipeline(parameters, geometry).separate(piece, self._source).prediction

        return Problem(
            observed.traces, predict, observed.whitening, self.reach, observed.water_level
        )

    @cached_property
    def _source(self) -> np.ndarray:
        """What is predicted from. Noise in it would draw the fit towards predicting less."""
        observed = self.observed
        if not self.reach:
            return observed.traces
        quieter = observed.unit * denoised(observed.scaled, observed.period, observed.noise)
        return np.where(observed.traces != 0, quieter, 0).astype(observed.traces.dtype)
