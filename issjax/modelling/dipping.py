"""A line or patch of shots over dipping planes, as a sum of mirrored sources."""

from collections.abc import Iterator
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy.interpolate import BSpline, make_interp_spline
from scipy.special import hankel2

from issjax.arrays import require_positive
from issjax.errors import InputError
from issjax.modelling.recording import NEGLIGIBLE, Response, Spectrum, Surface

MOST_BRANCHES = 200_000
DELAY_STEP = 1 / 128
"""Samples to which a point source's delay is rounded: an error of -50 dB at half of Nyquist."""


def line(
    planes: Any,
    coefficients: Any,
    shots: Any,
    receivers: Any = None,
    *,
    c0: float,
    dt: float,
    samples: int,
    wavelet: Any,
    free_surface: bool = False,
    ghosts: bool = False,
    source_depth: float = 0.0,
    receiver_depth: float = 0.0,
) -> Response:
    """`[shot, receiver, time]` over dipping planes across which only density changes.

    Such a plane reflects equally at all angles, so each event is the field `-i/4 H0(w r / c0)`
    of one mirror image of the source. That is exact but for diffractions from where planes
    meet: keep those points far from the spread. Returns NumPy arrays; not differentiable.

    Args:
        planes: from the top down, each `(depth at x = 0 in m, dip in degrees)`. A positive
            dip deepens towards positive x.
        coefficients: one reflection coefficient per plane.
        shots: positions in m.
        receivers: positions in m, `[receiver]` or, for a moving spread, `[shot, receiver]`.
            By default the shots' own.
        c0: the velocity everywhere, in m/s. The other arguments are `trace`'s.

    >>> from issjax.modelling import ricker
    >>> options = dict(c0=1500, dt=0.004, samples=100, wavelet=ricker(20, 0.004))
    >>> line([(100, 0), (180, 3)], [0.4, -0.3], [0, 10, 20], **options).data.shape
    (3, 3, 100)
    """
    spectrum, wavelet = Spectrum.of(dt, samples, wavelet)
    require_positive("c0", c0, "m/s")
    planes, coefficients = np.asarray(planes, float), np.asarray(coefficients, float)
    shots = np.asarray(shots, float)
    receivers = shots if receivers is None else np.asarray(receivers, float)
    surface = Surface(free_surface, ghosts, (source_depth, receiver_depth))
    surface.check(_checked_floor(planes, coefficients, shots, receivers))

    sources = _points(shots[:, None], depth=source_depth)
    stations = [(_points(receivers, depth=receiver_depth), 1)]
    if ghosts and receiver_depth > 0:
        stations.append((_points(receivers, depth=-receiver_depth), -1))
    reach = c0 * dt * (samples + len(wavelet) // 2)
    events = list(_images(planes, coefficients, sources, stations[0][0], surface, reach))

    nearest = min((_apart(image, stations[0][0]).min() for image, _, _ in events), default=reach)
    field = _line_source(nearest / (c0 * dt), reach / (c0 * dt), spectrum, wavelet)
    shape = (len(shots), receivers.shape[-1], samples)
    parts = [np.zeros(shape, wavelet.dtype) for _ in range(3)]
    table = field.c.astype(wavelet.dtype)
    for image, amplitude, order in events:
        for station, sign in stations:
            distances = _apart(image, station).ravel() / (c0 * dt)
            weights = BSpline.design_matrix(distances.clip(field.t[0], field.t[-1]), field.t, 3)
            event = ((sign * amplitude * weights).astype(table.dtype) @ table).reshape(shape)
            parts[0] += event
            if sign > 0 and order < 2:
                parts[1 + int(order)] += event
    return Response(*parts)


def patch(
    planes: Any,
    coefficients: Any,
    shots: Any,
    receivers: Any = None,
    *,
    c0: float,
    dt: float,
    samples: int,
    wavelet: Any,
) -> Response:
    """`[shot, receiver, time]` from point sources, over planes that dip in any direction.

    As `line`, with each event the wavelet delayed by `r / c0` and divided by `4 pi r`.

    Args:
        planes: from the top down, each `(depth at the origin in m, dip along x, dip along y)`.
        shots: positions on the map in m, as complex numbers x + iy.
        receivers: likewise, `[receiver]` or `[shot, receiver]`. By default the shots' own.

    >>> from issjax.modelling import ricker
    >>> options = dict(c0=1500, dt=0.004, samples=100, wavelet=ricker(20, 0.004))
    >>> patch([(100, 0, 0), (180, 3, -5)], [0.4, -0.3], [0, 10, 10j], **options).data.shape
    (3, 3, 100)
    """
    spectrum, wavelet = Spectrum.of(dt, samples, wavelet)
    require_positive("c0", c0, "m/s")
    planes, coefficients = np.asarray(planes, float), np.asarray(coefficients, float)
    shots = np.asarray(shots, complex)
    receivers = shots if receivers is None else np.asarray(receivers, complex)
    _checked_floor(planes, coefficients, shots, receivers)

    sources = _points(shots.real[:, None], shots.imag[:, None], depth=0)
    stations = _points(receivers.real, receivers.imag, depth=0)
    reach = c0 * dt * (samples + len(wavelet) // 2)
    delays = np.arange(0, reach / (c0 * dt) + 1, DELAY_STEP)
    delayed = jnp.asarray(np.exp(-1j * np.outer(delays, spectrum.omega)))
    table = np.asarray(spectrum.to_time(delayed, wavelet))
    shape = (len(shots), receivers.shape[-1], samples)
    parts = [np.zeros(shape, wavelet.dtype) for _ in range(3)]
    no_surface = Surface(False, False, (0, 0))
    for image, amplitude, order in _images(
        planes, coefficients, sources, stations, no_surface, reach
    ):
        distances = _apart(image, stations)
        rows = np.minimum(np.rint(distances / (c0 * dt * DELAY_STEP)).astype(int), len(table) - 1)
        event = table[rows] * (amplitude / (4 * np.pi * distances[..., None])).astype(table.dtype)
        parts[0] += event
        if order < 2:
            parts[1 + int(order)] += event
    return Response(*parts)


def _points(*across: np.ndarray, depth: float) -> np.ndarray:
    """`[..., coordinate]`, with depth last."""
    return np.stack(np.broadcast_arrays(*across, depth), -1)


def _apart(points: np.ndarray, others: np.ndarray) -> np.ndarray:
    return np.linalg.norm(points - others, axis=-1)


def _checked_floor(
    planes: np.ndarray, coefficients: np.ndarray, shots: np.ndarray, receivers: np.ndarray
) -> float:
    """Least depth of the first plane under the spread, once the geometry is known to be sound."""
    areal = np.iscomplexobj(shots)
    columns, dips = (3, "dip along x, dip along y") if areal else (2, "dip")
    if (
        coefficients.ndim != 1
        or not coefficients.size
        or planes.shape != (len(coefficients), columns)
    ):
        raise InputError(
            f"planes have shape {planes.shape} and coefficients {coefficients.shape}; "
            f"give one (depth, {dips}) and one coefficient per plane"
        )
    if not ((np.abs(coefficients) <= 1).all() and (np.abs(planes[:, 1:]) < 90).all()):
        raise InputError("coefficients must lie between -1 and 1, and dips within 90 degrees")
    positions = np.append(shots, receivers)
    fits = shots.ndim == 1 and receivers.ndim > 0 and receivers.shape[:-1] in ((), shots.shape)
    if not (fits and shots.size and receivers.size and np.isfinite(positions).all()):
        raise InputError(
            f"shots have shape {shots.shape} and receivers {receivers.shape}; "
            "give finite positions, [shot] and either [receiver] or [shot, receiver]"
        )
    across = np.stack([positions.real, positions.imag])[: columns - 1]
    depths = planes[:, :1] + np.tan(np.radians(planes[:, 1:])) @ across
    if not (np.diff(depths, axis=0, prepend=0) > 0).all():
        raise InputError(
            f"planes cross each other or the surface between x = {across[0].min():g} and "
            f"{across[0].max():g} m; list them from the top down, with gentler dips"
        )
    return float(depths[0].min())


def _images(
    planes: np.ndarray,
    coefficients: np.ndarray,
    sources: np.ndarray,
    receivers: np.ndarray,
    surface: Surface,
    reach: float,
) -> Iterator[tuple[np.ndarray, float, float]]:
    """Each event's mirrored sources, amplitude and order, which is infinite off the surface."""

    def mirror(points: np.ndarray, plane: int) -> np.ndarray:
        depth, *dips = planes[plane]
        normal = np.append(-np.tan(np.radians(dips)), 1)
        below = points @ normal - depth
        return points - 2 * below[..., None] * normal / (normal @ normal)

    def above_surface(points: np.ndarray) -> np.ndarray:
        return points * np.append(np.ones(points.shape[-1] - 1), -1)

    weakest = NEGLIGIBLE * np.abs(coefficients).max()
    waves = [(sources, 1.0, 0.0, 0, True)]
    if surface.ghosts and surface.depths[0] > 0:
        waves.append((above_surface(sources), -1.0, np.inf, 0, True))
    for _ in range(MOST_BRANCHES):
        if not waves:
            return
        points, amplitude, order, layer, down = waves.pop()
        # Further bounces only lengthen a path.
        if abs(amplitude) <= weakest or _apart(points, receivers).min() > reach:
            continue
        if down and layer < len(planes):
            r = coefficients[layer]
            waves.append((points, amplitude * (1 + r), order, layer + 1, True))
            waves.append((mirror(points, layer), amplitude * r, order, layer, False))
        elif not down and layer > 0:
            r = coefficients[layer - 1]
            waves.append((mirror(points, layer - 1), -amplitude * r, order + 1, layer, True))
            waves.append((points, amplitude * (1 - r), order, layer - 1, False))
        elif not down:
            yield points, amplitude, order
            if surface.free:
                waves.append((above_surface(points), -amplitude, np.inf, 0, True))
    raise InputError(
        f"paths between {len(planes)} planes branch over {MOST_BRANCHES} times within the record; "
        "use fewer planes or samples, or gather() for flat layers"
    )


def _line_source(nearest: float, farthest: float, spectrum: Spectrum, wavelet: Array) -> BSpline:
    """The trace of a line source as a spline in distance, counted in samples of travel time."""
    step = min(0.8 / abs(spectrum.omega[-1]), farthest / 16)  # eight to the shortest wavelength
    # Spreading changes faster than the waveform close to the source.
    close = nearest * 1.125 ** np.arange(max(np.log(8 * step / nearest) / np.log(1.125), 0) // 1)
    start = nearest * 1.125 ** len(close)
    distances = np.append(close, np.arange(start, farthest + 4 * step, step))
    green = -0.25j * hankel2(0, np.outer(distances, spectrum.omega))
    traces = spectrum.to_time(jnp.asarray(green), wavelet)
    return make_interp_spline(distances, np.asarray(traces, float))
