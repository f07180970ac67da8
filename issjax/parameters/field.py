"""A parameter's value where it varies from trace to trace, or with time."""

import hashlib
from functools import cached_property
from typing import Any

import numpy as np


class Field:
    """An array that cannot change, and that compares and hashes by its numbers.

    It keeps `Parameters` an immutable value. `np.asarray(field)` gives the numbers.

    >>> Field([0.04, 0.06]) == Field(np.array([0.04, 0.06]))
    True
    """

    def __init__(self, values: Any) -> None:
        self.values = np.array(values, np.float64, order="C")
        self.values.flags.writeable = False

    @property
    def shape(self) -> tuple[int, ...]:
        return self.values.shape

    @property
    def ndim(self) -> int:
        return self.values.ndim

    @cached_property
    def extremes(self) -> tuple[float, float]:
        return float(self.values.min()), float(self.values.max())

    @cached_property
    def _digest(self) -> bytes:
        return hashlib.sha256(self.values.data).digest()

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.values, dtype, copy=copy)

    def __eq__(self, other: object) -> bool:
        is_alike = isinstance(other, Field) and self.shape == other.shape
        return is_alike and self._digest == other._digest  # type: ignore[attr-defined]

    def __hash__(self) -> int:
        return hash(self._digest)

    def __format__(self, form: str) -> str:
        least, most = self.extremes
        return f"{least:{form}} to {most:{form}}"

    def __repr__(self) -> str:
        return f"<{' x '.join(map(str, self.shape))} values, {self:.4g}>"


def as_field(value: Any, own_axes: int) -> Field | None:
    """`value` as a field, if it is an array of real numbers with more than `own_axes` axes."""
    if isinstance(value, Field):
        return value
    try:
        array = np.asarray(value)
    except (TypeError, ValueError):  # rows of unequal length, or traced entries
        return None
    is_real = array.dtype.kind in "fiu"
    return Field(array) if is_real and array.size and array.ndim > own_axes else None
