"""Whole-number arithmetic on sizes and indices. It needs no JAX, so any layer may use it."""

from typing import Any

import numpy as np


def ceil_div(count: Any, size: int) -> Any:
    """How many groups of `size` hold `count` things."""
    return -(-count // size)


def round_up(count: int, size: int) -> int:
    """The first multiple of `size` from `count` on."""
    return size * ceil_div(count, size)


def thinned(rows: Any, most: int) -> Any:
    """Every so many of `rows`, from the first, so that at most `most` are left."""
    return rows[:: ceil_div(len(rows), most)]


def spread_over(count: int, most: int) -> np.ndarray:
    """Up to `most` of `count` indices, at the middles of equal parts."""
    return np.unique(((np.arange(most) + 0.5) * count / most).astype(int))
