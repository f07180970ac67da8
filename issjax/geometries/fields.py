"""Parameters that vary along a survey, read at some of its traces.

A field broadcasts against the survey's trace axes, and may end in an axis of its own: time for
epsilon, and lag for a wavelet. It is a `Field` of plain numbers, or a traced array.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import jax
import numpy as np

from issjax.devices import namespace
from issjax.errors import InputError
from issjax.geometries.bins import places_of
from issjax.geometries.survey import Survey
from issjax.parameters.declaration import Varies, flag
from issjax.parameters.field import Field
from issjax.parameters.table import DECLARED

Shape = tuple[int, ...]


def numbers_of(value: Any) -> Any:
    """A parameter's value as a number, a NumPy array or a traced array."""
    return np.asarray(value) if isinstance(value, Field | tuple) else value


def trace_axes(name: str, value: Any) -> Shape:
    """The part of a value's shape that stands for traces."""
    shape = getattr(value, "shape", ())
    return shape[:-1] if DECLARED[name].varies in (Varies.TIME, Varies.LAG) else shape


def varies_with_trace(name: str, value: Any) -> bool:
    return bool(trace_axes(name, value))


@dataclass(frozen=True, eq=False)
class FieldReader:
    """Reads fields at a survey's traces, on the working time axis."""

    survey: Survey
    shifts: np.ndarray
    """Samples from the working axis's start to each trace's first."""
    samples: int
    """Of the working axis."""

    def rows(self, name: str, value: Any, traces: np.ndarray) -> Any:
        """The parameter `name` at `traces`, as `[trace]`, `[trace, time]` or `[trace, lag]`."""
        axes = trace_axes(name, value)
        values = numbers_of(value)
        values = namespace(values).asarray(values)
        flat = values.reshape(math.prod(axes), *values.shape[len(axes) :])
        rows = flat[self._index(name, axes, traces)]
        if DECLARED[name].varies is not Varies.TIME:
            return rows
        rows = rows.reshape(len(traces), -1)
        if rows.shape[1] == 1 or not self.shifts.any():
            return rows
        recorded = np.arange(self.samples) - np.round(self.shifts[traces, None]).astype(int)
        return rows[np.arange(len(traces))[:, None], recorded.clip(0, rows.shape[1] - 1)]

    def check(self, name: str, value: Any) -> None:
        """Refuse a field that does not suit the survey."""
        times: Shape = getattr(value, "shape", ())[-1:]
        is_curve = DECLARED[name].varies is Varies.TIME
        if is_curve and times not in ((), (1,), (self.survey.samples,)):
            raise InputError(
                f"{name} has {times[0]} values along time, its last axis, and the traces have "
                f"{self.survey.samples} samples; give one number, a curve of that length, or "
                f"{name}[..., None] for one value a trace"
            )
        self._index(name, trace_axes(name, value), np.arange(0))

    def _index(self, name: str, axes: Shape, traces: np.ndarray) -> np.ndarray:
        """For each of `traces`, its row in a field with these trace `axes`."""
        if math.prod(axes) == 1:
            return np.zeros(len(traces), int)
        for shape, places in self._arrangements:
            extra = len(shape) - len(axes)
            if extra >= 0 and all(n in (1, m) for n, m in zip(axes, shape[extra:], strict=True)):
                # Clipping is what broadcasts an axis of length 1.
                return np.ravel_multi_index(tuple(places[extra:, traces]), axes, "clip")
        given, (wanted, _) = " x ".join(map(str, axes)), self._arrangements[0]
        raise InputError(
            f"{name} has values for {given} traces, and the data have "
            f"{' x '.join(map(str, wanted or (1,)))}; give {flag(name)} for all traces alike, or "
            "an array that broadcasts against these"
        )

    @cached_property
    def _arrangements(self) -> list[tuple[Shape, np.ndarray]]:
        return list(_arrangements(self.survey))


def _arrangements(survey: Survey) -> Iterator[tuple[Shape, np.ndarray]]:
    """The shapes that the traces can be thought of in, each with their places `[axis, trace]`.

    A file is one row of traces, but takes the fields that were saved from its cube or its gathers.
    """
    shape = survey.shape or (survey.count,)
    numbers = np.arange(survey.count) if survey.numbers is None else survey.numbers
    yield shape, np.array(np.unravel_index(numbers, shape))
    if len(shape) > 1:
        yield (math.prod(shape),), numbers[None]
        return
    if survey.bins is not None:
        places = places_of(survey.bins)
        yield tuple(places.max(1) + 1), places
    if survey.gathers:
        places = np.zeros((2, survey.count), int)
        for number, traces in enumerate(survey.gathers):
            places[0, traces], places[1, traces] = number, np.arange(len(traces))
        yield tuple(places.max(1) + 1), places


def mapped(over: Callable[..., Any], function: Callable[..., Any], *items: Any) -> Any:
    """`over(function, *items)`, with `over` from `devices` and items that may be pytrees."""
    leaves, tree = jax.tree.flatten(items)
    return over(lambda *parts: function(*jax.tree.unflatten(tree, parts)), *leaves)
