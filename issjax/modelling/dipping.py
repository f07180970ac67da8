"""A line of shots over dipping planes, as a sum of mirrored line sources."""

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

    # Points are complex numbers, x + i depth.
    sources = shots[:, None] + 1j * source_depth
    stations = [(receivers + 1j * receiver_depth, 1)]
    if ghosts and receiver_depth > 0:
        stations.append((receivers - 1j * receiver_depth, -1))
    reach = c0 * dt * (samples + len(wavelet) // 2)
    events = list(_images(planes, coefficients, sources, stations[0][0], surface, reach))

    nearest = min((np.abs(image - stations[0][0]).min() for image, _, _ in events), default=reach)
    field = _line_source(nearest / (c0 * dt), reach / (c0 * dt), spectrum, wavelet)
    shape = (len(shots), receivers.shape[-1], samples)
    parts = [np.zeros(shape, wavelet.dtype) for _ in range(3)]
    table = field.c.astype(wavelet.dtype)
    for image, amplitude, order in events:
        for station, sign in stations:
            distances = np.abs(image - station).ravel() / (c0 * dt)
            weights = BSpline.design_matrix(distances.clip(field.t[0], field.t[-1]), field.t, 3)
            event = ((sign * amplitude * weights).astype(table.dtype) @ table).reshape(shape)
            parts[0] += event
            if sign > 0 and order < 2:
                parts[1 + int(order)] += event
    return Response(*parts)


def _checked_floor(
    planes: np.ndarray, coefficients: np.ndarray, shots: np.ndarray, receivers: np.ndarray
) -> float:
    """Least depth of the first plane under the spread, once the geometry is known to be sound."""
    if coefficients.ndim != 1 or not coefficients.size or planes.shape != (len(coefficients), 2):
        raise InputError(
            f"planes have shape {planes.shape} and coefficients {coefficients.shape}; "
            "give one (depth, dip) and one coefficient per plane"
        )
    if not ((np.abs(coefficients) <= 1).all() and (np.abs(planes[:, 1]) < 90).all()):
        raise InputError("coefficients must lie between -1 and 1, and dips within 90 degrees")
    positions = np.append(shots, receivers)
    fits = shots.ndim == 1 and receivers.ndim > 0 and receivers.shape[:-1] in ((), shots.shape)
    if not (fits and shots.size and receivers.size and np.isfinite(positions).all()):
        raise InputError(
            f"shots have shape {shots.shape} and receivers {receivers.shape}; "
            "give finite positions, [shot] and either [receiver] or [shot, receiver]"
        )
    ends = np.array([positions.min(), positions.max()])
    depths = planes[:, :1] + np.tan(np.radians(planes[:, 1:])) * ends
    if not (np.diff(depths, axis=0, prepend=0) > 0).all():
        raise InputError(
            f"planes cross each other or the surface between x = {ends[0]:g} and {ends[1]:g} m; "
            "list them from the top down, with gentler dips"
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
        depth, dip = planes[plane]
        return 1j * depth + np.exp(2j * np.radians(dip)) * np.conj(points - 1j * depth)

    weakest = NEGLIGIBLE * np.abs(coefficients).max()
    waves = [(sources, 1.0, 0.0, 0, True)]
    if surface.ghosts and surface.depths[0] > 0:
        waves.append((sources.conj(), -1.0, np.inf, 0, True))
    for _ in range(MOST_BRANCHES):
        if not waves:
            return
        points, amplitude, order, layer, down = waves.pop()
        # Further bounces only lengthen a path.
        if abs(amplitude) <= weakest or np.abs(points - receivers).min() > reach:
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
                waves.append((points.conj(), -amplitude, np.inf, 0, True))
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
