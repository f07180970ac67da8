"""The inverse scattering series for multiples of the free surface."""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from issjax.arrays import as_traces, as_wavelet, is_concrete, matmul, peak, power_of, require_choice
from issjax.errors import InputError
from issjax.preparation.arguments import as_depths, as_number
from issjax.preparation.domains import VerticalWaves
from issjax.preparation.extension import Continuation
from issjax.preparation.geometry import choose_domain
from issjax.preparation.traces import keep_mute
from issjax.transforms.spread import RADIATIONS
from issjax.transforms.wavelet import (
    Deconvolution,
    highest_frequency,
    noise_water_level,
    wavelet_spectrum,
)

LOWEST_WATER_LEVEL = 0.015
"""Deghosting leaves errors at the lowest frequencies, which the series must not lift."""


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
    radiation: str = "monopole",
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
        radiation: for a "dipole", `2` stands in place of `2 i q`.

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
    depths = as_depths(source_depth, receiver_depth)
    pulse = as_wavelet(wavelet).astype(data.dtype)
    if band is None and is_concrete(wavelet):
        band = 0.0, highest_frequency(np.asarray(wavelet, float), dt)
    if water_level is not None:
        water_level = as_number("water_level", water_level)
    domain, offsets = series_domain(
        data,
        depths,
        radiation,
        c0,
        dt=dt,
        band=band,
        offsets=offsets,
        source=source,
        grid=grid,
        dx=dx,
    )
    path = sum(depths) / domain.unit
    return _multiples(data, offsets, pulse, water_level, path, domain, radiation)


def series_domain(
    data: Array, depths: tuple[float, float], radiation: str, c0: Any, **geometry: Any
) -> tuple[VerticalWaves, Array]:
    """`choose_domain`, with the checks that only this series needs."""
    require_choice("radiation", radiation, RADIATIONS)
    is_line, is_gather = geometry.get("dx") is not None, geometry.get("offsets") is not None
    if is_line and geometry.get("source") == "point":
        raise InputError("the series on a line is for line sources; give source='line'")
    if c0 is None and not (is_line or is_gather or any(depths)):
        c0 = 1.0  # nothing travels any distance, so it cancels
    return choose_domain(data, c0=c0, **geometry)


@partial(jax.jit, static_argnames=("domain", "radiation"))
def _multiples(
    data: Array,
    offsets: Array,
    wavelet: Array,
    level: Array | None,
    path: Array,
    domain: VerticalWaves,
    radiation: str,
) -> Array:
    continued = continuation(wavelet, domain)
    to_surface = surface_factor(path, domain, radiation, jnp.result_type(data, 1j))

    def predict(record: Array, offsets: Array) -> Array:
        unit = peak(record)
        water_level = usual_water_level(record, wavelet) if level is None else level
        waves = domain.to_waves(continued(record / unit), offsets)
        b = waves * to_surface * inverse_wavelet(wavelet / unit, domain, water_level)
        return unit * domain.to_traces(multiple_waves(waves, b), offsets)

    return keep_mute(domain.map(predict, data, offsets).reshape(data.shape), data)


def continuation(wavelet: Array, domain: VerticalWaves) -> Continuation:
    """Continues a record with what `wavelet` could have made, so that deconvolution is calm."""
    power = power_of(wavelet_spectrum(wavelet / peak(wavelet), domain.band.size))
    penalty = 1 / (power / power.max() + LOWEST_WATER_LEVEL**2)
    return Continuation.of(penalty, domain.band, domain.samples)


def usual_water_level(record: Array, wavelet: Array) -> Array:
    noise = noise_water_level(record.reshape(-1, record.shape[-1]), wavelet)
    return jnp.maximum(noise, LOWEST_WATER_LEVEL)


def surface_factor(path: Any, domain: VerticalWaves, radiation: str, dtype: Any) -> Array:
    """`2 i q exp(-i q (zs + zr))`: a wave's way up from the receiver and down to the source."""
    q, _ = domain.vertical_wavenumbers(dtype)
    return domain.obliquity(q, radiation) * jnp.exp(-1j * q * path)


def inverse_wavelet(wavelet: Array, domain: VerticalWaves, water_level: Array) -> Array:
    """`1 / W` at the domain's complex frequencies, shaped to broadcast over waves."""
    lags = np.arange(len(wavelet)) - len(wavelet) // 2
    damped = wavelet * np.exp(-domain.damping * lags).astype(wavelet.dtype)
    return Deconvolution.of(damped, domain.band, water_level).inverse[:, None, None, None]


def multiple_waves(waves: Array, b: Array) -> Array:
    """`-waves (b + b^2 + ...)`, with b shrunk wherever its real part passes 1/2."""
    if b.shape[-1] == 1:
        b /= jnp.maximum(2 * b.real, 1)
        return -waves * b / (1 - b)
    # For a matrix, twice the real part is the largest eigenvalue of b plus its adjoint.
    b /= jnp.maximum(jnp.linalg.eigvalsh(b + b.conj().mT)[..., -1:, None], 1)
    identity = jnp.eye(b.shape[-1], dtype=b.dtype)
    return -matmul(waves, jnp.linalg.solve(identity - b, b))
