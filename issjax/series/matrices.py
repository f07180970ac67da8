"""A line at each frequency is a complex matrix: the products and transforms of such matrices.

Real and imaginary parts are kept apart, because XLA multiplies real matrices on a CPU more than
twice as fast. Time is the first axis, so that a Fourier transform is a matrix product too.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from issjax.arrays import einsum

SIZE_CLASSES = 4
LANES = 8
"""Matrix sizes are multiples of this, which fills vector registers."""


class Parts(NamedTuple):
    """A complex array as two real ones."""

    real: Array
    imag: Array

    @classmethod
    def of(cls, z: Array) -> "Parts":
        return cls(z.real, z.imag)

    def joined(self) -> Array:
        return jax.lax.complex(self.real, self.imag)

    def at(self, index: Any) -> "Parts":
        return Parts(self.real[index], self.imag[index])

    def plus(self, other: "Parts") -> "Parts":
        return Parts(self.real + other.real, self.imag + other.imag)

    def times(self, other: "Parts") -> "Parts":
        """Entry by entry."""
        (a, b), (c, d) = self, other
        return Parts(a * c - b * d, a * d + b * c)

    def scaled(self, factor: complex) -> "Parts":
        return self.times(
            Parts(*(jnp.asarray(x, self.real.dtype) for x in (factor.real, factor.imag)))
        )

    def mixed(self, weights: Array) -> "Parts":
        """Sums along the first axis, one for each row of the real `weights`."""
        return Parts(*(einsum("ij,j...->i...", weights, part) for part in self))


def product(indices: str, a: Parts, b: Parts, conjugate: bool = False) -> Parts:
    """`einsum(indices, a, b)`, with `b` conjugated if asked."""
    rr, ii, ir, ri = (einsum(indices, a[i], b[j]) for i, j in [(0, 0), (1, 1), (1, 0), (0, 1)])
    return Parts(rr + ii, ir - ri) if conjugate else Parts(rr - ii, ir + ri)


@dataclass(frozen=True)
class Frequencies:
    """Some of the frequencies of a transform of `period` samples, and their matrices' size."""

    indices: np.ndarray
    period: int
    size: int

    @property
    def omega(self) -> np.ndarray:
        return 2 * np.pi * self.indices / self.period

    def spectra(self, traces: Array) -> Parts:
        """`[frequency, ...]` from `[time, ...]`."""
        tables = self._tables(len(traces), traces.dtype)
        return Parts(*(einsum("ft,t...->f...", table, traces) for table in tables))

    def traces(self, spectra: Parts, samples: int) -> Array:
        """These frequencies' share of `[time, ...]`."""
        weights = np.where(2 * self.indices % self.period == 0, 1, 2) / self.period
        real, imaginary = (
            einsum("tf,f...->t...", table.T * weights.astype(part.dtype), part)
            for table, part in zip(self._tables(samples, spectra.real.dtype), spectra, strict=True)
        )
        return real + imaginary

    def _tables(self, samples: int, dtype: Any) -> tuple[np.ndarray, np.ndarray]:
        angles = np.outer(self.omega, np.arange(samples))
        return np.cos(angles).astype(dtype), -np.sin(angles).astype(dtype)


@dataclass(frozen=True)
class Waves:
    """Which of a line's waves propagate at which frequency. Units are radians per sample."""

    cutoffs: np.ndarray
    """The lowest frequency of each wave, rising."""
    low: float
    high: float
    mesh: jax.sharding.Mesh | None = None

    @property
    def devices(self) -> int:
        return 1 if self.mesh is None else self.mesh.size

    def classes(self, period: int) -> list[Frequencies]:
        """The band in a few runs, each with matrices just large enough for its highest frequency.

        Cost grows as the cube of the size, so the sizes crowd towards the largest.
        """
        n = len(self.cutoffs)
        count = min(max(n // (3 * LANES), 1), SIZE_CLASSES)
        shares = (np.arange(1, count + 1) / count) ** 0.7
        sizes = np.minimum(LANES * np.ceil(n * shares / LANES), n).astype(int)
        indices = np.arange(period // 2 + 1)
        omega = 2 * np.pi * indices / period
        inside = (omega >= self.low) & (omega <= self.high * (1 + 1e-9))
        inside[np.abs(omega - self.high).argmin()] = True  # a narrow band keeps one frequency
        chosen = np.searchsorted(sizes, np.searchsorted(self.cutoffs, omega[inside]))
        return [
            Frequencies(indices[inside][chosen == i], period, int(sizes[i]))
            for i in np.unique(chosen)
        ]

    def shared(self, function: Any, split: Any, whole: Any) -> Any:
        """`function(split, whole)`, each device taking its share of `split`'s first axis."""
        if self.mesh is None:
            return function(split, whole)
        rows, copies = jax.P(self.mesh.axis_names), jax.P()
        # Automatic axes, so that callers need not have placed their arrays on the mesh.
        mesh = jax.sharding.Mesh(self.mesh.devices, self.mesh.axis_names)
        return jax.shard_map(
            function, mesh=mesh, in_specs=(rows, copies), out_specs=rows, check_vma=False
        )(split, whole)


def widened(matrices: Array, shape: tuple[int, ...]) -> Array:
    """`matrices` with zeros after the end of each axis, up to `shape`."""
    return jnp.pad(matrices, [(0, n - m) for n, m in zip(shape, matrices.shape, strict=True)])
