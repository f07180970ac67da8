"""What the workflow needs from a geometry, so that it never asks which one it holds."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, ClassVar, NamedTuple

import jax
import numpy as np

from issjax.errors import InputError
from issjax.fitting.spectrum import Spectrum
from issjax.geometries.cleaning import SurfaceEvents
from issjax.geometries.fields import FieldReader, numbers_of, varies_with_trace
from issjax.geometries.horizons import HorizonReader, follows_moveout
from issjax.geometries.panels import Panels
from issjax.geometries.sections import Sections
from issjax.geometries.survey import Survey
from issjax.parameters import Parameters
from issjax.parameters.table import DECLARED
from issjax.prediction import Prediction

LONGEST_AXIS = 2**18


class Separation(NamedTuple):
    """The unwanted parts of a piece's traces, each `[trace, time]`."""

    surface: SurfaceEvents
    prediction: Prediction
    """The internal multiples, with a status for each of the geometry's units."""


class Shown(NamedTuple):
    """The traces of a QC picture from left to right, and what its axis says of them."""

    traces: np.ndarray
    labels: np.ndarray
    """A number for each trace."""
    name: str


@dataclass(frozen=True, eq=False)
class Geometry(ABC):
    """A survey's traces on one working axis: `samples` from time `origin`, whatever their delays.

    Methods that take `traces`, the samples of a piece, also take them traced.
    """

    survey: Survey

    unit: ClassVar[str]
    """What converges or fails as a whole, in the plural."""
    has_moveout: ClassVar[bool]
    """Moveout needs true times. A stack's multiples only need its traces to agree."""
    couples_traces: ClassVar[bool] = False
    """Whether traces are predicted together, and so share the wavelet and mask of `leaders`."""
    predicts_dip: ClassVar[bool] = False
    """Whether gathers are predicted together, as dip requires."""
    shares_devices: ClassVar[bool] = False
    """Whether all devices work on one piece, rather than each on its own."""

    @property
    def dt(self) -> float:
        return self.survey.dt

    @cached_property
    def t0(self) -> np.ndarray:
        """Each trace's delay. A dead trace's header may hold anything, so it gets a live one's."""
        survey = self.survey
        return np.where(survey.live, survey.t0, survey.t0[survey.live.argmax()])

    @cached_property
    def origin(self) -> float:
        return 0.0 if self.has_moveout else float(self.t0.min())

    @cached_property
    def shifts(self) -> np.ndarray:
        """Samples from the origin to each trace's first."""
        return np.round((self.t0 - self.origin) / self.dt, 4)

    @cached_property
    def samples(self) -> int:
        recorded = self.survey.samples
        samples = recorded + int(np.ceil(self.shifts.max()))
        if not 0 < samples <= max(LONGEST_AXIS, 2 * recorded):
            raise InputError(
                f"recording delays from {self.t0.min():g} to {self.t0.max():g} s leave "
                f"{samples} samples after time {self.origin:g} s, and 1 to {LONGEST_AXIS} are "
                "allowed; correct the delrt header word"
            )
        return samples

    @property
    def length(self) -> float:
        """Of the working axis, in seconds."""
        return self.samples * self.dt

    # Running

    @abstractmethod
    def pieces(self, parameters: Parameters, chunk: int | None) -> list[Panels]:
        """The whole survey, about `chunk` traces to a device at a time."""

    @abstractmethod
    def separate(self, parameters: Parameters, piece: Panels, traces: Any) -> Separation:
        """Find the surface's events in `traces`, and predict the internal multiples of the rest."""

    def failures(self, piece: Panels, converged: Any) -> Any:
        """How many of the units that `piece` owns did not converge."""
        return (~converged).sum()

    @cached_property
    def fields(self) -> FieldReader:
        return FieldReader(self.survey, self.shifts, self.samples)

    @cached_property
    def horizons(self) -> HorizonReader:
        return HorizonReader(self.survey, self.fields)

    def check_fields(self, parameters: Parameters) -> None:
        """Refuse arrays among `parameters` that do not suit this survey."""
        for name, value in parameters.given().items():
            if DECLARED[name].varies and hasattr(value, "shape"):
                self.fields.check(name, value)
        shares_wavelet = parameters.surface_multiples and parameters.surface_wavelet is None
        if shares_wavelet and varies_with_trace("wavelet", parameters.wavelet):
            raise InputError(
                "--surface-multiples takes one wavelet for all traces; remove them in a run of "
                "their own, or give surface_wavelet too"
            )

    def leaders(self, traces: np.ndarray) -> np.ndarray:
        """For each of a piece's `traces`, that whose wavelet, epsilon and horizons predict it."""
        return traces

    def series_options(self, parameters: Parameters, trace: int | None = None) -> dict[str, Any]:
        """The arguments that every `predict_*` takes. Fields are read at one `trace`."""
        names = "dt", "method", "order", "iterations", "taper", "band", "water_level"
        options = parameters.given(*names, "epsilon", "max_epsilon")
        if parameters.wavelet is not None:
            options["wavelet"] = numbers_of(parameters.wavelet)
        if parameters.generators and not follows_moveout(parameters, "generators"):
            top, bottom = parameters.generators
            options["generators"] = max(top - self.origin, 0), bottom - self.origin
        if getattr(parameters.epsilon, "ndim", 0) and parameters.longest_epsilon:
            options["max_epsilon"] = parameters.longest_epsilon  # one program for all traces
        at = np.array([self.survey.live.argmax() if trace is None else trace])
        return options | jax.tree.map(lambda x: x[0], self.trace_options(parameters, at))

    def trace_options(self, parameters: Parameters, traces: np.ndarray) -> dict[str, Any]:
        """Those of `series_options` that are fields, with a row for each of `traces`."""
        options = {}
        if getattr(parameters.epsilon, "ndim", 0):
            options["epsilon"] = self.fields.rows("epsilon", parameters.epsilon, traces)
        if varies_with_trace("wavelet", parameters.wavelet):
            options["wavelet"] = self.fields.rows("wavelet", parameters.wavelet, traces)
        for name in filter(partial(follows_moveout, parameters), ("generators", "subevents")):
            times = self.horizons.at_zero_offset(parameters, name, traces)
            options[name] = jax.tree.map(partial(self._as_predicted, parameters, traces), times)
        return options

    def _as_predicted(self, parameters: Parameters, traces: np.ndarray, times: Any) -> Any:
        """A horizon's zero-offset `times` on `traces`, as this geometry's prediction takes them."""
        # A horizon may leave the record on some traces, which the prediction would refuse.
        return (times - self.origin).clip(-self.dt, self.length - self.dt / 2)

    # Choosing. `live` holds the indices of some traces with signal, from all over the survey.

    def defaults(self, parameters: Parameters, spectrum: Spectrum) -> Parameters:
        """Fill in what the fits need, and refuse a job that cannot be done."""
        return parameters

    def sources(self, parameters: Parameters) -> list[str | None]:
        """The kinds of source among which the data should decide."""
        return [parameters.source]

    def radiations(self, parameters: Parameters) -> list[str | None]:
        """The radiation patterns among which the data should decide, the usual one first."""
        if parameters.radiation or not self.has_moveout:
            return [parameters.radiation]
        # Ghosts and surface multiples have been fitted as those of a monopole.
        is_marine = parameters.deghost or parameters.surface_multiples
        return ["monopole"] if is_marine else ["monopole", "dipole"]

    def limits(self, parameters: Parameters, live: np.ndarray, traces: np.ndarray) -> Parameters:
        """Fill in what saves time, once the wavelet is known. `traces` are the `live` ones."""
        return parameters

    @abstractmethod
    def wavelet_sample(self, live: np.ndarray) -> Panels:
        """Traces from all over the survey."""

    @abstractmethod
    def matching_sample(self, parameters: Parameters, live: np.ndarray) -> Panels:
        """Neighbouring traces, to try the subtraction on."""

    def scale_sample(self, parameters: Parameters, live: np.ndarray) -> Sections | None:
        """What to fit the wavelet on, where dip would bias a fit on 1D traces."""
        return None

    @abstractmethod
    def clean(self, parameters: Parameters, piece: Panels, traces: np.ndarray) -> np.ndarray:
        """A sample's panels, without the surface's events as far as `parameters` go."""

    @abstractmethod
    def one_dimensional(
        self, parameters: Parameters, piece: Panels, cleaned: np.ndarray, spectrum: Spectrum
    ) -> np.ndarray:
        """1D traces with the data's wavelet, from the cleaned panels of a sample."""

    def spread_options(self, parameters: Parameters, piece: Panels) -> dict[str, Any]:
        """What tells `preparation` the geometry of a sample's panels."""
        return {}

    # Showing

    @abstractmethod
    def shown(self, most: int) -> Shown:
        """About `most` traces for the QC picture, or fewer."""

    def figure(self, shown: Shown, data: np.ndarray, multiples: np.ndarray, **extras: Any) -> Any:
        """The QC picture of the `shown` traces. `extras` go to `qc_figure`."""
        from issjax.plots import qc_figure  # matplotlib takes half a second to import

        axis: dict[str, Any] = {"t0": self.origin, "xlabel": shown.name}
        return qc_figure(data, data - multiples, self.dt, **axis, **extras)
