"""From regular offsets to wavenumbers, over flat layers, and back to any offsets."""

import math
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Complex, Float
from scipy.special import j0

from issjax.arrays import as_traces, is_concrete, matmul, ramp, require_choice, require_positive
from issjax.errors import InputError
from issjax.transforms.interpolation import interpolate

SOURCES = ("line", "point")
RADIATIONS = ("monopole", "dipole")
"""A plane wave's recorded field is `W R / (2 i q)` from the one, and `W R / 2` from the other."""
MOST_OFFSETS = 4096
MOST_WAVELENGTHS = 4096
"""Across the spread, at the highest frequency."""
EXTENSION = 0.15
LONGEST_FADE = 0.7
"""Shares of the spread: the most that it is extended by, and that its end fades over."""


def offset_spacing(offsets: np.ndarray) -> float:
    """The usual step between neighbouring offsets, not counting repeated traces."""
    steps = np.diff(np.unique(offsets))
    if not steps.size or np.ptp(np.abs(offsets)) == 0:
        raise InputError(
            f"every offset is {abs(offsets[0]):g} m, so this is no gather; treat it as a stack"
        )
    return float(np.median(steps[steps >= 0.2 * steps.mean()]))


@dataclass(frozen=True)
class Spread:
    """Offsets from 0 to `longest` in `count` even steps, over a top layer of velocity `c0`.

    Flat layers answer alike on either side of the source, so only distance matters.
    """

    longest: float
    count: int
    c0: float
    source: str

    @classmethod
    def covering(
        cls, spacing: float, longest: float, c0: float, source: str, frequency: float
    ) -> "Spread":
        """A grid on the data's own, refined where that would alias `frequency`."""
        require_choice("source", source, SOURCES)
        wavelengths = longest * frequency / c0
        if wavelengths > MOST_WAVELENGTHS:
            raise InputError(
                f"offsets to {longest:g} m span {wavelengths:.0f} wavelengths at {frequency:g} Hz, "
                f"over the limit of {MOST_WAVELENGTHS}; check that offsets are in metres and "
                f"c0 = {c0:g} is in metres a second, or lower the band"
            )
        refinement = min(math.ceil(1.5 * spacing * frequency / c0), 4)
        count = min(math.ceil(longest / spacing - 1e-6) * refinement, MOST_OFFSETS)
        return cls(longest, count, c0, source)

    @property
    def offsets(self) -> np.ndarray:
        return np.linspace(0, self.longest, self.count + 1)

    @property
    def spreading(self) -> float:
        """The power of time with which a reflection's amplitude falls."""
        return 1.0 if self.source == "point" else 0.5

    def aperture(
        self,
        farthest: Array,
        frequencies: np.ndarray,
        wavelengths: float,
        share: float = 1.0,
        beyond: float = 0.0,
    ) -> Array:
        """[frequency, grid] weights that fade the spread's end over so many wavelengths.

        The fade ends `beyond` wavelengths past this `share` of the `farthest` offset, if the grid
        reaches so far.
        """
        wavelength = self.c0 / np.maximum(frequencies, frequencies[1])[:, None]
        limit = jnp.minimum((1 + EXTENSION) * farthest, self.longest)
        end = jnp.minimum(share * farthest + beyond * wavelength, limit) + self.longest / self.count
        fade = jnp.minimum(wavelengths * wavelength, LONGEST_FADE * end)
        return ramp((end - self.offsets) / fade).astype(farthest.dtype)

    def to_wavenumbers(
        self, field: Complex[Array, "frequency grid"], wavenumbers: np.ndarray
    ) -> Complex[Array, "frequency wavenumber"]:
        """The cosine transform for a line source, and the Hankel transform for a point."""
        dtype = field.real.dtype
        weights = 2 * self.quadrature(self.offsets) * (np.pi if self.source == "point" else 1)
        kernel = self._kernel(wavenumbers, jnp.asarray(self.offsets, dtype))
        return _product(field * weights.astype(dtype), kernel.T)

    def to_offsets(
        self,
        weighted: Complex[Array, "frequency wavenumber"],
        wavenumbers: np.ndarray,
        offsets: Float[Array, " trace"],
    ) -> Complex[Array, "frequency trace"]:
        """The inverse transform, of values that already carry their `quadrature` weights."""
        scale = 1 / (2 * np.pi if self.source == "point" else np.pi)
        return scale * _product(weighted, self._kernel(wavenumbers, jnp.abs(offsets)))

    def quadrature(self, radii: np.ndarray) -> np.ndarray:
        """Weights of `dr` (line) or `r dr` (point) on even steps from 0 along the last axis."""
        step, first = radii[..., 1:2], np.arange(radii.shape[-1]) == 0
        if self.source == "point":
            return step * np.where(first, step / 12, radii)
        return step * np.where(first, 0.5, 1.0)

    def _kernel(self, wavenumbers: np.ndarray, offsets: Array) -> Array:
        phase = jnp.outer(jnp.abs(wavenumbers).astype(offsets.dtype), offsets)
        if self.source == "line":
            return jnp.cos(phase)
        # JAX has no J0 that holds at large arguments.
        step = 0.2
        table = j0(step * np.arange(-1, wavenumbers.max() * self.longest / step + 4))
        at = (phase / step + 1).ravel()
        return interpolate(jnp.asarray(table, offsets.dtype), at, 4).reshape(phase.shape)


def _product(field: Array, kernel: Array) -> Array:
    parts = matmul(jnp.concatenate([field.real, field.imag]), kernel)
    return jax.lax.complex(*jnp.split(parts, 2))


def check_spread(offsets: Any, traces: int, c0: float, grid: Any) -> tuple[Array, float, float]:
    """Offsets as an array, with the spacing and the longest offset that fix the shapes."""
    if not is_concrete((c0, grid)):
        raise InputError("c0 and grid fix array shapes and cannot be traced; give plain numbers")
    require_positive("c0, the velocity at the source and receivers,", c0, "m/s")
    array = as_traces(offsets, "offsets", ("trace",))
    if array.shape[-1] != traces:
        raise InputError(
            f"there are {array.shape[-1]} offsets for {traces} traces; give one a trace, in metres"
        )
    known = np.asarray(offsets, float).reshape(-1, traces) if is_concrete(offsets) else None
    if grid is None:
        if known is None:
            raise InputError(
                "offsets are traced, so shapes cannot be read from them; "
                "give grid=(spacing, longest offset) in metres"
            )
        return array, offset_spacing(known[0]), float(np.abs(known).max())
    if np.shape(grid) != (2,):
        raise InputError(f"grid must be (spacing, longest offset) in metres, not {grid}")
    require_positive("grid", grid, "m")
    if known is not None and np.abs(known).max() > grid[1] * (1 + 1e-6):
        raise InputError(
            f"offsets reach {np.abs(known).max():g} m, past the grid's {grid[1]:g} m; lengthen it"
        )
    return array, float(grid[0]), float(grid[1])
