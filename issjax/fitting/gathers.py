"""What a gather offers the 1D fits: its steepest plane waves, and the limits of its content."""

import math
from functools import partial

import jax
import numpy as np
from jax import Array

from issjax.arrays import ramp
from issjax.fitting.spectrum import Spectrum
from issjax.transforms.band import Band
from issjax.transforms.decomposition import PlaneWaves
from issjax.transforms.extrapolation import continue_events, known_samples
from issjax.transforms.reference import Reference
from issjax.transforms.regularisation import regularise
from issjax.transforms.spread import Spread

WAVES = 4
FADE_WAVELENGTHS = 40.0


def steep_plane_waves(
    gathers: np.ndarray,
    spectrum: Spectrum,
    *,
    offsets: np.ndarray,
    c0: float,
    source: str,
    grid: tuple[float, float],
    radiation: str = "monopole",
    reference: Reference | None = None,
) -> np.ndarray:
    """A few 1D traces from each of `gathers` [gather, offset, time], with the wavelet left in."""
    dt, samples, high = spectrum.dt, gathers.shape[-1], spectrum.band[1]
    # Rays this steep come up well inside the spread, even late in the record.
    steepest = min(0.35, 0.4 * grid[1] / (c0 * samples * dt))
    band = Band.of(dt, samples, 0.0, min(1.1 * high, 0.5 / dt), 0.0, grid[1] / c0)
    spread = Spread.covering(*grid, c0, source, high)
    domain = PlaneWaves(spread, band, steepest, math.inf, radiation)
    unit = np.abs(gathers).max()
    waves = [_waves(*pair, domain, reference) for pair in zip(gathers / unit, offsets, strict=True)]
    return unit * np.concatenate(waves).astype(float)


@partial(jax.jit, static_argnums=(2, 3))
def _waves(gather: Array, offsets: Array, domain: PlaneWaves, reference: Reference | None) -> Array:
    band, spread = domain.band, domain.spread
    ending = ramp(np.arange(band.samples, 0, -1) * band.dt * band.high / 6)
    regular, farthest = regularise(gather, offsets, spread, band, reference)
    regular = continue_events(regular, known_samples(gather, offsets, spread, band), spread, band)
    field = band.spectrum(regular * ending).T * spread.aperture(
        farthest, band.frequencies, FADE_WAVELENGTHS
    )
    # The steepest of all come mostly from near offsets that were filled in.
    chosen = np.linspace(domain.count // 3, domain.count - 1, WAVES).astype(int)
    return band.traces(domain.forward(field)[chosen] * band.window().astype(gather.dtype))


def first_reflection(traces: np.ndarray, offsets: np.ndarray, dt: float, c0: float) -> float:
    """The earliest zero-offset time at which any of `traces` [trace, time] holds signal."""
    size = np.abs(traces)
    onsets = dt * np.argmax(size > 0.05 * size.max(1, keepdims=True), 1)
    return float(np.sqrt(np.maximum(onsets**2 - (offsets / c0) ** 2, 0)).min())


def flattest_slowness(first: float, longest: float, c0: float) -> float:
    """A slowness limit that passes, unfaded, the first reflection at the longest offset."""
    return min(1.0, 1.5 * longest / math.hypot(longest, c0 * first) + 0.1) / c0
