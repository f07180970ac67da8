"""A line or patch at each frequency is a complex matrix: the products and transforms of those.

Real and imaginary parts are kept apart, because XLA multiplies real matrices on a CPU more than
twice as fast. Time is the first axis, so that a Fourier transform is a matrix product too.
"""

from collections.abc import Callable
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
TYPICAL_FREQUENCY = 0.4
"""Against the highest: where a Ricker wavelet peaks."""


class Parts(NamedTuple):
    """A complex array as two real ones."""

    real: Array
    imag: Array

    @classmethod
    def of(cls, z: Array) -> "Parts":
        return cls(z.real, z.imag)

    @classmethod
    def delay(cls, radians: np.ndarray, dtype: Any) -> "Parts":
        """`exp(-i radians)`."""
        return cls(jnp.asarray(np.cos(radians), dtype), jnp.asarray(-np.sin(radians), dtype))

    def conj(self) -> "Parts":
        return Parts(self.real, -self.imag)

    def joined(self) -> Array:
        return jax.lax.complex(self.real, self.imag)

    def each(self, function: Callable[[Array], Array]) -> "Parts":
        """A real linear `function` of the complex array."""
        return Parts(function(self.real), function(self.imag))

    def at(self, index: Any) -> "Parts":
        return Parts(self.real[index], self.imag[index])

    def plus(self, other: "Parts") -> "Parts":
        return Parts(self.real + other.real, self.imag + other.imag)

    def times(self, other: "Parts") -> "Parts":
        """Entry by entry."""
        (a, b), (c, d) = self, other
        return Parts(a * c - b * d, a * d + b * c)

    def scaled(self, factor: complex) -> "Parts":
        dtype = self.real.dtype
        return self.times(Parts(jnp.asarray(factor.real, dtype), jnp.asarray(factor.imag, dtype)))

    def mixed(self, weights: Array) -> "Parts":
        """Sums along the first axis, one for each row of the real `weights`."""
        return self.each(lambda part: einsum("ij,j...->i...", weights, part))


def product(indices: str, a: Parts, b: Parts, conjugate: bool = False) -> Parts:
    """`einsum(indices, a, b)`, with `b` conjugated if asked."""
    rr, ii = einsum(indices, a.real, b.real), einsum(indices, a.imag, b.imag)
    ir, ri = einsum(indices, a.imag, b.real), einsum(indices, a.real, b.imag)
    return Parts(rr + ii, ir - ri) if conjugate else Parts(rr - ii, ir + ri)


def fourier_tables(
    period: int, samples: int, indices: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """A real transform of the first `samples` as matrices, at some frequencies or at all.

    They are `[frequency, part, time]` there, and `[time, frequency, part]` back.
    """
    indices = np.arange(period // 2 + 1) if indices is None else indices
    angles = np.outer(2 * np.pi * indices / period, np.arange(samples))
    forward = np.stack([np.cos(angles), -np.sin(angles)], axis=1)
    return forward, forward.transpose(2, 0, 1) * inverse_weights(period, indices)[:, None]


def inverse_weights(period: int, indices: np.ndarray) -> np.ndarray:
    """Each frequency but zero and Nyquist stands for its negative too."""
    return np.where(2 * indices % period == 0, 1, 2) / period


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
        forward = self.tables(len(traces), traces.dtype)[0]
        real = einsum("ft,t...->f...", forward[:, 0], traces)
        imag = einsum("ft,t...->f...", forward[:, 1], traces)
        return Parts(real, imag)

    def traces(self, spectra: Parts, samples: int) -> Array:
        """These frequencies' share of `[time, ...]`."""
        inverse = self.tables(samples, spectra.real.dtype)[1]
        from_real = einsum("tf,f...->t...", inverse[..., 0], spectra.real)
        from_imag = einsum("tf,f...->t...", inverse[..., 1], spectra.imag)
        return from_real + from_imag

    def paired_tables(self, samples: int, dtype: Any) -> tuple[np.ndarray, np.ndarray]:
        """The transform and its inverse as matrices, with real and imaginary parts in turn."""
        forward, inverse = self.tables(samples, dtype)
        return forward.reshape(-1, samples), inverse.reshape(samples, -1)

    def tables(self, samples: int, dtype: Any) -> tuple[np.ndarray, np.ndarray]:
        forward, inverse = fourier_tables(self.period, samples, self.indices)
        return forward.astype(dtype), inverse.astype(dtype)


@dataclass(frozen=True)
class Waves:
    """Which waves propagate at which frequency. Units are radians per sample."""

    cutoffs: np.ndarray
    """The lowest frequency of each wave, rising."""
    low: float
    high: float
    mesh: jax.sharding.Mesh | None = None
    speeds: np.ndarray | None = None
    """The reference velocity under each depth sample against the stations', if it varies."""
    flattest: float = 1.0
    """Waves at a larger sine from the vertical are faint, and may be left out."""

    @property
    def devices(self) -> int:
        return 1 if self.mesh is None else self.mesh.size

    @property
    def typical_sines(self) -> np.ndarray:
        """Of each wave's angle from the vertical, where the data are strongest."""
        return np.minimum(self.cutoffs / (TYPICAL_FREQUENCY * self.high), 1)

    def classes(self, period: int, most: int = SIZE_CLASSES) -> list[Frequencies]:
        """The band in a few runs, each with matrices just large enough for its highest frequency.

        Cost grows as the cube of the size, so the sizes crowd towards the largest.
        """
        n = len(self.cutoffs)
        count = min(max(n // (3 * LANES), 1), most)
        shares = (np.arange(1, count + 1) / count) ** 0.7
        sizes = np.minimum(LANES * np.ceil(n * shares / LANES), n).astype(int)
        indices = np.arange(period // 2 + 1)
        omega = 2 * np.pi * indices / period
        inside = (omega >= self.low) & (omega <= self.high * (1 + 1e-9))
        inside[np.abs(omega - self.high).argmin()] = True  # a narrow band keeps one frequency
        chosen = np.searchsorted(
            sizes, np.searchsorted(self.cutoffs, self.flattest * omega[inside])
        )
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
