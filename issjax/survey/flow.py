"""From a piece of a file to its outputs: prepare, predict, match and subtract."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from issjax.io.geometry import Geometry
from issjax.io.reader import TraceFile
from issjax.matching import live_samples, multiple_probability, subtract
from issjax.prediction import Prediction
from issjax.survey.arrangement import Panels
from issjax.survey.conditioning import Conditioning, by_traces
from issjax.survey.devices import on_devices
from issjax.survey.domain import Domain, Separation
from issjax.survey.gathers import Gathers
from issjax.survey.line import Lines
from issjax.survey.recipe import Recipe
from issjax.survey.stack import Stack

DOMAINS: dict[str | None, type[Stack | Gathers]] = {"1d": Stack, "1.5d": Gathers, "2d": Lines}


class Flow:
    """The steps for `source`. With a file of `predictions`, they are read instead of computed."""

    def __init__(
        self,
        source: TraceFile,
        geometry: Geometry,
        recipe: Recipe,
        predictions: TraceFile | None = None,
    ) -> None:
        self.source, self.predictions = source, predictions
        self.conditioning = axis = Conditioning(recipe, geometry, source.dt, source.samples)
        self.domain: Domain = DOMAINS[recipe.mode](
            recipe, geometry, source.dt, axis.samples, axis.origin
        )
        self.unconverged = 0
        """Traces, gathers or windows on which all-orders failed, and so predicted nothing."""
        self._last: dict[Any, Separation] = {}
        self._find_live = by_traces(live_samples)

    @property
    def recipe(self) -> Recipe:
        return self.domain.recipe

    @recipe.setter
    def recipe(self, recipe: Recipe) -> None:
        self.domain.recipe = recipe

    def fill(self, **choices: Any) -> None:
        """Set the parameters that have no value yet."""
        self.recipe = self.recipe.filled(**choices)

    def working_traces(self, traces: np.ndarray) -> np.ndarray:
        """Some traces of the file, prepared, on the working axis."""
        data = self._prepared(traces, self.source.read(traces))
        return self.conditioning.to_working_axis(traces, data)

    def separate(self, piece: Panels, working: np.ndarray) -> Separation:
        if self.predictions is None:
            # The sample on which the matching was tried may be the whole of a small file.
            key = piece.traces.tobytes(), piece.rows.tobytes(), self.recipe.before_matching()
            if key not in self._last:
                self._last.clear()
                self._last[key] = self.domain.separate(piece, working)
            return self._last[key]
        read = self.predictions.read(piece.traces).astype(working.dtype)
        multiples = piece.laid_out(self.conditioning.to_working_axis(piece.traces, read))
        data, fine = piece.laid_out(working), np.zeros(())
        return Separation(data, data, Prediction(multiples, np.array(True), fine, fine))

    def process(self, piece: Panels, data: np.ndarray, wanted: Sequence[str]) -> list[np.ndarray]:
        """Any of "result", "multiples", "probability" and "prediction", shaped like `data`."""
        prepared = self._prepared(piece.traces, data)
        live = self._find_live(prepared)

        def recorded(panels: np.ndarray) -> np.ndarray:
            traces = self.conditioning.to_recorded_axis(piece.traces, piece.collected(panels))
            return np.where(live, traces, 0)

        working = self.conditioning.to_working_axis(piece.traces, prepared)
        deghosted, cleaned, prediction = self.separate(piece, working)
        failed = ~np.asarray(prediction.converged)
        self.unconverged += int((failed & piece.owned if failed.ndim == 2 else failed).sum())
        multiples = np.asarray(prediction.multiples)
        outputs = {"prediction": lambda: recorded(multiples)}
        if "result" in wanted:
            laid = piece.laid_out(working)
            if self.recipe.subtraction == "matched":
                multiples = self._match(cleaned, multiples, laid)
            multiples = _limited(multiples, cleaned, self.recipe.max_change)
            dead = ~self.domain.geometry.live[piece.traces, None]
            outputs = {
                "result": lambda: np.where(
                    dead, data, prepared - recorded(laid - cleaned + multiples)
                ),
                "multiples": lambda: recorded(deghosted - cleaned + multiples),
                "probability": lambda: recorded(self._probability(cleaned, multiples)).clip(0, 1),
            }
        return [outputs[name]() for name in wanted]

    def _prepared(self, traces: np.ndarray, data: np.ndarray) -> np.ndarray:
        # A trace flagged dead may hold anything.
        live = self.domain.geometry.live[traces, None]
        return self.conditioning.prepared(traces, np.where(live, data, 0))

    @cached_property
    def _match(self) -> Any:
        options = self.recipe.given("norm", "filter_length", "window", "damping", "sigma", "level")

        def match(data: Array, multiples: Array, recorded: Array) -> Array:
            live = live_samples(recorded)
            result = subtract(data, multiples, dt=self.source.dt, live=live, **options)
            if self.predictions is None and self.recipe.filter_length == 0:
                # The series gets polarity right, so a negative gain has found a primary.
                return jnp.where(jnp.sign(multiples) * result.multiples > 0, result.multiples, 0)
            return result.multiples

        return on_devices(match)

    @cached_property
    def _probability(self) -> Any:
        return on_devices(lambda *pair: multiple_probability(*pair, dt=self.source.dt))


def _limited(multiples: np.ndarray, data: np.ndarray, share: float | None) -> np.ndarray:
    """`multiples`, scaled down on any trace of `data` that they would change by over `share`."""
    if share is None or share == np.inf:
        return multiples
    size, allowed = (np.linalg.norm(x.astype(float), axis=-1) for x in (multiples, share * data))
    gain = np.divide(allowed, size, out=np.ones_like(size), where=size > allowed)
    return multiples * gain[..., None].astype(multiples.dtype)
