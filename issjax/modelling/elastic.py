"""The exact P-SV response of flat solid layers under water, by Kennett's recursion.

A plane wave of horizontal slowness p is a pair (P, SV), so every coefficient is a 2 x 2 matrix
`[outgoing, incoming, ...]`. The matrices' axes lead, and the plane waves trail. An amplitude is
a displacement times its wave's velocity, which takes the velocity ratios out of the coefficients.
"""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from issjax.arrays import as_traces, is_concrete, map_batches, matmul, require_choice
from issjax.errors import InputError
from issjax.modelling.layers import Layers
from issjax.modelling.recording import Response, Spectrum, Surface
from issjax.modelling.wavenumbers import wavenumber_sum

FLUID = 1e-6
"""A fluid is a solid with this ratio of S to P velocity, in which no S wave gets anywhere."""
STIFFEST = np.sqrt(3) / 2
"""The ratio at which the bulk modulus falls to zero."""
PLANE_WAVES_AT_ONCE = 2**12


class Medium(NamedTuple):
    """One layer, or all of them, in units of the water's velocity and density."""

    p_velocity: Array
    s_velocity: Array
    density: Array

    def vertical_slownesses(self, p: Array, omega: Any) -> Array:
        """`sqrt(1 / v^2 - p^2)` for P and for S, on the branch that decays with distance."""
        velocities = jnp.stack([self.p_velocity, self.s_velocity]).reshape(2, *[1] * p.ndim)
        return -1j * jnp.sqrt((omega * p) ** 2 - (omega / velocities) ** 2) / omega


def elastic_gather(
    layers: Layers,
    shear_velocities: Any,
    offsets: Any,
    *,
    dt: float,
    samples: int,
    wavelet: Any,
    source: str = "line",
    free_surface: bool = False,
    ghosts: bool = False,
    source_depth: Any = 0.0,
    receiver_depth: Any = 0.0,
    like: Layers | None = None,
) -> Response:
    """Pressure in the water over flat elastic layers, `[offset, time]`.

    It is `gather` with every conversion between P and SV waves. An event that turns upward once
    is a primary, whichever of its legs are S. Differentiable in the earth and the wavelet.

    Args:
        layers: P velocities, densities and thicknesses. The first layer is the water.
        shear_velocities: in m/s, one a layer. 0 makes a fluid, and the first must be 0.
        offsets, dt, samples, wavelet, source, free_surface, ghosts, source_depth,
            receiver_depth, like: as in `gather`, whose result this is if all layers are fluid.

    >>> from issjax.modelling import ricker
    >>> layers = Layers([1500, 2400], [1000, 2200], [150])
    >>> record = dict(dt=0.008, samples=60, wavelet=ricker(12, 0.008))
    >>> elastic_gather(layers, [0, 1200], [0, 100], **record).data.shape
    (2, 60)
    """
    require_choice("source", source, ("line", "point"))
    spectrum, wavelet = Spectrum.of(dt, samples, wavelet)
    velocities, densities, thicknesses = layers.arrays()
    shear = _checked_shear(shear_velocities, velocities)
    like = like or layers
    if not is_concrete((like, offsets)):
        raise InputError("give concrete offsets and, for traced layers, like=Layers(...)")
    surface = Surface(free_surface, ghosts, (source_depth, receiver_depth))
    k, weights = wavenumber_sum(
        offsets,
        np.asarray(like.velocities, float),
        float(np.asarray(like.thicknesses)[0]),
        source=source,
        surface=surface,
        spectrum=spectrum,
        dt=dt,
        duration=dt * (samples + len(wavelet)),
    )
    earth = Medium(velocities, shear, densities)
    return _gather(earth, thicknesses, k, weights, wavelet, surface, dt, spectrum)


def _checked_shear(shear_velocities: Any, velocities: Array) -> Array:
    shear = as_traces(shear_velocities, "shear_velocities", ("layer",)).astype(velocities.dtype)
    if shear.shape != velocities.shape:
        raise InputError(
            f"there are {shear.size} shear velocities for {velocities.size} layers; "
            "give one a layer, with 0 for the water"
        )
    if not is_concrete((shear, velocities)):
        return shear
    s, p = np.asarray(shear), np.asarray(velocities)
    if s[0] != 0:
        raise InputError(f"the first layer is water, so its shear velocity is 0, not {s[0]:g} m/s")
    if (impossible := (s < 0) | (s >= STIFFEST * p)).any():
        layer = impossible.argmax()
        raise InputError(
            f"layer {layer} has a shear velocity of {s[layer]:g} m/s; with a P velocity of "
            f"{p[layer]:g} m/s it must lie from 0 to {STIFFEST * p[layer]:.0f}"
        )
    return shear


def scattering(near: Medium, far: Medium, p: Array, omega: Any) -> tuple[Array, Array]:
    """Reflection and transmission matrices, for waves that reach an interface through `near`.

    These solve Zoeppritz's equations, in the letters of Aki and Richards's Quantitative
    Seismology. Mirroring the interface changes no sign, so they serve upgoing waves too.
    """
    xi1, eta1 = near.vertical_slownesses(p, omega)
    xi2, eta2 = far.vertical_slownesses(p, omega)
    # Twice the jump in rigidity.
    d = 2 * (far.density * far.s_velocity**2 - near.density * near.s_velocity**2)
    a = far.density - near.density - d * p**2
    b = far.density - d * p**2
    c = near.density + d * p**2

    e = b * xi1 + c * xi2
    f = b * eta1 + c * eta2
    g = a - d * xi1 * eta2
    h = a - d * xi2 * eta1
    determinant = e * f + g * h * p**2

    p_to_p = (b * xi1 - c * xi2) * f - (a + d * xi1 * eta2) * h * p**2
    s_to_s = (a + d * xi2 * eta1) * g * p**2 - (b * eta1 - c * eta2) * e
    converted = -2 * p * (a * b + c * d * xi2 * eta2)
    reflection = jnp.array([[p_to_p, eta1 * converted], [xi1 * converted, s_to_s]])
    transmission = 2 * near.density * jnp.array([[xi1 * f, -eta1 * g * p], [xi1 * h * p, eta1 * e]])
    return reflection / determinant, transmission / determinant


def reflectivity(earth: Medium, thicknesses: Array, p: Array, omega: Any) -> Response:
    """The P-to-P response at the top of the first layer, for slownesses p at frequencies omega.

    With X the response from below an interface, that above it is
    `R_down + T_up (I - X R_up)^-1 X T_down`. The inverse's series counts the downward
    reflections: its first term makes the primaries, and its second the first-order multiples.
    """
    earth = earth._replace(s_velocity=jnp.maximum(earth.s_velocity, FLUID * earth.p_velocity))

    def climb(below: Response, interface: tuple[Medium, Medium, Array]) -> tuple[Response, None]:
        upper, lower, thickness = interface
        r_down, t_down = scattering(upper, lower, p, omega)
        r_up, t_up = scattering(lower, upper, p, omega)

        reverberating = _product(_geometric_series(_product(below.data, r_up)), below.data)
        bounced_once = below.first_order + _product(below.primaries, r_up, below.primaries)
        at_interface = Response(
            data=r_down + _product(t_up, reverberating, t_down),
            primaries=r_down + _product(t_up, below.primaries, t_down),
            first_order=_product(t_up, bounced_once, t_down),
        )
        # Each type of wave crosses the upper layer at its own speed, down and then up.
        one_way = jnp.exp(-1j * omega * upper.vertical_slownesses(p, omega) * thickness)
        return jax.tree.map(lambda x: one_way[:, None] * x * one_way, at_interface), None

    uppers = jax.tree.map(lambda x: x[:-1], earth)
    lowers = jax.tree.map(lambda x: x[1:], earth)
    silence = jnp.zeros((2, 2, *p.shape), p.dtype)
    half_space = Response(silence, silence, silence)
    interfaces = uppers, lowers, thicknesses
    top, _ = jax.lax.scan(jax.checkpoint(climb), half_space, interfaces, reverse=True)
    return jax.tree.map(lambda x: x[0, 0], top)


def _product(first: Array, *others: Array) -> Array:
    """Of 2 x 2 matrices, written out, since a batched matrix product is slow at this size."""
    for other in others:
        first = first[:, :1] * other[0] + first[:, 1:] * other[1]
    return first


def _geometric_series(m: Array) -> Array:
    """`I + m + m^2 + ... = (I - m)^-1`, for 2 x 2 matrices."""
    determinant = (1 - m[0, 0]) * (1 - m[1, 1]) - m[0, 1] * m[1, 0]
    return jnp.array([[1 - m[1, 1], m[0, 1]], [m[1, 0], 1 - m[0, 0]]]) / determinant


@partial(jax.jit, static_argnames="spectrum")
def _gather(
    earth: Medium,
    thicknesses: Array,
    k: Array,
    weights: Array,
    wavelet: Array,
    surface: Surface,
    dt: Array,
    spectrum: Spectrum,
) -> Response:
    # In units of the water and of one sample, the numbers stay near 1 at any scale.
    speed, density = jax.lax.stop_gradient((earth.p_velocity[0], earth.density[0]))
    earth = Medium(earth.p_velocity / speed, earth.s_velocity / speed, earth.density / density)
    length = speed * dt
    omega = jnp.asarray(spectrum.omega, jnp.result_type(speed, k, 1j))
    p = k[:, None] * length / omega

    paths = thicknesses.at[0].add(-sum(surface.depths) / 2)
    at_slowness = partial(reflectivity, earth, paths / length, omega=omega)
    up = map_batches(at_slowness, p, size=PLANE_WAVES_AT_ONCE // len(omega))
    water = jax.tree.map(lambda x: x[0], earth)
    q = omega * water.vertical_slownesses(p, omega)[0] / length

    def to_traces(response: Array) -> Array:
        waves = response / (2j * q)  # the source's own plane waves
        pressure = matmul(weights, waves.real) + 1j * matmul(weights, waves.imag)
        return spectrum.to_time(pressure, wavelet)

    recorded = Response(surface.record(up.data, q), up.primaries, up.first_order)
    return jax.tree.map(to_traces, recorded)
