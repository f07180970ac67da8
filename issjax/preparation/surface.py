"""The inverse scattering series for multiples of the free surface."""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from issjax.arrays import as_traces, as_wavelet, is_concrete, matmul, peak, ramp
from issjax.errors import InputError
from issjax.preparation.arguments import as_number
from issjax.preparation.domains import Traces, check_depths, choose_domain, padded_band
from issjax.preparation.traces import keep_mute
from issjax.transforms.wavelet import Deconvolution, highest_frequency, noise_water_level

LOWEST_WATER_LEVEL = 0.015
"""Deghosting leaves errors at the lowest frequencies, which the series must not lift."""
PERIODS, END = 6, 0.15
"""Deconvolution would ring on an event cut short, so the record's end fades: over so many of the
band's shortest periods, and at most this share of it."""


def surface_multiples(
    data: Any,
    *,
    dt: float,
    wavelet: Any,
    c0: float | None = None,
    source_depth: float = 0.0,
    receiver_depth: float = 0.0,
    offsets: Any = None,
    source: str = "line",
    grid: tuple[float, float] | None = None,
    dx: float | None = None,
    band: Any = None,
    water_level: float | None = None,
) -> Float[Array, "... time"]:
    """Predict every multiple of the sea surface; `data - multiples` is the result.

    With `b = 2 i q exp(-i q (zs + zr)) D / W` for each plane wave, the data without a free
    surface are `D (1 + b + b^2 + ...)` (Weglein and others, 1997). The series is summed exactly,
    as `D / (1 - b)`, with matrices for a line. No earth makes the real part of b exceed 1/2, and
    it is held there, so that noise or a weak wavelet cannot make the sum diverge.

    Args:
        data: without ghosts or direct wave, shaped as for `deghost`, which also describes `dt`,
            the depths, `offsets`, `source`, `grid` and `dx`.
        wavelet: odd length, the middle sample at time zero, with its true scale and phase.
            `fitting.estimate_surface_wavelet` finds one.
        c0: the water's velocity in metres a second. Traces at depth 0 do without.
        band: `(low, high)` in Hz; by default the wavelet's.
        water_level: share of the wavelet's peak amplitude under which it is not divided out;
            by default from the noise.

    Returns:
        The multiples as they appear in the data. Dead traces and top mutes stay zero.

    >>> from issjax.modelling import ricker, trace
    >>> known = dict(dt=0.004, wavelet=ricker(25, 0.004))
    >>> data = trace([0.5], [0.2], samples=200, free_surface=True, **known).data
    >>> multiples = surface_multiples(data, **known)
    >>> print(f"{multiples[100]:.2f} {multiples[150]:.3f}")
    -0.25 0.125
    """
    data, dt = as_traces(data, "data"), as_number("dt", dt, "s")
    depths = check_depths(source_depth, receiver_depth)
    pulse = as_wavelet(wavelet).astype(data.dtype)
    if dx is not None and source == "point":
        raise InputError("the series on a line is for line sources; give source='line'")
    if band is None and is_concrete(wavelet):
        band = 0.0, highest_frequency(np.asarray(wavelet, float), dt)
    if c0 is None and offsets is None and dx is None and not any(depths):
        c0 = 1.0
    if water_level is not None:
        water_level = as_number("water_level", water_level)
    axes = padded_band(dt, data.shape[-1], band)
    domain, offsets = choose_domain(data, axes, c0, offsets, source, grid, dx)
    return _multiples(data, offsets, pulse, water_level, domain, sum(depths))


@partial(jax.jit, static_argnums=(4, 5))
def _multiples(
    data: Array, offsets: Array, wavelet: Array, level: Array | None, domain: Traces, path: float
) -> Array:
    band = domain.band
    length = min(PERIODS / band.high / band.dt, END * band.samples)
    fade = ramp(np.arange(band.samples, 0, -1) / length).astype(data.dtype)

    def predict(record: Array, offsets: Array) -> Array:
        rows = record.reshape(-1, band.samples)
        usual = jnp.maximum(noise_water_level(rows, wavelet), LOWEST_WATER_LEVEL)
        water_level = usual if level is None else level
        unit = peak(record)
        inverse = Deconvolution.of(wavelet / unit, band, water_level).inverse
        regular = domain.regular(record / unit, offsets)
        b = domain.to_waves(band.traces(band.spectrum(regular * fade) * inverse))
        q = domain.vertical(domain.wavenumbers[0], b)
        b *= domain.obliquity(q) * jnp.exp(-1j * q * (path / domain.unit))
        return -unit * domain.to_traces(_summed(domain.to_waves(regular), b), offsets)

    return keep_mute(domain.map(predict, data, offsets), data)


def _summed(waves: Array, b: Array) -> Array:
    """`waves (b + b^2 + ...)`, with b shrunk wherever its real part passes 1/2."""
    if b.shape[-1] == 1:
        b /= jnp.maximum(2 * b.real, 1)
        return waves * b / (1 - b)
    largest = jnp.linalg.eigvalsh(b + b.conj().mT)[..., -1:, None]
    b /= jnp.maximum(largest, 1)
    return matmul(waves, jnp.linalg.solve(jnp.eye(b.shape[-1], dtype=b.dtype) - b, b))
