"""Traces, gathers and lines as plane waves, on which the sea surface acts by multiplication.

Waves are `[frequency, wave, source, receiver]`: a matrix over a line's wavenumbers, and 1 x 1
over flat layers. Frequencies are complex, which keeps late events from wrapping round the record
and leaves nothing singular at grazing angles. Times are in samples, and so are distances, as
travel through the water.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy.fft import dct

from issjax.arrays import einsum, map_batches, ramp, require_choice
from issjax.errors import InputError
from issjax.preparation.arguments import as_frequencies, as_number, per_trace
from issjax.transforms.band import Band
from issjax.transforms.regularisation import moved_out, regularise
from issjax.transforms.spread import SOURCES, Spread, check_spread

WRAP = 1e-3
"""What the damping leaves of an event that wraps round the padded record."""
SAMPLES_AT_ONCE = 2**17
EXTENSION = 0.2
"""Share of a spread that is extrapolated past its end, so that only invented traces fade."""
WIDEST_MARGIN = 16
"""Stations added to each end of a line."""


@dataclass(frozen=True)
class Traces:
    """Waves that travel vertically, one to a trace."""

    axes: ClassVar[tuple[str, ...]] = ("time",)
    band: Band
    c0: float

    def map(self, function: Callable[[Array, Array], Array], data: Array, offsets: Array) -> Array:
        """`function` of each trace, gather or line in `data`, and of its offsets."""
        shape = data.shape[-len(self.axes) :]
        records = data.reshape(-1, *shape)
        offsets = offsets.reshape(records.shape[:-1])
        size = SAMPLES_AT_ONCE // math.prod(shape) if len(shape) == 1 else 1
        return map_batches(function, records, offsets, size=size).reshape(data.shape)

    def regular(self, data: Array, offsets: Array) -> Array:
        """The traces that `to_waves` takes."""
        return data

    def to_waves(self, traces: Array) -> Array:
        decay = np.exp(-self._damping * np.arange(self.band.samples)).astype(traces.dtype)
        return self._across(jnp.moveaxis(self.band.spectrum(traces * decay), -1, 0))

    def to_traces(self, waves: Array, offsets: Array) -> Array:
        traces = self.band.traces(jnp.moveaxis(self._back(waves, offsets), 0, -1))
        return traces * np.exp(self._damping * np.arange(self.band.samples)).astype(traces.dtype)

    def vertical(self, wavenumbers: np.ndarray, like: Array) -> Array:
        """`q = sqrt(w^2 / c0^2 - k^2)`, on the branch that decays with distance."""
        omega = 2 * np.pi * self.band.dt * self.band.frequencies - 1j * self._damping
        # Without the barrier XLA would fold the large tables built on these at compile time.
        w, k = jax.lax.optimization_barrier(
            (jnp.asarray(omega, like.dtype), jnp.asarray(wavenumbers * self.unit, like.dtype))
        )
        return -1j * jnp.sqrt(k**2 - w[:, None, None, None] ** 2)

    @property
    def unit(self) -> float:
        """Metres travelled in a sample."""
        return self.c0 * self.band.dt

    @property
    def wavenumbers(self) -> tuple[np.ndarray, np.ndarray]:
        """At the source and at the receiver, in radians a metre."""
        return np.zeros(1), np.zeros(1)

    def obliquity(self, q: Array) -> Any:
        """The factor that turns deconvolved waves into reflection coefficients."""
        return 1.0

    @property
    def _damping(self) -> float:
        return -math.log(WRAP) / self.band.size

    def _across(self, spectra: Array) -> Array:
        return spectra[:, None, None, None]

    def _back(self, waves: Array, offsets: Array) -> Array:
        return waves[:, 0, 0, 0]


@dataclass(frozen=True)
class Gathers(Traces):
    """Flat layers, where a wave comes back with the wavenumber it left with."""

    axes: ClassVar[tuple[str, ...]] = ("offset", "time")
    spread: Spread
    extension: float

    def regular(self, data: Array, offsets: Array) -> Array:
        traces, farthest = regularise(data, offsets, self.spread, self.band)
        beyond = (self.spread.offsets.astype(data.dtype) - farthest) / self.extension
        return traces * ramp(1 - beyond)[:, None]

    @property
    def wavenumbers(self) -> tuple[np.ndarray, np.ndarray]:
        return (self._radial[:, None, None],) * 2

    def obliquity(self, q: Array) -> Any:
        return 2j * q / self.unit

    @property
    def _radial(self) -> np.ndarray:
        # Multiples reach further than their subevents, so the source's images are kept far off.
        step = np.pi / (2 * self.spread.longest)
        propagating = 2 * np.pi * self.band.high / self.c0
        return step * np.arange(min(propagating / step + 8, 2 * self.spread.count))

    def _across(self, spectra: Array) -> Array:
        return self.spread.to_wavenumbers(spectra, self._radial)[..., None, None]

    def _back(self, waves: Array, offsets: Array) -> Array:
        weights = self.spread.quadrature(self._radial).astype(offsets.dtype)
        return self.spread.to_offsets(waves[..., 0, 0] * weights, self._radial, offsets)


@dataclass(frozen=True)
class Lines(Traces):
    """Cosines along the shots and along the receivers."""

    axes: ClassVar[tuple[str, ...]] = ("shot", "receiver", "time")
    stations: int
    dx: float

    def regular(self, data: Array, offsets: Array) -> Array:
        """The line with a fading margin, over which the earth is taken to be flat."""
        last, margin = self.stations - 1, self._margin
        along = np.arange(-margin, last + margin + 1)
        shots, receivers = along[:, None], along
        offset = np.abs(receivers - shots)
        # Each new trace is the nearest of its offset, or else the longest one moved out.
        nearer = np.clip(np.minimum(shots, receivers), 0, np.maximum(last - offset, 0))
        shot = np.where(shots < receivers, nearer, nearer + np.minimum(offset, last))
        receiver = np.where(shots < receivers, nearer + np.minimum(offset, last), nearer)
        moveout = (last**2 - (along[1:] + margin)[last:] ** 2) * (self.dx / self.unit) ** 2
        longest = jnp.stack([data[0, last], data[last, 0]])[:, None].repeat(len(moveout), 1)
        beyond = moved_out(longest, jnp.asarray(moveout, data.dtype)[None, :, None], 0.5)
        table = jnp.concatenate([x.reshape(-1, data.shape[-1]) for x in (data, beyond)])
        further = self.stations**2 + (shots > receivers) * len(moveout) + offset - self.stations
        traces = table[np.where(offset > last, further, shot * self.stations + receiver)]
        fade = ramp((np.minimum(along, last - along) + margin + 1) / (margin + 1))
        return traces * (fade[:, None] * fade)[..., None].astype(data.dtype)

    @property
    def wavenumbers(self) -> tuple[np.ndarray, np.ndarray]:
        k = np.linspace(0, np.pi / self.dx, self.stations + 4 * self._margin, endpoint=False)
        k = k[: np.sum(k < 2 * np.pi * self.band.high / self.c0) + 4]
        return k[:, None], k

    def obliquity(self, q: Array) -> Any:
        return 2j * q * (self.dx / self.unit)

    @property
    def _margin(self) -> int:
        return min(math.ceil(EXTENSION * self.stations), WIDEST_MARGIN)

    @property
    def _cosines(self) -> np.ndarray:
        # Cosines mirror the line at their ends; a second, empty margin delays that echo.
        cosines = dct(np.eye(self.stations + 4 * self._margin), axis=0, norm="ortho")
        return cosines[: len(self.wavenumbers[1]), self._margin : -self._margin]

    def _across(self, spectra: Array) -> Array:
        return _on_both_sides(self._cosines, spectra)[:, None]

    def _back(self, waves: Array, offsets: Array) -> Array:
        return _on_both_sides(self._cosines.T[self._margin : -self._margin], waves[:, 0])


def _on_both_sides(matrix: np.ndarray, spectra: Array) -> Array:
    matrix = matrix.astype(spectra.real.dtype)
    parts = (einsum("ks,fsr,lr->fkl", matrix, x, matrix) for x in (spectra.real, spectra.imag))
    return jax.lax.complex(*parts)


def padded_band(dt: float, samples: int, band: Any = None) -> Band:
    low, high = (0.0, 0.5 / dt) if band is None else as_frequencies("band", band, 2, dt)
    if band is not None and high * samples * dt < 1:
        raise InputError(
            f"the band ends at {high:g} Hz, under one cycle in the record's {samples * dt:g} s; "
            "give it in Hz, and dt in seconds"
        )
    return Band.of(dt, samples, low, high, 0.0, samples * dt)


def choose_domain(
    data: Array, band: Band, c0: Any, offsets: Any, source: str, grid: Any, dx: Any
) -> tuple[Traces, Array]:
    """The domain that the geometry given calls for, and an offset for every trace."""
    require_choice("source", source, SOURCES)
    if offsets is not None and dx is not None:
        raise InputError("give offsets for gathers or dx for a line, not both")
    if offsets is None and grid is not None:
        raise InputError("grid describes a gather's offsets; give offsets too, or no grid")
    c0 = as_number("c0, the velocity at the source and receivers,", c0, "m/s")
    kind = Gathers if offsets is not None else Traces if dx is None else Lines
    square = kind is not Lines or (data.ndim > 2 and data.shape[-3] == data.shape[-2])
    if data.ndim < len(kind.axes) or not square:
        raise InputError(
            f"data has shape {data.shape}; give [..., {', '.join(kind.axes)}]"
            + ("" if square else ", with a shot and a receiver at every station")
        )
    if offsets is None:
        zeros = per_trace("offsets", 0.0, data)
        if dx is None:
            return Traces(band, c0), zeros
        return Lines(band, c0, data.shape[-2], as_number("dx", dx, "m")), zeros
    offsets, spacing, longest = check_spread(offsets, data.shape[-2], c0, grid)
    extension = spacing * math.ceil(EXTENSION * longest / spacing)
    spread = Spread.covering(spacing, longest + extension, c0, source, band.high)
    return Gathers(band, c0, spread, extension), per_trace("offsets", offsets, data)


def check_depths(source_depth: Any, receiver_depth: Any) -> tuple[float, float]:
    return (
        as_number("source_depth", source_depth, "m", zero=True),
        as_number("receiver_depth", receiver_depth, "m", zero=True),
    )
