"""The exact response of flat acoustic layers, by recursion from the deepest interface up."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from issjax.arrays import as_traces, is_concrete, matmul, require_choice, require_positive
from issjax.errors import InputError
from issjax.modelling.layers import Layers
from issjax.modelling.recording import Response, Spectrum, Surface
from issjax.modelling.wavenumbers import wavenumber_sum
from issjax.transforms.spread import RADIATIONS


def trace(
    coefficients: Any,
    times: Any,
    *,
    dt: float,
    samples: int,
    wavelet: Any = None,
    free_surface: bool = False,
    ghosts: bool = False,
    source_depth: Any = 0.0,
    receiver_depth: Any = 0.0,
    c0: Any = 1500.0,
) -> Response:
    """Reflections at normal incidence, `[..., time]`, with every internal multiple.

    Above an interface the response is `(r + X) / (1 + r X)`, where X is the response from
    below it. Differentiable in the coefficients, times, wavelet and depths.

    Args:
        coefficients: reflection coefficients, `[..., interface]`.
        times: their two-way times from the surface, in s. The two broadcast together.
        dt: sample interval in s.
        samples: length of the record.
        wavelet: odd length, the middle sample at time zero. None is a unit spike.
        free_surface: add the multiples of a surface that reflects with -1.
        ghosts: add the ghost of the source and of the receiver, each unless its depth is 0.
        source_depth, receiver_depth: in m below the surface, within the first layer.
        c0: the first layer's velocity in m/s, which turns those depths into times.

    >>> response = trace([0.5, 0.4], [0.1, 0.2], dt=0.004, samples=100)
    >>> print(f"{response.primaries[50]:.3f} {response.first_order[75]:.3f}")
    0.300 -0.060
    """
    spectrum, wavelet = Spectrum.of(dt, samples, wavelet)
    coefficients, times = _interfaces(coefficients, times)
    require_positive("c0", c0, "m/s")
    surface = Surface(free_surface, ghosts, (source_depth, receiver_depth))
    surface.check(times[..., 0] * c0 / 2)
    return _trace(coefficients, times / dt, wavelet, surface, c0 * dt, spectrum)


def transmission(
    coefficients: Any, times: Any, *, dt: float, samples: int, wavelet: Any = None
) -> Response:
    """Pressure just below the last interface, `[..., time]`; the arguments are `trace`'s.

    `.primaries` is the direct arrival, `prod(1 + r)` at half the last two-way time.

    >>> response = transmission([0.5, 0.4], [0.1, 0.2], dt=0.004, samples=100)
    >>> print(f"{response.data[25]:.2f} {response.data[50]:.2f}")
    2.10 -0.42
    """
    spectrum, wavelet = Spectrum.of(dt, samples, wavelet)
    coefficients, times = _interfaces(coefficients, times)
    return _transmission(coefficients, times / dt, wavelet, spectrum)


def gather(
    layers: Layers,
    offsets: Any,
    *,
    dt: float,
    samples: int,
    wavelet: Any,
    source: str = "line",
    radiation: str = "monopole",
    free_surface: bool = False,
    ghosts: bool = False,
    source_depth: Any = 0.0,
    receiver_depth: Any = 0.0,
    like: Layers | None = None,
) -> Response:
    """A shot gather, `[offset, time]`, by the reflectivity method.

    `trace`'s recursion gives each plane wave's response R, and `R / (2 i q)` is summed over
    horizontal wavenumber. A mirror would return the wavelet times `-i/4 H0(w r / c)` for a
    "line" `source`, and over `4 pi r` for a "point". `offsets` are in m and cannot be traced.
    With "dipole" `radiation`, as from a vertical force, `R / 2` is summed instead.

    The wavenumbers are chosen from the earth. When `layers` are traced, pass a similar
    concrete earth as `like` for that purpose. The other arguments are `trace`'s.

    >>> from issjax.modelling import ricker
    >>> layers = Layers([1500, 2000], [1000, 2250], [150])
    >>> shot = gather(layers, [0, 100], dt=0.004, samples=100, wavelet=ricker(20, 0.004))
    >>> shot.data.shape
    (2, 100)
    """
    require_choice("source", source, ("line", "point"))
    require_choice("radiation", radiation, RADIATIONS)
    spectrum, wavelet = Spectrum.of(dt, samples, wavelet)
    earth, like = layers.arrays(), like or layers
    if not is_concrete((like, offsets)):
        raise InputError("gather needs concrete offsets and, for traced layers, like=Layers(...)")
    surface = Surface(free_surface, ghosts, (source_depth, receiver_depth))
    with jax.ensure_compile_time_eval():
        velocities, _, thicknesses = (np.asarray(x, float) for x in like.arrays())
    k, weights = wavenumber_sum(
        offsets,
        velocities,
        thicknesses[0],
        source=source,
        surface=surface,
        spectrum=spectrum,
        dt=dt,
        duration=dt * (samples + len(wavelet)),
    )
    return _gather(earth, k, weights, wavelet, surface, dt, spectrum, radiation)


def _interfaces(coefficients: Any, times: Any) -> tuple[Array, Array]:
    r, t = (
        as_traces(x, name, ("interface",))
        for x, name in [(coefficients, "coefficients"), (times, "times")]
    )
    pairs = zip(r.shape[::-1], t.shape[::-1], strict=False)
    if r.shape[-1] != t.shape[-1] or any(a != b and 1 not in (a, b) for a, b in pairs):
        raise InputError(f"coefficients {r.shape} and times {t.shape} must have matching shapes")
    if is_concrete(r) and (largest := np.abs(r).max()) > 1:
        raise InputError(f"reflection coefficients lie between -1 and 1; one has size {largest:g}")
    if is_concrete(t) and (np.diff(np.asarray(t), prepend=0) < 0).any():
        raise InputError("times must not be negative or decrease; list interfaces from the top")
    r, t = jnp.broadcast_arrays(r, t)
    return r, t


def _climb(interface: Callable[..., tuple[Array, Array]], rows: Any) -> tuple[Response, Response]:
    """Spectra of reflection, and of transmission relative to the direct arrival.

    `interface(*row)` gives a reflection coefficient and the two-way delay of the layer above.
    """

    def step(below: tuple[Response, Response], row: Any) -> tuple[tuple[Response, Response], None]:
        (up, down), (r, delay) = below, interface(*row)
        through, reverberation = 1 - r * r, 1 / (1 + r * up.data)
        reflected = Response(
            delay * (r + up.data) * reverberation,
            delay * (r + through * up.primaries),
            delay * through * (up.first_order - r * up.primaries**2),
        )
        first_order = down.first_order - r * up.primaries
        return (reflected, Response(down.data * reverberation, down.primaries, first_order)), None

    zero = jnp.zeros_like(jnp.multiply(*interface(*(x[0] for x in rows))))
    start = Response(zero, zero, zero), Response(zero + 1, zero + 1, zero)
    return jax.lax.scan(jax.checkpoint(step), start, rows, reverse=True)[0]


def _vertical(r: Array, times: Array, spectrum: Spectrum) -> tuple[Response, Response]:
    """`_climb` at normal incidence, with `times` in samples."""
    omega = jnp.asarray(spectrum.omega, jnp.result_type(r, times, 1j))
    rows = [jnp.moveaxis(x, -1, 0)[..., None] for x in (r, jnp.diff(times, prepend=0))]
    return _climb(lambda r, time: (r, jnp.exp(-1j * omega * time)), rows)


@partial(jax.jit, static_argnames="spectrum")
def _trace(
    r: Array, times: Array, wavelet: Array, surface: Surface, step: Array, spectrum: Spectrum
) -> Response:
    up, _ = _vertical(r, times - sum(surface.depths) / step, spectrum)
    q = jnp.asarray(spectrum.omega, up.data.dtype) / step
    recorded = Response(surface.record(up.data, q), up.primaries, up.first_order)
    return jax.tree.map(lambda x: spectrum.to_time(x, wavelet), recorded)


@partial(jax.jit, static_argnames="spectrum")
def _transmission(r: Array, times: Array, wavelet: Array, spectrum: Spectrum) -> Response:
    _, down = _vertical(r, times, spectrum)
    omega = jnp.asarray(spectrum.omega, down.data.dtype)
    direct = jnp.prod(1 + r, -1, keepdims=True) * jnp.exp(-0.5j * omega * times[..., -1:])
    return jax.tree.map(lambda x: spectrum.to_time(direct * x, wavelet), down)


@partial(jax.jit, static_argnames=("spectrum", "radiation"))
def _gather(
    earth: tuple[Array, Array, Array],
    k: Array,
    weights: Array,
    wavelet: Array,
    surface: Surface,
    dt: Array,
    spectrum: Spectrum,
    radiation: str,
) -> Response:
    v, rho, thicknesses = earth
    omega = jnp.asarray(spectrum.omega, jnp.result_type(v, k, 1j))
    unit = jax.lax.stop_gradient(v[0]) * dt  # squares of k stay near 1 at any scale

    def vertical(velocity: Array) -> Array:
        return -1j * jnp.sqrt((k[:, None] * unit) ** 2 - (omega * (unit / dt / velocity)) ** 2)

    def interface(above: Array, below: Array, contrast: Array, h: Array) -> tuple[Array, Array]:
        q, q_below = vertical(above), vertical(below) / contrast
        return (q - q_below) / (q + q_below), jnp.exp(-2j * q * (h / unit))

    paths = thicknesses.at[0].add(-sum(surface.depths) / 2)
    up, _ = _climb(interface, (v[:-1], v[1:], rho[1:] / rho[:-1], paths))
    q = vertical(v[0])

    def to_traces(response: Array) -> Array:
        waves = response / (2j * q if radiation == "monopole" else 2 * unit)
        real, imaginary = (matmul(weights * unit, part) for part in (waves.real, waves.imag))
        return spectrum.to_time(real + 1j * imaginary, wavelet)

    recorded = Response(surface.record(up.data, q / unit), up.primaries, up.first_order)
    return jax.tree.map(to_traces, recorded)
