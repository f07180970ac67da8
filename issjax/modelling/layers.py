"""An earth of flat acoustic layers."""

from dataclasses import dataclass, fields
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float
from scipy.integrate import cumulative_trapezoid

from issjax.arrays import require_positive
from issjax.errors import InputError
from issjax.exporting import exportable

MOST_LAYERS = 100_000


@exportable
@dataclass(frozen=True)
class Layers:
    """Flat layers from the surface down, the last a half-space. A JAX pytree.

    >>> layers = Layers([1500, 2000], [1000, 2250], [300])
    >>> print(layers.coefficients, layers.times)
    [0.5] [0.4]
    """

    velocities: Any
    """In m/s."""
    densities: Any
    """In kg/m^3, or any one unit."""
    thicknesses: Any
    """In m; one fewer than the velocities."""

    def __post_init__(self) -> None:
        # JAX rebuilds pytrees around placeholders, so the checks wait for `arrays`.
        for field in fields(self):
            if isinstance(value := getattr(self, field.name), list | tuple):
                object.__setattr__(self, field.name, jnp.asarray(value, float))

    def arrays(self) -> tuple[Array, Array, Array]:
        """Velocities, densities and thicknesses as checked arrays of floats."""
        v, rho, h = (jnp.asarray(getattr(self, field.name)) * 1.0 for field in fields(self))
        if v.ndim != 1 or len(v) < 2 or rho.shape != v.shape or h.shape != (len(v) - 1,):
            raise InputError(
                f"layers have {v.size} velocities, {rho.size} densities and {h.size} thicknesses; "
                "give two or more layers, and no thickness for the last"
            )
        for field in fields(self):
            require_positive(field.name, getattr(self, field.name))
        return v, rho, h

    @property
    def coefficients(self) -> Float[Array, " interface"]:
        """Reflection coefficients of pressure, at normal incidence from above."""
        velocities, densities, _ = self.arrays()
        impedances = velocities * densities
        return jnp.diff(impedances) / (impedances[1:] + impedances[:-1])

    @property
    def times(self) -> Float[Array, " interface"]:
        """Vertical two-way times to the interfaces, in s."""
        velocities, _, thicknesses = self.arrays()
        return jnp.cumsum(2 * thicknesses / velocities[:-1])

    @classmethod
    def from_log(
        cls, depths: Any, velocities: Any, densities: Any = None, *, thickness: float
    ) -> "Layers":
        """Block a well log into layers about `thickness` metres thick.

        Each block keeps the log's travel time and mass, and the first extends up to depth zero.
        Readings that are NaN or not positive are interpolated across. Without `densities`,
        Gardner's `310 v^0.25` stands in.

        >>> depths = np.arange(100.0, 401.0)
        >>> layers = Layers.from_log(depths, np.where(depths < 250, 2000, 3000), thickness=100)
        >>> print(layers.thicknesses)
        [200. 100.]
        """
        require_positive("thickness", thickness, "m")
        z, v = np.asarray(depths, float), np.asarray(velocities, float)
        rho = np.full(v.shape, np.nan) if densities is None else np.asarray(densities, float)
        if z.ndim != 1 or not z.shape == v.shape == rho.shape:
            raise InputError(
                f"the log has {z.size} depths, {v.size} velocities and {rho.size} densities; "
                "give one of each per reading"
            )
        order = np.argsort(z)
        order = order[(np.isfinite(z + v) & (z >= 0) & (v > 0))[order]]
        z, v, rho = z[order], v[order], rho[order]
        span = float(np.ptp(z)) if z.size else 0.0
        count = round(span / thickness)
        if not 2 <= count <= MOST_LAYERS:
            raise InputError(
                f"{span:g} m of usable log make {count} layers of {thickness:g} m; "
                f"choose a thickness that gives 2 to {MOST_LAYERS}"
            )
        known = np.isfinite(rho) & (rho > 0)
        rho = np.interp(z, z[known], rho[known]) if known.any() else 310 * v**0.25
        edges = np.linspace(z[0], z[-1], count + 1)
        slowness, density = (
            np.diff(np.interp(edges, z, cumulative_trapezoid(x, z, initial=0))) / np.diff(edges)
            for x in (1 / v, rho)
        )
        return cls(1 / slowness, density, np.diff(edges[1:-1], prepend=0))
