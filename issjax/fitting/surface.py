"""The wavelet, with its phase and scale, from the multiples of the sea surface.

Predicted surface multiples go as `1 / W`. So the complex gain that best matches them to the data,
at each frequency, says how far off the wavelet is; correcting it and predicting again settles in
a few rounds. They start from a wavelet so strong that the series stops at its first term.
"""

from typing import Any

import numpy as np
from scipy.signal import hilbert, windows

from issjax.arrays import hats
from issjax.counting import thinned
from issjax.fitting.quietness import Quietness
from issjax.fitting.spectrum import Spectrum, estimate_spectrum
from issjax.preparation import surface_multiples

STRONG = 1e9
"""A wavelet this far above the data predicts next to nothing, in any domain."""
ROUNDS = 10
SETTLED = 0.01
FEWEST_KNOTS, MOST_KNOTS, SAMPLES_A_KNOT = 4, 10, 40
"""Frequencies at which the gain may bend. Too many would match primaries by chance."""
MOST_COMPARED = 256
LEEWAY = 4
"""How far the wavelet's amplitude spectrum may depart from the data's."""
STIFFNESS = 0.003
PERIODS = 8
"""Half the wavelet's length."""
LONGEST_DELAY = 3
"""Periods between time zero and the wavelet's peak."""
LEAST_GAIN_DB, CERTAIN_GAIN_DB = 0.3, 2.0
CHANCE_DB = 40
"""Gain that a knot can reach by luck, times the number of independent samples."""


def estimate_surface_wavelet(
    data: Any, *, dt: float, band: Any = None, **geometry: Any
) -> np.ndarray:
    """The wavelet with which `preparation.surface_multiples` best explains `data`.

    It leaves the quietest result, much as in Verschuur, Berkhout and Wapenaar (1992). Where no
    wavelet makes the data quieter, the one returned is so strong that it predicts next to
    nothing. A dozen traces or a few gathers are enough. This runs outside `jit`.

    Args:
        data: ungained and deghosted, shaped as for `surface_multiples`.
        dt: sample interval in seconds.
        band: `(low, high)` in Hz; by default up to where the data sink into the noise.
        **geometry: `c0`, `source_depth`, `receiver_depth`, `offsets`, `source`, `grid`, `dx`.

    Returns:
        Odd length, the middle sample at time zero, in the data's units.

    >>> from issjax.modelling import ricker, trace
    >>> known = dict(dt=0.004, samples=300, wavelet=-70 * ricker(25, 0.004), free_surface=True)
    >>> data = trace([0.4, 0.2], [0.3, 0.47], **known).data
    >>> bool(abs(estimate_surface_wavelet(data, dt=0.004).min() + 70) < 4)
    True
    """
    spectrum = estimate_spectrum(data, dt=dt)
    unit = float(np.abs(np.asarray(data)).max())
    traces = (np.asarray(data) / unit).astype(np.float32)
    band = spectrum.band if band is None else band
    half = min(round(PERIODS / spectrum.centre / dt), traces.shape[-1] // 2)

    def predict(wavelet: np.ndarray) -> np.ndarray:
        return np.asarray(surface_multiples(traces, dt=dt, wavelet=wavelet, band=band, **geometry))

    silent = STRONG * spectrum.wavelet(half)
    first = predict(silent).astype(float)
    if not first.any():
        return unit * silent
    wavelet = start = np.roll(silent, -_delay(traces, first, spectrum, half))
    multiples, size = predict(start), 4 * len(start)
    source, gain = np.fft.rfft(start, size), np.ones(1)
    evidence = _independent_samples(traces, spectrum)
    knots = int(np.clip(evidence / SAMPLES_A_KNOT, FEWEST_KNOTS, MOST_KNOTS))
    for _ in range(ROUNDS):
        gains = _best_gains(traces, multiples, spectrum, knots)
        change = gains @ _frequency_hats(size, spectrum, knots)
        gain = _bounded(gain * change, np.abs(source) ** 2)
        wavelet = np.fft.irfft(source / gain)[: len(start)] * windows.tukey(len(start), 0.2)
        previous, multiples = multiples, predict(wavelet)
        if np.linalg.norm(multiples - previous) <= SETTLED * np.linalg.norm(multiples):
            break
    needed = np.clip(CHANCE_DB * knots / evidence, LEAST_GAIN_DB, CERTAIN_GAIN_DB)
    return unit * (wavelet if Quietness(traces, spectrum).gain_db(multiples) > needed else silent)


def _delay(data: np.ndarray, multiples: np.ndarray, spectrum: Spectrum, half: int) -> int:
    """Samples by which the prediction is early, judged on signs so that primaries weigh little."""
    size = 2 * data.shape[-1]
    cross = np.fft.rfft(np.sign(data), size) * np.fft.rfft(multiples, size).conj()
    envelope = np.abs(hilbert(np.fft.irfft(cross.reshape(-1, cross.shape[-1]).sum(0))))
    reach = min(round(LONGEST_DELAY / spectrum.centre / spectrum.dt), half // 2)
    lags = np.arange(-reach, reach + 1)
    return int(lags[envelope[lags].argmax()])


def _frequency_hats(size: int, spectrum: Spectrum, knots: int) -> np.ndarray:
    at = np.fft.rfftfreq(size, spectrum.dt) / spectrum.frequencies[spectrum.amplitude > 0.07][-1]
    return hats(at, np.linspace(0.1, 1, knots))


def _best_gains(
    data: np.ndarray, multiples: np.ndarray, spectrum: Spectrum, knots: int
) -> np.ndarray:
    """The complex gain at each knot that best matches `multiples` to the data."""
    n = data.shape[-1]
    shares = _frequency_hats(2 * n, spectrum, knots)
    spectra = np.fft.rfft(multiples.astype(float), 2 * n)
    parts = np.array([np.fft.irfft(spectra * x)[..., :n] for x in (*shares, *1j * shares[::-1])])
    # Fitting the change rather than the gain keeps the stiffness from biasing the last round.
    real, imaginary = np.split(
        Quietness(data - multiples, spectrum).best_weights(parts, STIFFNESS), 2
    )
    return 1 + real + 1j * imaginary[::-1]


def _bounded(gain: np.ndarray, power: np.ndarray) -> np.ndarray:
    """Where nothing matches the gain would fall for ever, and the wavelet grow with it."""
    typical = np.average(np.abs(gain), weights=power)
    return np.clip(np.abs(gain), typical / LEEWAY, typical * LEEWAY) * np.exp(1j * np.angle(gain))


def _independent_samples(data: np.ndarray, spectrum: Spectrum) -> float:
    """Roughly how many numbers the data hold: alike traces count once, and so does a period."""
    traces = data.reshape(-1, data.shape[-1])
    traces = np.sign(thinned(traces, MOST_COMPARED)).astype(float)
    likeness = traces @ traces.T
    distinct = np.trace(likeness) ** 2 / max(np.sum(likeness**2), 1)
    return float(1 + distinct * 2 * spectrum.centre * spectrum.dt * data.shape[-1])
