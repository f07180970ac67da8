"""Taking away the sea surface's echoes of the source and of the receiver."""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from issjax.arrays import as_traces, peak, power_of, ramp
from issjax.preparation.arguments import as_number
from issjax.preparation.domains import Traces, check_depths, choose_domain, padded_band
from issjax.preparation.traces import keep_mute

END = 6
"""Length of the record's end, in delays of the two ghosts together."""
END_WATER_LEVEL = 0.4
GRAZING = 0.18
"""Share of the vertical ghost under which a wave is mostly aliased energy and noise."""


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
    `q = sqrt(w^2 / c0^2 - k^2)`. It is undone by `conj(G) |G|^2 / (|G|^4 + water_level^4)`.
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
    data, dt = as_traces(data, "data"), as_number("dt", dt, "s")
    depths = check_depths(source_depth, receiver_depth)
    axes = padded_band(dt, data.shape[-1], band)
    domain, offsets = choose_domain(data, axes, c0, offsets, source, grid, dx)
    water_level = as_number("water_level", water_level)
    return _deghost(data, offsets, water_level, domain, depths) if any(depths) else data


@partial(jax.jit, static_argnums=(3, 4))
def _deghost(
    data: Array, offsets: Array, water_level: Array, domain: Traces, depths: tuple[float, float]
) -> Array:
    samples = domain.band.samples
    upright = Traces(padded_band(domain.band.dt, samples), domain.c0)
    # An event cut short by the record's end fills the notches, so the end is treated gently.
    length = min(END * 2 * sum(depths) / domain.unit, samples / 4)
    fade = ramp(np.arange(samples, 0, -1) / length).astype(data.dtype)

    def inverse(of: Traces, at: Traces, like: Array, level: Any = water_level) -> Array:
        gain = jnp.ones((), like.dtype)
        for depth, k in zip(depths, at.wavenumbers, strict=True):
            if depth:
                ghost, straight = (
                    1 - jnp.exp(-2j * of.vertical(x, like) * (depth / of.unit)) for x in (k, 0 * k)
                )
                power, floor = power_of(ghost), GRAZING**2 * power_of(straight)
                gain *= ghost.conj() * power / (power**2 + floor**2 + level**4)
        return gain

    def vertically(trace: Array, offset: Array) -> Array:
        body, end = upright.to_waves(trace * fade), upright.to_waves(trace * (1 - fade))
        body *= inverse(upright, upright, body)
        end *= inverse(upright, upright, end, jnp.maximum(water_level, END_WATER_LEVEL))
        return upright.to_traces(body + end, offset)

    def for_angles(record: Array, offsets: Array) -> Array:
        unit = peak(record)
        waves = domain.to_waves(domain.regular(record / unit, offsets) * fade)
        change = inverse(domain, domain, waves) - inverse(domain, upright, waves)
        window = domain.band.window().astype(record.dtype)[:, None, None, None]
        return unit * domain.to_traces(waves * change * window, offsets)

    result = upright.map(vertically, data, offsets)
    if len(domain.axes) > 1:
        result += domain.map(for_angles, data, offsets)
    return keep_mute(result, data)
