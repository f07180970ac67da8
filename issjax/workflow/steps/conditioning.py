"""The copy of the data that is predicted from. Its blemishes are mended, and the data's stay."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np

from issjax.conditioning.cells import is_muted
from issjax.conditioning.fills import is_undefined
from issjax.conditioning.hum import fitted_lines
from issjax.conditioning.spikes import bridged
from issjax.conditioning.swell import low_cut
from issjax.devices import namespace
from issjax.geometries.base import Geometry
from issjax.geometries.neighbourhood import Neighbourhood
from issjax.geometries.survey import Survey
from issjax.parameters import Parameters
from issjax.parameters.conditioning import BLEMISHES
from issjax.workflow.steps import Step
from issjax.workflow.steps.delay import Delay
from issjax.workflow.steps.statics import statics_steps
from issjax.workflow.steps.variations import variation_steps
from issjax.workflow.tables import looked_up


def undefined_in(parameters: Parameters, data: Any) -> Any:
    """Which of the recorded samples hold no data."""
    return is_undefined(data, parameters.undefined_values)


def defined(parameters: Parameters, data: Any) -> Any:
    """`data` with zeros for its undefined samples."""
    if not parameters.undefined_values:
        return data
    return namespace(data).where(undefined_in(parameters, data), 0, data)


def distrusted(parameters: Parameters, survey: Survey, traces: np.ndarray, data: Any) -> Any:
    """Which of the recorded samples of `traces` are undefined, spikes, or in noisy traces."""
    flagged = np.zeros(data.shape, bool)
    if parameters.spikes or parameters.trace_scales:
        places = Neighbourhood.of(survey).places[traces]
        flagged[looked_up(parameters.trace_scales, places, 1) == 0] = True
        spikes = np.array(parameters.spikes or (), int).reshape(-1, 3)
        for place, first, last in spikes[np.isin(spikes[:, 0], places)]:
            flagged[places == place, first : last + 1] = True
    return flagged | undefined_in(parameters, data)


def is_mending(parameters: Parameters) -> bool:
    return bool(parameters.undefined_values or parameters.given(*BLEMISHES))


def mended(parameters: Parameters, survey: Survey, traces: np.ndarray, data: Any) -> Any:
    """The recorded samples of `traces` without their noise; `data` itself, if none is known.

    Each trace is mended alone, so neither chunks nor devices change the result.
    """
    if not is_mending(parameters):
        return data
    xp, places = namespace(data), Neighbourhood.of(survey).places[traces]
    bad = distrusted(parameters, survey, traces, data)
    data = bridged(data, bad)
    live = ~is_muted(data)

    for frequencies, rows in _by_lines(parameters, places).items():
        lines = fitted_lines(data[rows], (live & ~bad)[rows], np.array(frequencies) * survey.dt)
        data = _replaced(data, rows, bridged(data[rows] - lines, bad[rows]))
    corners = looked_up(parameters.swell, places, 0) * survey.dt
    if len(rows := np.flatnonzero(corners)):
        data = _replaced(data, rows, low_cut(data[rows], corners[rows]))
    return xp.where(live, data, 0)


@dataclass(frozen=True)
class Balance:
    """Each trace's own scale and sign."""

    parameters: Parameters
    survey: Survey

    def forward(self, traces: np.ndarray, data: Any) -> Any:
        return data / self._scales(traces).astype(data.dtype)

    def inverse(self, traces: np.ndarray, data: Any) -> Any:
        return data * self._scales(traces).astype(data.dtype)

    def _scales(self, traces: np.ndarray) -> np.ndarray:
        places = Neighbourhood.of(self.survey).places[traces]
        scales = looked_up(self.parameters.trace_scales, places, 1)
        return np.where(scales, scales, 1)[:, None]


def working_steps(parameters: Parameters, geometry: Geometry) -> list[Step]:
    """From mended and prepared traces to the working ones, which are alike and share one axis."""
    balance = [Balance(parameters, geometry.survey)] if parameters.trace_scales else []
    return [*balance, *timing_steps(parameters, geometry), *variation_steps(parameters, geometry)]


def timing_steps(parameters: Parameters, geometry: Geometry) -> list[Step]:
    """Those of the `working_steps` that move samples in time, and leave their size."""
    return [Delay(geometry), *statics_steps(parameters, geometry)]


def _by_lines(parameters: Parameters, places: np.ndarray) -> dict[tuple[float, ...], np.ndarray]:
    """The rows that carry each set of frequencies."""
    table = np.array(parameters.hum or ()).reshape(-1, 3)
    table = table[(table[:, 0] <= places.max()) & (table[:, 1] >= places.min())]
    groups = defaultdict(list)
    for row, place in enumerate(places if len(table) else ()):
        if lines := tuple(table[(table[:, 0] <= place) & (place <= table[:, 1]), 2]):
            groups[lines].append(row)
    return {lines: np.array(rows) for lines, rows in groups.items()}


def _replaced(data: Any, rows: np.ndarray, values: Any) -> Any:
    order = np.arange(len(data))
    order[rows] = len(data) + np.arange(len(rows))
    return namespace(data).concatenate([data, values])[order]
