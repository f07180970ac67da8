"""Taking away the sea surface's echoes of the source and of the receiver."""

import math
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from issjax.arrays import as_traces, peak, power_of, ramp
from issjax.preparation.arguments import as_depths, as_number
from issjax.preparation.domains import VerticalWaves
from issjax.preparation.extension import Continuation
from issjax.preparation.geometry import choose_domain, padded_band
from issjax.preparation.traces import keep_mute

GRAZING = 0.02, 0.15
"""Squared cosines, of 82 and 67 degrees, past which high and low frequencies are not restored."""
CALM_LEVEL = 0.5
"""The water level for waves that are not deghosted by their angle."""
FLAT_SINES = 0.67, 1.0
"""Over these sines of their angle, waves come to count as flat."""
WEDGE = 0.42, 0.64, 1.0, 1.1
"""The corners, in `offset / (c0 t)`, of the part of a record where flat waves can arrive."""
LOWEST_PENALTY_LEVEL = 0.1
"""A lower water level would make the continuation's equations too stiff for float32."""


def deghost(
    data: Any,
    *,
    dt: float,
    c0: float,
    source_depth: float,
    receiver_depth: float,
    offsets: Any = None,
    source: str = "line",
    grid: tuple[float, float] | None = None,
    dx: float | None = None,
    band: Any = None,
    water_level: float = 0.1,
) -> Float[Array, "... time"]:
    """Remove the source and receiver ghosts from pressure recorded under a flat sea.

    At depth z, a ghost multiplies each plane wave by `G = 1 - exp(-2 i q z)`, with
    `q = sqrt(w^2 / c0^2 - k^2)`. It is divided out, but for its notches, which `water_level`
    guards. G also vanishes at grazing angles. There the division is kept causal, so that far
    offsets come back whole and the end of the spread leaves no linear events above them.

    What the plane waves do not hold, such as the difference between the two sides of a split
    spread, is kept and deghosted as if it travelled vertically.

    Args:
        data: `[..., time]`; with `offsets`, `[..., offset, time]` over flat layers; with `dx`,
            `[..., shot, receiver, time]`. From time zero, without the direct wave.
        dt: sample interval in seconds.
        c0: the water's velocity in metres a second.
        source_depth, receiver_depth: metres below the surface. 0 means no ghost on that side.
        offsets, source, grid: a gather's geometry, as in `predict_15d`.
        dx: metres between the stations of a line, each with a shot and a receiver.
        band: `(low, high)` in Hz. Angles are honoured inside it, so a narrow one saves time.
        water_level: each ghost's notches are lifted by at most `0.57 / water_level`.

    Returns:
        The data without ghosts, still at their depths. Dead traces and top mutes stay zero.

    >>> from issjax.modelling import ricker, trace
    >>> sea = dict(dt=0.004, c0=1500, source_depth=6, receiver_depth=9)
    >>> model = trace([0.4], [0.3], samples=150, wavelet=ricker(25, 0.004), ghosts=True, **sea)
    >>> bool(jnp.abs(deghost(model.data, **sea) - model.primaries).max() < 0.01)
    True
    """
    data = as_traces(data, "data")
    depths = as_depths(source_depth, receiver_depth)
    domain, offsets = choose_domain(
        data, dt=dt, band=band, c0=c0, offsets=offsets, source=source, grid=grid, dx=dx
    )
    water_level = as_number("water_level", water_level)
    if not any(depths):
        return data
    # The depths are traced, so that trying several costs one compilation. None has no ghost.
    ghosts = tuple(depth / domain.unit if depth else None for depth in depths)
    return _deghost(data, offsets, ghosts, water_level, domain)


@partial(jax.jit, static_argnames="domain")
def _deghost(
    data: Array, offsets: Array, depths: tuple[Any, Any], level: Array, domain: VerticalWaves
) -> Array:
    """Each trace is deghosted as if vertical, and its plane waves then add what angle changes."""
    upright = VerticalWaves(padded_band(domain.band.dt, domain.samples), domain.samples, domain.c0)
    spectral = jnp.result_type(data, 1j)
    vertical_inverse = _inverse(upright, depths, level, spectral)

    penalty = _lift(upright, depths, jnp.maximum(level, LOWEST_PENALTY_LEVEL), data.dtype)
    continued = Continuation.of(penalty, upright.band, upright.samples)

    def as_vertical(trace: Array, offset: Array) -> Array:
        waves = upright.to_waves(continued(trace), offset)
        return upright.to_traces(waves * vertical_inverse, offset)

    result = upright.map(as_vertical, data, offsets).reshape(data.shape)
    if len(domain.axes) == 1:
        return keep_mute(result, data)

    shared = np.s_[: len(domain.omega)]  # the frequencies of the band
    window = domain.band.window().astype(data.dtype)[:, None, None, None]
    # Flat waves have their notches elsewhere, so the vertical ones must not be lifted in them.
    calm = _inverse(upright, depths, jnp.maximum(level, CALM_LEVEL), spectral)[shared]
    by_angle = _inverse(domain, depths, level, spectral) - calm
    by_angle *= _restored(domain, depths, level, spectral)
    steep = _steepness(domain, data.dtype)
    everywhere = window * (calm + steep * by_angle - vertical_inverse[shared])
    in_wedge = window * (1 - steep) * by_angle

    def for_angles(record: Array, offsets: Array) -> Array:
        unit = peak(record)
        waves = domain.to_waves(continued(record / unit), offsets)
        flat = domain.to_traces(waves * in_wedge, offsets) * _wedge(domain, offsets)
        return unit * (domain.to_traces(waves * everywhere, offsets) + flat)

    result += domain.map(for_angles, data, offsets).reshape(data.shape)
    return keep_mute(result, data)


def _inverse(domain: VerticalWaves, depths: tuple[Any, Any], level: Array, dtype: Any) -> Array:
    """`1 / G` for both ghosts of each plane wave, faded out in their notches."""
    omega = jnp.asarray(domain.omega, dtype)
    inverse = jnp.ones_like(omega)
    for depth, q in zip(depths, domain.vertical_wavenumbers(dtype), strict=True):
        if depth is None:
            continue
        ghost = 1 - jnp.exp(-2j * q * depth)
        # G falls as the cosine of the angle. That is no notch, so it is taken out of G's strength.
        squared_cosine = jnp.minimum(power_of(q / omega), 1)
        strength = power_of(ghost) / squared_cosine
        # This is (1 / G) strength^2 / (strength^2 + level^4), without a division by G.
        inverse *= ghost.conj() / squared_cosine * strength / (strength**2 + level**4)
    return inverse


def _lift(upright: VerticalWaves, depths: tuple[Any, Any], level: Array, dtype: Any) -> Array:
    """About the power by which deghosting lifts each frequency, and never under 1."""
    omega = jnp.asarray(upright.omega.real.ravel(), dtype)
    power = jnp.ones_like(omega)
    for depth in depths:
        if depth is not None:
            power *= 4 * jnp.sin(omega * depth) ** 2
    return 1 + 1 / (power + level**4)


def _restored(domain: VerticalWaves, depths: tuple[Any, Any], level: Array, dtype: Any) -> Array:
    """The share of each plane wave that is restored: 1, but for those that graze the surface.

    Two ghosts call for a gain of `1 / cos^2`. It is limited by moving that pole off the real
    axis, twice over so that steeper waves hardly feel it. A real taper would not be causal: it
    would spread the farthest traces back up the gather, along straight lines.
    """
    omega = jnp.asarray(domain.omega, dtype)
    at_source, at_receiver = domain.vertical_wavenumbers(dtype)
    squared_cosine = at_source * at_receiver / omega**2

    # Low frequencies are lifted already, by 1 / (2 w z) a ghost, and can bear less.
    ghosts = math.prod(jnp.minimum(2 * jnp.abs(omega) * z, 2) for z in depths if z is not None)
    shift = jnp.clip(level**2 / ghosts, *GRAZING)
    lost = -1j * shift / (squared_cosine - 1j * shift)
    return 1 - lost**2


def _steepness(domain: VerticalWaves, dtype: Any) -> Array:
    """1 for steep plane waves, falling to 0 for flat ones."""
    wavenumber = jnp.asarray(np.maximum(*domain.wavenumbers) * domain.unit, dtype)
    sine = wavenumber / jnp.asarray(np.abs(domain.omega), dtype)
    steepest, flattest = FLAT_SINES
    return ramp((flattest - sine) / (flattest - steepest))


def _wedge(domain: VerticalWaves, offsets: Array) -> Array:
    """[..., time] weights, 1 where flat waves can arrive. Elsewhere they are lifted noise.

    Under layers no slower than the water, a reflection comes up at a sine of at most
    `offset / (c0 t)`. Where that passes 1 there are only head waves, which are steeper.
    """
    times = jnp.arange(1, domain.samples + 1, dtype=offsets.dtype)
    sine = jnp.abs(offsets)[..., None] / (domain.unit * times)
    begins, full, fades, ends = WEDGE
    return ramp((sine - begins) / (full - begins)) * ramp((ends - sine) / (ends - fades))
