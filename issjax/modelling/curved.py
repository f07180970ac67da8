"""Shots over curved horizons, by Kirchhoff's approximation, in an earth that repeats sideways.

Velocity varies only with depth, and only density changes at a horizon. With `E(k, x)` the one-way
phase from the surface to the horizon under x, a wave of wavenumber k' is reflected into k by

    R(k, k') = r B(k, k') mean over x of E(k, x) E(k', x) exp(-i (k - k') x),

where B is Beckmann's obliquity factor. From below it is the same with -r and 1 / E.
Horizons are added from the bottom up, each with all its reverberations.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft, linalg

WRAPPED = 0.01
"""What is left of an event after it has wrapped round the transform once."""
FAINTEST = 1e-3
"""Share of the wavelet's peak amplitude under which a frequency is left out."""
STEEPEST_SINES = 0.75, 0.93
"""Rays fade out between these, before they turn or come round the line's period."""
ALIASED = 0.8, 1.0
"""So do wavenumbers, between these shares of Nyquist's."""


class CurvedEarth(NamedTuple):
    coefficients: np.ndarray
    """[horizon], from the top down."""
    times: np.ndarray
    """[horizon, station]: two-way vertical times, in samples."""
    velocity: np.ndarray
    """[sample]: the interval velocity, in stations a sample."""


def shot_records(earth: CurvedEarth, wavelet: np.ndarray, spans: np.ndarray) -> np.ndarray:
    """[2, midpoint, span, time]: the data, then their primaries, at every station.

    `spans` count the stations from midpoint to receiver. The line source is shaped so that a flat
    reflector returns `r wavelet / sqrt(t)` in constant velocity, with t in samples.
    """
    stations, samples = earth.times.shape[1], len(earth.velocity)
    size = 2 * fft.next_fast_len((5 * samples // 4 + len(wavelet)) // 2, real=True)
    damping = -np.log(WRAPPED) / size
    omegas = 2 * np.pi * fft.rfftfreq(size) - 1j * damping
    lags = np.arange(len(wavelet)) - len(wavelet) // 2
    source = np.exp(-1j * np.outer(omegas, lags)) @ wavelet

    midpoints = np.arange(stations)[:, None]
    receivers, shots = (midpoints + spans) % stations, (midpoints - spans) % stations
    spectra = np.zeros((2, *shots.shape, len(omegas)), np.complex64)
    for index in np.flatnonzero(np.abs(source) > FAINTEST * np.abs(source).max()):
        if index:  # nothing travels at 0 Hz
            response = _response(earth, omegas[index])
            spectra[..., index] = source[index] * response[:, receivers, shots]
    return fft.irfft(spectra, size)[..., :samples] * np.exp(damping * np.arange(samples))


def _response(earth: CurvedEarth, omega: complex) -> np.ndarray:
    """[2, receiver, shot] at one frequency, in radians a sample."""
    stations = earth.times.shape[1]
    every = 2 * np.pi * fft.fftfreq(stations)
    k = every[np.abs(every) * earth.velocity.min() < STEEPEST_SINES[1] * omega.real]
    vertical = np.sqrt((omega / earth.velocity[:, None]) ** 2 - k**2)
    across = vertical * earth.velocity[:, None] / 2
    phases = np.cumsum(across, 0) - (across + across[0]) / 2
    along = np.exp(1j * np.outer(np.arange(stations), k)).astype(np.complex64)

    full, primaries = np.zeros((2, len(k), len(k)), np.complex64)
    for r, times in zip(earth.coefficients[::-1], earth.times[::-1], strict=True):
        above, below = _reflections(times, earth.velocity, omega, k, phases, along)
        ringing = np.eye(len(k), dtype=np.complex64) + np.float32(r) * (full @ below)
        reflected, passed = np.float32(r) * above, np.float32(1 - r**2)
        full = reflected + passed * linalg.solve(ringing, full, check_finite=False, assume_a="gen")
        primaries = reflected + passed * primaries

    # A monopole's 1 / (2 i q) is shared by the two ends, and sqrt(8 pi i w) undoes a line's tail.
    ends = (along / np.sqrt(vertical[0]), along.conj() / np.sqrt(vertical[0]))
    spatial = ends[0] @ np.stack([full, primaries]) @ ends[1].T
    return spatial * np.sqrt(8j * np.pi * omega) / (2j * stations)


def _reflections(
    times: np.ndarray,
    velocity: np.ndarray,
    omega: complex,
    k: np.ndarray,
    phases: np.ndarray,
    along: np.ndarray,
) -> list[np.ndarray]:
    """R(k, k') / r of one horizon from above, and the same with 1 / E, both at the surface."""
    middle = int(times.mean())
    wavenumber = omega / velocity[middle]
    sines = np.abs(k) * velocity[: middle + 1].max() / omega.real
    kept = _fading(sines, STEEPEST_SINES) * _fading(np.abs(k) / np.pi, ALIASED)
    q = np.sqrt(wavenumber**2 - k**2)
    obliquity = (np.outer(q, q) + wavenumber**2 - np.outer(k, k)) / np.add.outer(q, q)
    weights = (obliquity * np.outer(*[kept / np.sqrt(q)] * 2) / len(times)).astype(np.complex64)

    before = times.astype(int)
    phase = phases[before] + (times - before)[:, None] * (phases[before + 1] - phases[before])
    shift = np.exp(-1j * np.where(kept > 0, phase, 0).astype(np.complex64))
    return [weights * ((along.conj() * e).T @ (along * e)) for e in (shift, 1 / shift)]


def _fading(values: np.ndarray, limits: tuple[float, float]) -> np.ndarray:
    return np.sin(np.interp(values, limits, (np.pi / 2, 0))) ** 2
