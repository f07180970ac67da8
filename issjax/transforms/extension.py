"""Stations beyond the ends of a line, made from the recorded ones by following the dip.

A multiple near an end has subevents that surface beyond it. Each missing trace is taken from the
nearest midpoint that has its offset, and delayed as its events dip there:

    D(midpoint + d, offset, t) = D(midpoint, offset, t - d p(offset, t)),

where d counts stations outward, and p is the delay per station. Times are in samples.
"""

import jax.numpy as jnp
import numpy as np
from jax import Array

from issjax.arrays import einsum, irfft, peak

DIP_MIDPOINTS = 5
"""The dip is measured between this many midpoints at each end."""
DIP_OFFSETS = 4.0
"""Standard deviation, in stations, of the window over offset in which it is measured."""
DIP_SAMPLES = 5.0
"""The same over time. Traces are sampled at the band's limit, so this is about a period."""
FAINT = 1e-4
"""Events with less than this share of the strongest one's power are continued flat."""


def extended(traces: Array, axes: tuple[int, int], margin: int, colour: Array) -> Array:
    """`traces` with `margin` more stations at both ends of their shot and receiver `axes`.

    Time is the last axis. Dips are measured through the filter `colour`, which
    keeps out the frequencies where only noise is left. Offsets longer than the line stay zero.
    """
    if margin == 0:
        return traces
    traces = jnp.moveaxis(traces, axes, (0, 1))
    n = len(traces)
    stations = np.arange(-margin, n + margin)
    shots, receivers = np.meshgrid(stations, stations, indexing="ij")
    before = np.maximum(-np.minimum(shots, receivers), 0)
    after = np.maximum(np.maximum(shots, receivers) - (n - 1), 0)
    recorded = (before == 0) & (after == 0)
    made = ~recorded & (np.abs(receivers - shots) < n)

    # Tables for the made traces are indexed by end (0 is the start) and by offset + n - 1.
    ends, offsets = (after > 0)[made].astype(int), (receivers - shots + n - 1)[made]
    steps = (before + after)[made].reshape(-1, *[1] * (traces.ndim - 2))
    outermost, exists = _outermost_midpoints(traces)
    dips = _dips(outermost, exists, colour)
    new = _delayed(outermost[0][ends, offsets], steps.astype(traces.dtype) * dips[ends, offsets])

    rows = jnp.concatenate([traces.reshape(n * n, *new.shape[1:]), new, jnp.zeros_like(new[:1])])
    row = np.full(shots.shape, len(rows) - 1)
    row[recorded] = np.arange(n * n)
    row[made] = n * n + np.arange(len(new))
    return jnp.moveaxis(rows[row], (0, 1), axes)


def _outermost_midpoints(traces: Array) -> tuple[Array, np.ndarray]:
    """`[midpoint, end, offset, ...]`, counting midpoints inward; and which of them exist."""
    n = len(traces)
    inward, offsets = np.arange(DIP_MIDPOINTS)[:, None, None], np.arange(1 - n, n)
    exists = inward + np.abs(offsets) < n
    at_start = inward + np.maximum(-offsets, 0)
    at_end = n - 1 - inward - np.maximum(offsets, 0)
    shots = np.concatenate([at_start, at_end], axis=1)
    return traces[shots.clip(0, n - 1), (shots + offsets).clip(0, n - 1)], exists


def _dips(outermost: Array, exists: np.ndarray, colour: Array) -> Array:
    """`[end, offset, ..., time]`: the p that best explains `inner - outer = p dD/dt` nearby."""
    samples = outermost.shape[-1]
    spectra = jnp.fft.rfft(outermost / peak(outermost)) * colour
    i_omega = (2j * np.pi * np.fft.rfftfreq(samples)).astype(spectra.dtype)
    outer, inner = spectra[:-1], spectra[1:]
    paired = exists[1:].reshape(*exists[1:].shape, *[1] * (spectra.ndim - 3))
    change = irfft(paired * (inner - outer), samples)
    rate = irfft(paired * (inner + outer) * i_omega / 2, samples)

    over_offset = _bell(outermost.shape[2], DIP_OFFSETS).astype(rate.dtype)
    over_time = _bell(samples, DIP_SAMPLES).astype(rate.dtype)
    sums = jnp.stack([change * rate, rate * rate]).sum(1)
    sums = einsum("ho,keo...->keh...", over_offset, sums)
    cross, power = einsum("...t,tu->...u", sums, over_time)
    # The last term keeps silence, and its gradient, finite.
    return cross / (power + FAINT * power.max() + 1e-12)


def _bell(count: int, width: float) -> np.ndarray:
    """The matrix of a Gaussian smoother, cut off before its tails turn denormal."""
    apart = (np.arange(count)[:, None] - np.arange(count)) / width
    return np.exp(-0.5 * apart**2) * (np.abs(apart) < 4)


def _delayed(traces: Array, delays: Array) -> Array:
    """`traces(t - delays(t))`, by the cubic through the four nearest samples."""
    samples = traces.shape[-1]
    whole = jnp.floor(-delays)
    x = -delays - whole
    lagrange = {
        -1: -x * (x - 1) * (x - 2) / 6,
        0: (x + 1) * (x - 1) * (x - 2) / 2,
        1: -(x + 1) * x * (x - 2) / 2,
        2: (x + 1) * x * (x - 1) / 6,
    }
    nearest = np.arange(samples, dtype=np.int32) + whole.astype(np.int32)
    result = jnp.zeros_like(traces)
    for tap, weight in lagrange.items():
        at = jnp.clip(nearest + tap, 0, samples - 1)
        result += weight * jnp.take_along_axis(traces, at, -1, mode="promise_in_bounds")
    return result
