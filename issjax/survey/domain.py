"""What a flow needs from a domain, be it a stack, gathers or a line."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from jax import Array

from issjax import preparation
from issjax.fitting.spectrum import Spectrum
from issjax.io.geometry import Geometry
from issjax.matching import subtract
from issjax.prediction import Prediction
from issjax.survey.arrangement import Panels
from issjax.survey.recipe import Recipe

SURFACE_WINDOW = 8, 12
"""Traces, and periods of the band's middle, over which surface multiples are matched."""


class Separation(NamedTuple):
    """Panels [panel, row, time] on the working axis."""

    deghosted: Any
    cleaned: Any
    """Without surface multiples either."""
    prediction: Prediction


class Domain(ABC):
    """The working axis has `samples` samples from time `origin`. `recipe` grows as it is fitted."""

    unit: str
    """What converges or fails as a whole, in the plural."""

    def __init__(
        self, recipe: Recipe, geometry: Geometry, dt: float, samples: int, origin: float
    ) -> None:
        self.recipe, self.geometry = recipe, geometry
        self.dt, self.samples, self.origin = dt, samples, origin
        self._programs: dict[Any, Any] = {}

    @abstractmethod
    def pieces(self, chunk: int | None) -> list[Panels]:
        """The whole file, about `chunk` traces to a device at a time."""

    @abstractmethod
    def wavelet_sample(self, live: np.ndarray) -> Panels:
        """Traces from all over the file, given the indices of some that are `live`."""

    @abstractmethod
    def matching_sample(self, live: np.ndarray) -> Panels:
        """Neighbouring traces, to try the matching on."""

    @abstractmethod
    def one_dimensional(self, piece: Panels, cleaned: np.ndarray, spectrum: Spectrum) -> np.ndarray:
        """1D traces with the data's wavelet, from the cleaned panels of a sample."""

    @abstractmethod
    def clean(self, piece: Panels, traces: np.ndarray) -> np.ndarray:
        """A sample's panels, without ghosts and surface multiples as far as the recipe goes."""

    @abstractmethod
    def separate(self, piece: Panels, traces: np.ndarray) -> Separation:
        """Clean the piece's `traces` [trace, time] and predict their internal multiples."""

    def spread_options(self, piece: Panels) -> dict[str, Any]:
        """What tells `preparation` the geometry of a sample's panels."""
        return {}

    def series_options(self) -> dict[str, Any]:
        names = "method", "order", "iterations", "epsilon", "taper", "band", "water_level"
        options = self.recipe.given(*names) | {"dt": self.dt}
        if self.recipe.wavelet:
            options["wavelet"] = np.array(self.recipe.wavelet)
        if self.recipe.generators:
            top, bottom = (time - self.origin for time in self.recipe.generators)
            options["generators"] = max(top, 0), bottom
        return options

    def surface_options(self) -> dict[str, Any]:
        depths = {"source_depth": 0.0, "receiver_depth": 0.0}
        return depths | self.recipe.given(*depths, "c0", "band") | {"dt": self.dt}

    def _cleaned(self, data: Any, **geometry: Any) -> tuple[Array, Array]:
        recipe, options = self.recipe, self.surface_options() | geometry
        if recipe.deghost:
            data = preparation.deghost(data, **options)
        if not (recipe.surface_multiples and (known := recipe.surface_wavelet or recipe.wavelet)):
            return data, data
        multiples = preparation.surface_multiples(data, wavelet=np.array(known), **options)
        if recipe.surface_wavelet:
            period = 2 / options["band"][1]
            window = SURFACE_WINDOW[0], SURFACE_WINDOW[1] * period
            matching = subtract(data, multiples, dt=self.dt, window=window, filter_length=period)
            multiples = matching.multiples
        return data, data - multiples

    def _program(self, function: Callable[..., Any], spread: Callable[..., Any]) -> Any:
        """`spread(function)`, compiled once while the parameters before the matching last."""
        key = function.__name__, self.recipe.before_matching()
        if key not in self._programs:
            self._programs[key] = spread(function)
        return self._programs[key]
