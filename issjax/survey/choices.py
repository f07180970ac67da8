"""Filling in a recipe from a sample of the file, and saying what was chosen and why."""

import math
import warnings
from collections.abc import Callable
from dataclasses import replace
from itertools import chain

import numpy as np

from issjax.errors import InputError
from issjax.fitting.gathers import first_reflection, flattest_slowness
from issjax.fitting.quietness import Quietness
from issjax.fitting.spectrum import estimate_spectrum
from issjax.fitting.subtraction import choose_matching, usual_matching
from issjax.fitting.surface import estimate_surface_wavelet
from issjax.fitting.wavelet import WaveletFit, estimate_wavelet
from issjax.matching import typical_scales
from issjax.prediction.result import describe_failure
from issjax.survey.arrangement import spread_over
from issjax.survey.flow import Flow
from issjax.survey.gathers import Gathers
from issjax.survey.line import Lines
from issjax.transforms.wavelet import highest_frequency

Report = Callable[[str], None]

PROBES = 256
LONGEST_ALL_ORDERS = 8192
"""Samples at the band's rate. Beyond this, all-orders' quadratic cost makes it no default."""
TRUE_AMPLITUDE = "eliminator", "all-orders"


def live_traces(flow: Flow) -> np.ndarray:
    """Indices of some traces with signal, from all over the file; none if it has none."""
    count = flow.source.count
    everything = (np.arange(count)[block] for block in flow.source.blocks(count))
    for traces in chain([spread_over(count, PROBES)], everything):
        if (live := flow.working_traces(traces).any(1)).any():
            return traces[live]
    return np.zeros(0, int)


class Chooser:
    """Completes `flow.recipe`. What it already holds is kept, and is not fitted again."""

    def __init__(self, flow: Flow, live: np.ndarray, report: Report) -> None:
        self._flow, self._live, self._report = flow, live, report
        self._dt, self._domain = flow.source.dt, flow.domain
        self._sample = flow.domain.wavelet_sample(live)
        self._traces = flow.working_traces(self._sample.traces)
        self._spectrum = estimate_spectrum(self._traces, dt=self._dt)
        self._wavelet_is_known = flow.recipe.wavelet is not None
        self._doubt = ""

    def choose_prediction(self) -> None:
        flow = self._flow
        if self._wavelet_is_known:
            self._from_known_wavelet()
        self._fill(band=self._spectrum.band)
        if isinstance(self._domain, Lines):
            self._fill(aperture=self._domain.usual_aperture)
            self._require_memory()
        if not self._wavelet_is_known:
            if flow.recipe.surface_multiples and not flow.recipe.surface_wavelet:
                self._fit_surface_wavelet()
            self._fit_wavelet()
        self._fill(source="point" if isinstance(self._domain, Gathers) else None)
        self._choose_method()
        if flow.recipe.mode == "1.5d":
            self._choose_limits()

    def choose_subtraction(self) -> None:
        flow, recipe = self._flow, self._flow.recipe
        if self._doubt and recipe.subtraction == "direct":
            raise InputError(
                f"direct subtraction needs the wavelet's scale, but {self._doubt}; "
                "give --wavelet, or use --subtraction matched"
            )
        if self._wavelet_is_known and recipe.method in TRUE_AMPLITUDE:
            self._fill(
                subtraction="direct"
                if not recipe.given("window", "filter_length", "norm")
                else "matched"
            )
        if recipe.sigma and recipe.level and recipe.window and recipe.filter_length is not None:
            return self._fill(subtraction="matched")
        if recipe.subtraction == "direct" and recipe.max_change:
            return None
        piece = self._domain.matching_sample(self._live)
        _, data, prediction = flow.separate(piece, flow.working_traces(piece.traces))
        multiples = np.asarray(prediction.multiples)
        present = piece.rows >= 0 if np.ndim(prediction.converged) == 2 else ...
        if self._wavelet_is_known and np.mean(np.asarray(prediction.converged)[present]) < 0.5:
            raise InputError(describe_failure(prediction, f"sampled {self._domain.unit}"))
        if flow.recipe.subtraction == "direct":
            self._check_scale(data, multiples)
            return self._fill(max_change=math.inf)
        return self._choose_matching(data, multiples)

    def _choose_matching(self, data: np.ndarray, multiples: np.ndarray) -> None:
        flow, recipe = self._flow, self._flow.recipe
        if flow.predictions is not None or recipe.given("window", "filter_length"):
            matching = usual_matching(self._spectrum)
        else:
            forced = recipe.given("subtraction", "norm", "damping", "sigma")
            scaled = not (self._doubt or forced) and recipe.method in TRUE_AMPLITUDE
            matching = choose_matching(data, multiples, self._spectrum, scaled=scaled)
            self._report(f"subtraction: {matching.subtraction}, since {matching.reason}")
        self._fill(subtraction=matching.subtraction, max_change=matching.max_change)
        if flow.recipe.subtraction == "matched":
            scales = typical_scales(*(x.reshape(-1, x.shape[-1]) for x in (data, multiples)))
            self._fill(window=matching.window, filter_length=matching.filter_length, norm="hybrid")
            self._fill(sigma=float(scales.sigma), level=float(scales.level[0]))

    def _fill(self, **choices: object) -> None:
        self._flow.recipe = self._flow.recipe.filled(**choices)

    def _cleaned_sample(self) -> tuple[np.ndarray, np.ndarray]:
        recipe = self._flow.recipe
        if recipe.deghost or recipe.surface_multiples:
            return self._domain.clean(self._sample, self._traces)
        return (self._sample.laid_out(self._traces),) * 2

    def _require_memory(self) -> None:
        assert isinstance(self._domain, Lines)
        recipe = self._flow.recipe
        self._fill(epsilon=self._spectrum.epsilon, method="all-orders")
        self._domain.require_memory()
        self._flow.recipe = recipe

    def _from_known_wavelet(self) -> None:
        wavelet = np.array(self._flow.recipe.wavelet)
        shape = estimate_spectrum(np.pad(wavelet, len(wavelet)), dt=self._dt)
        epsilon = min(shape.epsilon, self._domain.samples * self._dt / 4)
        self._fill(epsilon=epsilon, band=(0.0, highest_frequency(wavelet, self._dt)))

    def _fit_surface_wavelet(self) -> None:
        recipe = self._flow.recipe
        self._fill(source="point" if isinstance(self._domain, Gathers) else None)
        options = self._domain.surface_options() | self._domain.spread_options(self._sample)
        wavelet = estimate_surface_wavelet(self._cleaned_sample()[0], **options)
        self._flow.recipe = replace(recipe, surface_wavelet=tuple(np.asarray(wavelet).tolist()))

    def _fit_wavelet(self) -> None:
        flow, recipe = self._flow, self._flow.recipe
        # Modelled lines have line sources as often as not, so in 2D the data are asked.
        sources = ("point", "line") if recipe.mode == "2d" else ("point",)
        fits: dict[str | None, WaveletFit] = {}
        for source in sources if recipe.mode != "1d" and not recipe.source else (recipe.source,):
            flow.recipe = replace(recipe, source=source)
            traces = self._domain.one_dimensional(
                self._sample, self._cleaned_sample()[1], self._spectrum
            )
            fits[source] = estimate_wavelet(traces, dt=self._dt, **recipe.given("epsilon", "band"))
        source = max(fits, key=lambda name: 0 if fits[name].doubt else fits[name].gain_db)
        fit, self._doubt = fits[source], fits[source].doubt
        flow.recipe = replace(recipe, source=source)
        level = max(fit.water_level, self._spectrum.water_level)
        self._fill(wavelet=tuple(fit.wavelet.tolist()), epsilon=fit.epsilon, water_level=level)
        noise = f"noise at {max(fit.noise, self._spectrum.noise):.2%} of its peak"
        scale = "of unknown scale" if fit.doubt else f"{fit.reflected:.0%} of its energy reflected"
        self._report(f"wavelet: estimated, about {self._spectrum.centre:.3g} Hz, {noise}, {scale}")

    def _choose_method(self) -> None:
        recipe = self._flow.recipe
        assert recipe.band
        length = round(2 * recipe.band[1] * self._domain.samples * self._dt)
        if recipe.method:
            if self._doubt and recipe.method != "attenuator":
                warnings.warn(
                    f"{recipe.method} needs the wavelet's scale, but {self._doubt}; a weak earth "
                    "is assumed, on which it is little more than the attenuator",
                    stacklevel=1,
                )
            return
        if recipe.order:
            method, reason = "series", "an order was given"
        elif self._doubt:
            method, reason = "attenuator", f"the wavelet's scale is undetermined: {self._doubt}"
        elif length > LONGEST_ALL_ORDERS:
            method, reason = "attenuator", f"all-orders would be slow on {length} samples"
        else:
            how = "given" if self._wavelet_is_known else "determined by the multiples"
            method, reason = "all-orders", f"the wavelet's scale is {how}"
        self._fill(method=method)
        self._report(f"method: {method}, since {reason}")

    def _choose_limits(self) -> None:
        flow, recipe = self._flow, self._flow.recipe
        assert isinstance(self._domain, Gathers) and recipe.c0 and recipe.epsilon and recipe.band
        offsets = np.abs(self._domain.geometry.offsets[self._live])
        near = offsets <= np.quantile(offsets, 0.25)
        first = first_reflection(
            flow.working_traces(self._live[near]), offsets[near], self._dt, recipe.c0
        )
        # Intercept times shrink with slowness, and the water may be shallower between the probes.
        top = max((0.8 if recipe.domain == "pseudo-depth" else 0.5) * first - recipe.epsilon, 0.0)
        slowness = flattest_slowness(first, self._domain.grid[1], recipe.c0)
        self._fill(domain="plane-wave", max_slowness=slowness)
        self._fill(generators=(top, self._domain.samples * self._dt))

    def _check_scale(self, data: np.ndarray, multiples: np.ndarray) -> None:
        quietness = Quietness(data, self._spectrum)
        (gain,) = quietness.best_weights(multiples[None].astype(float), 0)
        if self._wavelet_is_known and not 0.7 < gain < 1.6:
            remedy = (
                f"try it times {gain**-0.5:.2g}" if gain > 0.05 else "check that it is the data's"
            )
            warnings.warn(
                f"the data hold {gain:.2g} times the multiples predicted with this wavelet; "
                f"{remedy}, or use --subtraction matched",
                stacklevel=1,
            )
