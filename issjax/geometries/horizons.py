"""Tops and bottoms on a survey's traces: at zero offset, with their moveout, and by slowness."""

import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from issjax.devices import namespace
from issjax.errors import InputError
from issjax.geometries import picks
from issjax.geometries.fields import FieldReader
from issjax.geometries.survey import Survey
from issjax.geometries.velocities import VelocityField
from issjax.parameters import Parameters
from issjax.parameters.checks import shown
from issjax.parameters.declaration import PRESTACK, flag
from issjax.parameters.kinds import is_traced
from issjax.parameters.limits import Picks, are_times

NAMES = "generators", "subevents", "target", "protect"
VELOCITY_TIMES = 256
"""At which the velocity is sampled down the record."""


@dataclass(frozen=True, eq=False)
class HorizonReader:
    """Reads the parameters in `NAMES`. Each is a top and a bottom, which may be traced."""

    survey: Survey
    fields: FieldReader
    _interpolated: dict[Picks, np.ndarray] = field(default_factory=dict)

    def checked(self, parameters: Parameters) -> Parameters:
        """`parameters` with their picks placed on the survey, unless a horizon does not suit it."""
        given = parameters.given(*NAMES)
        files = dict.fromkeys(x for pair in given.values() for x in pair if isinstance(x, Picks))
        located = {x: picks.located(x, self.survey) for x in files}
        for name, pair in given.items():
            given[name] = tuple(located[x] if isinstance(x, Picks) else x for x in pair)
            self._check(name, given[name])
        parameters = parameters.changed(**given)
        _warn_of_unknown_moveout(parameters)
        return parameters

    def at_zero_offset(
        self, parameters: Parameters, name: str, traces: np.ndarray
    ) -> tuple[Any, Any]:
        """The top and the bottom in seconds, `[trace]`. A time beyond the record is None."""
        top, bottom = getattr(parameters, name)
        start, end = self._span
        is_open_above = isinstance(top, float | int) and top <= min(start, 0)
        is_open_below = isinstance(bottom, float | int) and bottom > end
        return (
            None if is_open_above else self._times(name, top, traces),
            None if is_open_below else self._times(name, bottom, traces),
        )

    def as_recorded(self, parameters: Parameters, name: str, traces: np.ndarray) -> tuple[Any, Any]:
        """The same where the traces show them: on gathers, at `sqrt(t0^2 + x^2 / v^2)`."""
        top, bottom = self.at_zero_offset(parameters, name, traces)
        if not _has_moveout(parameters) or not (parameters.velocity or parameters.c0):
            return top, bottom
        offsets = np.where(self.survey.live[traces], self.survey.offsets[traces], 0)

        def moved_out(times: Any) -> Any:
            if times is None:
                return None
            delay = offsets / self._velocity(parameters, traces, times)
            return namespace(times).hypot(times.clip(1e-9), delay)

        return moved_out(top), moved_out(bottom)

    def intercepts(
        self, parameters: Parameters, traces: np.ndarray, times: Any, slownesses: np.ndarray
    ) -> Any:
        """`[trace, slowness]`: a reflection's `tau = t0 sqrt(1 - p^2 v^2)`, from its `times` t0."""
        sines = self._velocity(parameters, traces, times)[:, None] * slownesses
        return times[:, None] * (1 - sines**2).clip(1e-6) ** 0.5

    @property
    def _span(self) -> tuple[float, float]:
        """The times of the survey's first sample and of its last."""
        survey = self.survey
        starts = survey.t0[survey.live] if survey.live.any() else np.zeros(1)
        return float(starts.min()), float(starts.max() + survey.dt * (survey.samples - 1))

    def _times(self, name: str, limit: Any, traces: np.ndarray) -> Any:
        if not isinstance(limit, Picks):
            return self.fields.rows(name, limit, traces)
        if limit not in self._interpolated:
            self._interpolated[limit] = picks.times_on(limit, self.survey)
        return self._interpolated[limit][traces]

    def _velocity(self, parameters: Parameters, traces: np.ndarray, times: Any) -> Any:
        """The RMS velocity at one time on each trace."""
        if not parameters.velocity:
            return np.full(len(traces), parameters.c0)
        grid, step = np.linspace(0, self._span[1], VELOCITY_TIMES, retstep=True)
        table = VelocityField.of(parameters, self.survey).at(traces, grid)
        hats = (1 - abs(times.clip(0, grid[-1])[:, None] - grid) / step).clip(0)
        return (hats * table).sum(1)

    def _check(self, name: str, pair: tuple[Any, Any]) -> None:
        live = np.flatnonzero(self.survey.live)
        top, bottom = (self._times(name, limit, live) for limit in pair)
        if is_traced(pair) or not len(live):
            return
        what, (start, end) = f"{flag(name)} is {shown(pair, '.4g')}", self._span
        if np.isnan(top).any() or np.isnan(bottom).any():
            raise InputError(f"{flag(name)} holds NaN; interpolate across the horizon's holes")
        if (crossed := top > bottom).any():
            worst = np.argmax(np.where(crossed, top - bottom, 0))
            numbers = (
                np.arange(self.survey.count) if self.survey.numbers is None else self.survey.numbers
            )
            raise InputError(
                f"{what}, and these cross: on {crossed.sum()} of {len(live)} traces the top is "
                f"below the bottom, most on trace {numbers[live[worst]] + 1} ({top[worst]:.4g} "
                f"against {bottom[worst]:.4g} s); give the shallower first, or shift one"
            )
        if np.all((top >= end) | (bottom <= start)):
            raise InputError(
                f"{what}, which misses the record's {start:g} to {end:g} s on every trace; "
                "give times and shifts in seconds"
            )


def follows_moveout(parameters: Parameters, name: str) -> bool:
    """Whether a top and a bottom are horizons. Plain times of generators are intercept times."""
    pair = getattr(parameters, name)
    return pair is not None and not (name == "generators" and are_times(pair))


def _has_moveout(parameters: Parameters) -> bool:
    return parameters.mode in PRESTACK and not parameters.nmo


def _warn_of_unknown_moveout(parameters: Parameters) -> None:
    names = [flag(name) for name in NAMES if follows_moveout(parameters, name)]
    if names and _has_moveout(parameters) and not parameters.velocity:
        course = f"the moveout of {parameters.c0:g} m/s" if parameters.c0 else "no moveout"
        warnings.warn(
            f"{' and '.join(names)} will follow {course}, which a deep reflection does not; give "
            "--velocity, or leave a margin at far offsets",
            stacklevel=1,
        )
