"""Checks of the numbers that the preparation steps take."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from issjax.arrays import as_traces, is_concrete
from issjax.errors import InputError


def as_number(name: str, value: Any, unit: str = "", zero: bool = False) -> float:
    """One plain, finite number above zero, or from it if `zero`."""
    number = _plain(name, value)
    if number.shape or not (0 < number < np.inf or (zero and number == 0)):
        least = "0 or more" if zero else "above 0"
        raise InputError(f"{name} must be one finite number, {least}, not {value} {unit}".strip())
    return float(number)


def as_depths(source_depth: Any, receiver_depth: Any) -> tuple[float, float]:
    return (
        as_number("source_depth", source_depth, "m", zero=True),
        as_number("receiver_depth", receiver_depth, "m", zero=True),
    )


def as_frequencies(name: str, values: Any, count: int, dt: float) -> list[float]:
    """`count` rising frequencies from 0 Hz to Nyquist."""
    f, nyquist = _plain(name, values), 0.5 / dt
    if f.shape != (count,) or not (np.all(np.diff(f, prepend=0) >= 0) and f[0] < f[-1]):
        raise InputError(f"{name} must be {count} rising frequencies in Hz, not {values}")
    if f[-1] > nyquist * (1 + 1e-6):
        raise InputError(
            f"{f[-1]:g} Hz in {name} is above the Nyquist frequency of {nyquist:g} Hz "
            f"for dt = {dt:g} s; lower it"
        )
    return [min(float(x), nyquist) for x in f]


def per_trace(name: str, values: Any, data: Array) -> Array:
    """`values`, which may be traced, with one for each trace of `data`."""
    array = as_traces(values, name, ()).astype(data.dtype)
    try:
        return jnp.broadcast_to(array, data.shape[:-1])
    except ValueError:
        raise InputError(
            f"{name} has shape {array.shape}; give one number a trace, "
            f"in a shape that broadcasts to {data.shape[:-1]}"
        ) from None


def _plain(name: str, value: Any) -> np.ndarray:
    if not is_concrete(value):
        raise InputError(f"{name} fixes the program and cannot be traced; give plain numbers")
    try:
        return np.asarray(value, float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be given in numbers, not {value!r}") from None
