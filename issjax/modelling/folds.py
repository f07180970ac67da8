"""A folded earth as a processor delivers it: shots, NMO, a stack, and its migration."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy.fft import next_fast_len
from scipy.ndimage import convolve1d, gaussian_filter1d

from issjax.arrays import as_wavelet, ramp, require_positive
from issjax.errors import InputError
from issjax.modelling.curved import CurvedEarth, shot_records
from issjax.modelling.sections import Section
from issjax.transforms.band import Band
from issjax.transforms.interpolation import interpolate
from issjax.transforms.stacking import Stacking
from issjax.transforms.time_migration import TimeMigration

WATER, GRADIENT = 1500.0, 1000.0
"""The velocity down to the sea floor in m/s, and its rise for each second below."""
SEA_FLOOR = 0.18, 0.3
"""Its time as a share of the record's, and its reflection coefficient."""
DEEPEST = 0.85
"""Share of the record that holds horizons."""
SUM_OF_SQUARES = 0.35
"""Of the other horizons' coefficients."""
MUTE_TAPER = 0.1
PICKS = 20
OVERHANG = 12
"""Samples past the last arrival that NMO reads."""
MOST_STATIONS, MOST_SAMPLES, MOST_HORIZONS = 1024, 2048, 200


@dataclass(frozen=True)
class Folded:
    """The stack and the image of one earth."""

    stack: Section
    image: Section
    """The stack after time migration."""
    processing: dict[str, Any]
    """Velocities, offsets, mute and bin size, as `predict_image` and `demultiple` take them."""


def folded(
    traces: int,
    *,
    dt: float,
    samples: int,
    wavelet: Any,
    dip: float = 12.0,
    horizons: int = 12,
    bin_size: float = 20.0,
    stack_offsets: tuple[float, float] = (100.0, 1000.0),
    stretch_mute: float = 0.3,
    noise: float = 0.0,
    seed: int = 0,
) -> Folded:
    """Model a shot at every station over random folded horizons, then stack and migrate them.

    Velocity rises with depth below the sea floor. Shots are corrected for spreading, moved out at
    the true RMS velocity, muted and averaged, so that a primary has `wavelet`, stretched, times
    its coefficient and its transmission loss. Returns NumPy arrays; not differentiable.

    Args:
        traces: of the sections. The time taken goes as their cube, from about 128 on.
        dt: sample interval in seconds.
        samples: of each trace.
        wavelet: of odd length, with its middle sample at time zero.
        dip: about the steepest, in degrees, from 0 to 30.
        horizons: how many, the sea floor among them.
        bin_size: metres between traces.
        stack_offsets: the nearest and farthest, in metres.
        stretch_mute: the NMO stretch beyond which they are muted.
        noise: its amplitude against the data's at the same time, in the wavelet's band.
        seed: of the earth and the noise.

    >>> from issjax.modelling import ricker
    >>> earth = folded(32, dt=0.008, samples=100, wavelet=ricker(15, 0.008), horizons=3)
    >>> earth.image.data.shape, sorted(earth.processing)
    ((32, 100), ['bin_size', 'stack_offsets', 'stretch_mute', 'velocity'])
    """
    source = np.asarray(as_wavelet(wavelet), float)
    for name, value in {"dt": dt, "bin_size": bin_size, "stretch_mute": stretch_mute}.items():
        require_positive(name, value)
    spans = _spans(stack_offsets, bin_size)
    # The earth repeats, and its period must be well beyond the farthest offset.
    stations = _checked_stations(traces, 5 * int(spans[-1]), samples, horizons)
    if not (0 <= dip <= 30 and 0 <= noise < math.inf):
        raise InputError(f"dip is {dip} and noise {noise}; give 0 to 30 degrees, and 0 or more")

    # Shots are recorded for longer, so that the farthest offsets reach the sections' end.
    recorded = math.ceil(math.hypot(samples, 2 * spans[-1] * bin_size / (WATER * dt)))
    recorded = min(recorded, math.ceil((1 + stretch_mute) * samples)) + OVERHANG
    times, rng = dt * np.arange(recorded), np.random.default_rng(seed)
    velocity = WATER + GRADIENT * np.maximum(times - SEA_FLOOR[0] * samples * dt, 0)
    rms = np.sqrt(np.cumsum(velocity**2) / np.arange(1, recorded + 1))
    earth = _random_earth(rng, stations, samples, horizons, velocity * dt / bin_size, dip)
    gathers = shot_records(earth, source, spans)
    moveout = 2 * spans[:, None] * bin_size / (rms * dt)
    stack = _stacked(gathers.astype(np.float32), moveout, rms / WATER, stretch_mute)

    table = Stacking(np.c_[times, rms], None, None, None, 0.0, 1)
    image = _migrated(stack, table, np.array([bin_size], np.float32), dt)
    picks = np.unique(np.linspace(0, recorded - 1, PICKS).astype(int))
    processing = {
        "velocity": np.c_[times, rms][picks],
        "stack_offsets": (float(2 * bin_size * spans[0]), float(2 * bin_size * spans[-1])),
        "stretch_mute": stretch_mute,
        "bin_size": bin_size,
    }
    parts = (np.asarray(x, float)[:, :traces, :samples] for x in (stack, image))
    stacked, migrated = (_with_noise(x[0], x[1], source, noise, rng) for x in parts)
    return Folded(stacked, migrated, processing)


def _spans(offsets: Any, bin_size: float) -> np.ndarray:
    """Each half offset, in stations."""
    if np.shape(offsets) != (2,) or not 0 <= offsets[0] <= offsets[1] <= MOST_STATIONS * bin_size:
        raise InputError(
            f"stack_offsets is {offsets}; give the nearest and the farthest in metres, from 0 to "
            f"{MOST_STATIONS * bin_size:g}"
        )
    first, last = (round(offset / (2 * bin_size)) for offset in offsets)
    return np.arange(first, last + 1)


def _checked_stations(traces: Any, fewest: int, samples: Any, horizons: Any) -> int:
    whole = all(isinstance(x, int | np.integer) for x in (traces, samples, horizons))
    fits = whole and traces >= 1 and max(traces, fewest) <= MOST_STATIONS
    if not (fits and 32 <= samples <= MOST_SAMPLES and 1 <= horizons <= MOST_HORIZONS):
        raise InputError(
            f"{traces} traces of {samples} samples over {horizons} horizons cannot be modelled; "
            f"give 32 to {MOST_SAMPLES} samples, 1 to {MOST_HORIZONS} horizons, and 1 to "
            f"{MOST_STATIONS} traces, of which the offsets need {fewest}"
        )
    return next_fast_len(max(traces, fewest, 8))


def _random_earth(
    rng: np.random.Generator,
    stations: int,
    samples: int,
    horizons: int,
    velocity: np.ndarray,
    dip: float,
) -> CurvedEarth:
    """One fold that grows with depth, and beds that thicken and thin across it."""

    def undulation(rows: int) -> np.ndarray:
        cycles = np.arange(1, 3)[:, None, None]
        phases = 2 * np.pi * (cycles * np.arange(stations) / stations + rng.random((2, rows, 1)))
        return np.sum(np.cos(phases) / cycles**2, 0)

    shares = rng.uniform(0.5, 1.5, horizons - 1)
    thicknesses = shares / shares.sum() * (DEEPEST - SEA_FLOOR[0]) * samples
    level = np.cumsum(np.r_[SEA_FLOOR[0] * samples, thicknesses])[:, None]
    growth = np.r_[0.1 * level[0], 0.4 * np.diff(level[:, 0]) * np.exp(-3 * level[1:, 0] / samples)]
    relief = np.cumsum(growth[:, None] * (undulation(1) + 0.7 * undulation(horizons)), 0)
    slopes = np.abs(np.diff(relief)).max(1) * velocity[level[:, 0].astype(int)] / 2
    # Beds may thin, but never pinch out.
    most = 0.8 / np.max(
        np.abs(np.diff(relief, axis=0, prepend=0)) / np.diff(level, axis=0, prepend=0)
    )
    times = level + relief * min(math.tan(math.radians(dip)) / slopes.max(), most)

    others = rng.choice([-1, 1], horizons - 1) * rng.uniform(0.4, 1, horizons - 1)
    others = (others * math.sqrt(SUM_OF_SQUARES) / max(np.linalg.norm(others), 1e-9)).clip(
        -0.35, 0.35
    )
    return CurvedEarth(np.r_[SEA_FLOOR[1], others], times.clip(0, samples - 2), velocity)


@jax.jit
def _stacked(gathers: Array, moveout: Array, speeding: Array, stretch_mute: Any) -> Array:
    """Gain, NMO, mute and mean of `gathers` [..., offset, time]. Times are in samples."""
    samples = gathers.shape[-1]
    vertical = jnp.arange(samples)
    arrival = jnp.hypot(vertical, moveout)
    stretch = arrival / jnp.maximum(vertical, 1) - 1
    live = ramp(0.5 + (stretch_mute - stretch) / MUTE_TAPER)
    flat = interpolate(gathers, jnp.broadcast_to(arrival, gathers.shape), 12)
    total = jnp.sum(flat * live * jnp.sqrt(arrival) * speeding, -2)
    return total / jnp.maximum(live.sum(0), 1)


@partial(jax.jit, static_argnames="dt")
def _migrated(stacks: Array, table: Stacking, bin_size: Array, dt: float) -> Array:
    samples = stacks.shape[-1]
    band = Band.of(dt, samples, 0.0, 0.5 / dt, 0.0, samples * dt / 2)
    migration = TimeMigration.of(table, band, bin_size)
    return jax.vmap(lambda stack: migration.migrate(stack.T, band).T)(stacks)


def _with_noise(
    data: np.ndarray,
    primaries: np.ndarray,
    wavelet: np.ndarray,
    share: float,
    rng: np.random.Generator,
) -> Section:
    hiss = convolve1d(rng.normal(size=data.shape), wavelet)
    level = np.sqrt(gaussian_filter1d(np.mean(data**2, 0), data.shape[1] / 12))
    hiss *= share * level / hiss.std()
    return Section(data + hiss, primaries, hiss)
