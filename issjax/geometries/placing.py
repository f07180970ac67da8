"""Values that were picked at some locations, interpolated to a survey's traces."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from issjax.errors import InputError

WORDS = {"cdp": "CDP", "iline,xline": "inline and crossline", "x,y": "X and Y", "index": "index"}
CROOKEDEST = 1.5
"""Locations are a line if the path through them is at most so much longer than their extent."""
_EDGE_BLOCK = 2**20  # pairs of a trace and an edge that are held at a time


class Weights(NamedTuple):
    """Each trace's value is the sum of its `shares` of the values at its `corners`."""

    corners: np.ndarray  # [trace, 3], indices of locations
    shares: np.ndarray  # [trace, 3]


@dataclass(frozen=True, eq=False)
class Interpolator:
    """Linear between distinct locations `[location, 1 or 2]`, and level beyond them.

    Over an area that is on Delaunay triangles, and outside them from the nearest edge.
    """

    points: np.ndarray

    def weights(self, places: np.ndarray) -> Weights:
        """For traces at `places`, `[trace, 1 or 2]`."""
        places = places - self._centre
        if self._direction is None:
            return self._over_area(places)
        along = (self.points - self._centre) @ self._direction
        order = np.argsort(along)
        rank = np.interp(places @ self._direction, along[order], np.arange(len(order)))
        lower = rank.astype(int)
        upper = np.minimum(lower + 1, len(order) - 1)
        return _between(order[lower], order[upper], rank - lower)

    @cached_property
    def _centre(self) -> np.ndarray:
        return self.points.mean(0)

    @cached_property
    def _direction(self) -> np.ndarray | None:
        """That of the line on which the locations lie, or None if they cover an area."""
        points = self.points - self._centre
        direction = np.linalg.eigh(points.T @ points)[1][:, -1]
        along = points @ direction
        path = np.linalg.norm(np.diff(points[np.argsort(along)], axis=0), axis=1).sum()
        return direction if path <= CROOKEDEST * np.ptp(along) else None

    @cached_property
    def _triangles(self) -> Any:
        from scipy.spatial import Delaunay  # slow to import, and only areas need it

        return Delaunay(self.points - self._centre)

    def _over_area(self, places: np.ndarray) -> Weights:
        triangles = self._triangles
        found = triangles.find_simplex(places)
        affine = triangles.transform[found]
        two = np.einsum("tij,tj->ti", affine[:, :2], places - affine[:, 2])
        corners, shares = triangles.simplices[found], np.c_[two, 1 - two.sum(1)]
        outside = np.flatnonzero(found < 0)
        step = max(_EDGE_BLOCK // len(triangles.convex_hull), 1)
        for first in range(0, len(outside), step):
            block = outside[first : first + step]
            corners[block], shares[block] = self._from_edges(places[block])
        return Weights(corners, shares)

    def _from_edges(self, places: np.ndarray) -> Weights:
        edges = self._triangles.convex_hull
        starts, ends = self._triangles.points[edges.T]
        spans, reaches = ends - starts, places[:, None] - starts
        along = (np.sum(reaches * spans, -1) / np.sum(spans**2, -1)).clip(0, 1)
        nearest = np.sum((reaches - along[..., None] * spans) ** 2, -1).argmin(1)
        return _between(
            edges[nearest, 0], edges[nearest, 1], along[np.arange(len(places)), nearest]
        )


def _between(first: np.ndarray, second: np.ndarray, share: np.ndarray) -> Weights:
    return Weights(np.c_[first, second, second], np.c_[1 - share, share, 0 * share])


def matching_key(
    points: np.ndarray, key: str | None, places: Mapping[str, np.ndarray], what: str
) -> str:
    """The key of `places` by which `points` lie on the survey; `key` itself, unless it is None.

    `places` holds the live traces' locations. `what` names the points in a refusal.
    """
    keys = [key] if key else ["cdp"] if points.shape[1] == 1 else ["iline,xline", "x,y"]
    wanted = " or by ".join(WORDS[x] for x in keys)
    gaps = {x: _gap(points, places[x]) for x in keys if _has(places, x, points)}
    if not gaps and not key and _has(places, "index", points):  # an array without labels
        gaps = {"index": _gap(points, places["index"])}
    if not gaps:
        held = ", ".join(WORDS[x] for x in places) or "none of these"
        raise InputError(
            f"{what} are located by {wanted}, and the traces have {held}; locate them as the "
            "traces are, or fill in the headers"
        )
    best = min(gaps, key=lambda x: gaps[x])
    if gaps[best] > 1:
        raise InputError(
            f"{what} lie at {_extent(points)}, far from the traces' {WORDS[best]} of "
            f"{_extent(places[best])}; check that both belong to one survey, and the columns' order"
        )
    return best


def _has(places: Mapping[str, np.ndarray], key: str, points: np.ndarray) -> bool:
    return key in places and places[key].shape[1] == points.shape[1]


def _gap(points: np.ndarray, places: np.ndarray) -> float:
    """The distance between the boxes that bound them, against the size of the larger."""
    apart = np.maximum(points.min(0) - places.max(0), places.min(0) - points.max(0)).clip(0)
    sizes = np.ptp(points, axis=0).max(), np.ptp(places, axis=0).max(), 1
    return float(apart.max() / max(sizes))


def _extent(points: np.ndarray) -> str:
    return " by ".join(f"{axis.min():.10g} to {axis.max():.10g}" for axis in points.T)
