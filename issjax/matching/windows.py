"""Gaussian windows of finite reach, on a regular grid anchored at the first sample."""

import math
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from issjax.arrays import VECTOR_LENGTH, is_concrete, require_positive
from issjax.counting import ceil_div, round_up
from issjax.errors import InputError

DEFAULT_WINDOW = 20, 75  # traces and samples
REACH = 2.5  # standard deviations, beyond which a window is zero
STEP = 1.25  # standard deviations between centres, unless the caller says otherwise
WIDEST = 1e8  # samples; a wider window is flat, and its reach would overflow an index
LONGEST_STEP = 2.0  # beyond this, a filter would act on samples that barely shaped it


class Axis(NamedTuple):
    """The windows along one axis, in samples. An infinite width is one flat window."""

    width: float
    step: int
    lanes: int = 1
    """A window's size is a multiple of this, with zero weights past its reach."""

    @property
    def reach(self) -> int:
        """The farthest sample from a centre that has any weight."""
        return max(math.ceil(REACH * self.width) - 1, 0)

    @property
    def can_drift(self) -> bool:
        """Whether a filter may vary inside a window: it has several samples, and neighbours."""
        return math.isfinite(self.width) and self.reach > 0

    def count(self, length: int) -> int:
        """How many centres it takes to reach the last sample, or just pass it."""
        return 1 if math.isinf(self.width) else ceil_div(length - 1, self.step) + 1

    def size(self, length: int) -> int:
        if math.isinf(self.width):
            return length
        return min(round_up(2 * self.reach + 1, self.lanes), length)

    def place(self, index: Array, length: int, dtype: Any) -> tuple[Array, Array]:
        """The first sample of window `index`, moved to lie within the data, and its samples'
        distances from the centre."""
        size = self.size(length)
        if math.isinf(self.width):
            return jnp.zeros_like(index), jnp.arange(size, dtype=dtype) - (size - 1) / 2
        centre = index * self.step
        start = jnp.clip(centre - self.reach, 0, length - size)
        return start, (start - centre + jnp.arange(size)).astype(dtype)

    def weights(self, distance: Array) -> Array:
        """The Gaussian, lowered so that it meets zero at the end of its reach."""
        if math.isinf(self.width):
            return jnp.ones_like(distance)
        bell = jnp.exp(-((distance / max(self.width, 1 / REACH)) ** 2) / 2)
        return jnp.where(jnp.abs(distance) <= self.reach, bell - math.exp(-(REACH**2) / 2), 0)


def grid(
    window: Any, step: Any, dt: Any, auto: tuple[int, int] = DEFAULT_WINDOW
) -> tuple[Axis, ...]:
    """The axes of windows `(traces, seconds)` or `(inlines, crosslines, seconds)` wide.

    Their centres are `step` apart, in the same units.
    """
    if not is_concrete((window, step, dt)):
        raise InputError("dt, window and step set array shapes and cannot be traced; fix them")
    require_positive("dt", dt, "s")
    if isinstance(window, str) and window == "auto":
        window = auto[0], auto[1] * dt
    widths = (math.inf, math.inf) if window is None else _in_samples("window", window, dt)
    if widths[-1] < 1:
        raise InputError(
            f"the window lasts {widths[-1] * dt:g} s, less than the sample interval of {dt:g} s; "
            "give (traces, seconds), long enough to hold several events"
        )
    if step is None:
        # Over an area each sample would otherwise be in 64 windows, against 16 on a line.
        lateral = STEP if len(widths) == 2 else LONGEST_STEP
        steps = (*(lateral * width for width in widths[:-1]), STEP * widths[-1])
    else:
        steps = _in_samples("step", step, dt)
    if len(steps) != len(widths):
        raise InputError(
            f"step {step} and window {window} differ in length; give one for each axis"
        )

    def axis(width: float, samples: float) -> Axis:
        if width > WIDEST:
            return Axis(math.inf, 1)
        if samples > max(LONGEST_STEP * width, 1):
            raise InputError(
                f"step {step} leaves gaps between windows of {window}; "
                f"keep it within {LONGEST_STEP:g} times the window"
            )
        return Axis(width, max(int(samples), 1))

    *across, along = map(axis, widths, steps)
    # A row that ends in mid-register has its last samples computed one at a time.
    return *across, along._replace(lanes=VECTOR_LENGTH)


def over_area(window: tuple[float, float]) -> tuple[float, float, float]:
    """A line's window for a cube: its traces are shared between the inline and the crossline."""
    traces, seconds = window
    return math.sqrt(traces), math.sqrt(traces), seconds


def chunk_layout(window: Any, *, dt: float, step: Any = None) -> tuple[int, int]:
    """`(alignment, overlap)` in traces, for matching a long line in pieces.

    Cut the line at multiples of `alignment` and add `overlap` traces (itself such a multiple)
    to both sides of each piece. With one `sigma` and `level` for all, the pieces then give the
    result of the whole line.
    """
    traces = grid(window, step, dt)[0]
    if math.isinf(traces.width):
        raise InputError(
            "a filter that is stationary across traces needs all of them at once; "
            "give the window a finite width in traces"
        )
    # A piece's last traces lean on the centre just past its end, unless each is a centre itself.
    farthest = traces.reach + (traces.step > 1)
    return traces.step, round_up(farthest, traces.step)


def _in_samples(name: str, given: Any, dt: Any) -> tuple[float, ...]:
    try:
        numbers = np.asarray(given, float).ravel()
    except (TypeError, ValueError):
        numbers = np.zeros(0)
    if len(numbers) not in (2, 3) or not (numbers >= 0).all():
        raise InputError(
            f"{name} must be (traces, seconds), neither negative, or for a cube "
            f"(inlines, crosslines, seconds), not {given!r}"
        )
    *lateral, seconds = numbers.tolist()
    return *lateral, round(seconds / float(dt), 4)  # 0.12 / 0.004 must not fall short of 30


def as_panels(values: Array, axes: int) -> Array:
    """`values` with at least the windows' `axes`, by adding lateral axes of one trace."""
    return values.reshape((1,) * max(axes - values.ndim, 0) + values.shape)
