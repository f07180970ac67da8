"""Smooth functions of position along a line or over a map."""

from itertools import product

import numpy as np
from numpy.polynomial import legendre


def normalised(coordinates: np.ndarray) -> np.ndarray:
    """`[axis, point]` stretched to run from -1 to 1."""
    spans = np.ptp(coordinates, 1, keepdims=True)
    return 2 * (coordinates - coordinates.min(1, keepdims=True)) / np.where(spans, spans, 1) - 1


def legendre_terms(positions: np.ndarray, degrees: np.ndarray) -> np.ndarray:
    """`[point, term]` at normalised `positions`, for `degrees` `[term, axis]`; of unit variance."""
    terms = np.ones((positions.shape[1], len(degrees)))
    for x, each in zip(positions, degrees.T, strict=True):
        terms *= legendre.legvander(x, each.max())[:, each] * np.sqrt(2 * each + 1)
    return terms


def degrees_for(coordinates: np.ndarray, highest: int) -> np.ndarray:
    """`[term, axis]` degrees that sum to at most `highest`, as far as `coordinates` tell them."""
    limits = [range(min(highest + 1, len(np.unique(x)))) for x in coordinates]
    return np.array(sorted((x for x in product(*limits) if sum(x) <= highest), key=sum))


def polynomials(coordinates: np.ndarray, highest: int) -> tuple[np.ndarray, np.ndarray]:
    """The terms over `coordinates` up to a total degree of `highest`, and their degrees."""
    degrees = degrees_for(coordinates, highest)
    return legendre_terms(normalised(coordinates), degrees), degrees
