"""The wavelet's delay, phase and scale, and the ghosts' depths, from the sea surface's multiples.

Predicted surface multiples go as `1 / W`, so the wavelet that best clears them is the true one.
A free wavelet would also shave the primaries and internal multiples beside them. So the fit starts
stiff, and each further freedom is kept only if it gains more than luck would.
"""

from typing import Any, NamedTuple

import numpy as np

from issjax.arrays import as_traces, as_wavelet, ramp
from issjax.fitting.spectrum import Spectrum, estimate_spectrum
from issjax.fitting.surface_descent import Descent, Estimate
from issjax.fitting.surface_trials import SurfaceTrials
from issjax.fitting.wavelet_families import Delay, Gains, Taps

STRONG = 1e9
"""A wavelet this far above the data predicts next to nothing, in any domain."""
PERIODS = 8
"""Half the wavelet's length."""
LONGEST_DELAY = 3
"""Periods between time zero and the wavelet's peak."""
KNOTS = np.linspace(0.1, 1, 4)
"""Shares of the band at which the first gains may bend."""
SUPPORTS = (0.6, 0.6), (1.0, 1.0), (1.5, 1.5), (1.5, 4.0)
"""Periods before and after its peak over which the wavelet is freed, in turn."""
SAMPLES_A_TAP = 8
"""Independent samples that each free tap of the wavelet needs."""
CHANCE_DB = 25
"""Gain that one unknown can reach by luck, times the number of independent samples."""
BIAS = 0.05
"""Share of the gain that a long wavelet can add by shaving internal multiples."""
SHORTNESS_DB = 0.1
"""Gain that is given up for a short wavelet."""
LEAST_GAIN_DB, CERTAIN_GAIN_DB = 0.3, 2.0
NEAR_SHARE = 0.3
"""Of a gather's traces, from which the spectrum is taken. Far ones favour low frequencies."""


class SurfaceFit(NamedTuple):
    wavelet: np.ndarray
    """In the data's units. If nothing was `found` and none given, it predicts next to nothing."""
    depth_factors: np.ndarray
    """By which the source's and the receiver's depth should be multiplied."""
    found: bool
    clearance_db: float
    """How much quieter the data become where the multiples are a large part of them."""
    reshaped: bool
    """False if a given wavelet served, moved in time at most."""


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
    return fit_surface(data, dt=dt, band=band, **geometry).wavelet


def fit_surface(
    data: Any,
    *,
    dt: float,
    band: Any = None,
    wavelet: Any = None,
    deghosted: bool = False,
    internal: Any = None,
    **geometry: Any,
) -> SurfaceFit:
    """`estimate_surface_wavelet`, with all that the fit found.

    A given `wavelet` is corrected as little as will do. If the data were `deghosted` at the
    depths in `geometry`, its scale corrects those too. An unknown wavelet cannot: a wrong depth
    then shows only in how amplitude changes with angle, and too faintly. Any `internal` multiples
    that are known, shaped like the data, are left out of the judgement, which sharpens it.
    """
    traces = np.asarray(as_traces(data, "data"), float)
    spectrum = estimate_spectrum(_near_traces(traces, geometry.get("offsets")), dt=dt)
    unit = float(np.abs(traces).max())
    period = 1 / spectrum.centre / dt
    half = min(round(PERIODS * period), traces.shape[-1] // 2)
    if wavelet is None:
        start = STRONG * spectrum.wavelet(half)
    else:
        start = np.asarray(as_wavelet(wavelet), float) / unit
        half = max(half, len(start) // 2 + round(LONGEST_DELAY * period))
        start = np.pad(start, half - len(start) // 2)

    band = spectrum.band if band is None else band
    trials = SurfaceTrials(traces / unit, start, dt=dt, band=band, **geometry)
    known = 0.0 if internal is None else trials.rows_of(internal) / unit
    descent = Descent(trials, spectrum, half, known)
    names = "source_depth", "receiver_depth"
    depths = tuple(i for i, name in enumerate(names) if deghosted and geometry.get(name))

    best, reshaped = descent.at(start), True
    if best.multiples.any() and wavelet is None:
        best = _unknown_wavelet(descent, start, period, BIAS * (internal is None))
    elif best.multiples.any():
        best, reshaped = _given_wavelet(descent, best, spectrum, depths)
    needed = np.clip(_luck_db(descent, 2 * len(KNOTS)), LEAST_GAIN_DB, CERTAIN_GAIN_DB)
    if not best.gain_db > needed:
        return SurfaceFit(unit * start, np.ones(2), False, 0.0, wavelet is None)
    factors = np.exp(best.stretches)
    return SurfaceFit(unit * best.wavelet, factors, True, descent.clearance_db(best), reshaped)


def _given_wavelet(
    descent: Descent, given: Estimate, spectrum: Spectrum, depths: tuple[int, ...]
) -> tuple[Estimate, bool]:
    """The best estimate near the `given` one, and whether more than its delay had to change."""
    period = 1 / spectrum.centre / spectrum.dt
    faint = descent.at(given.wavelet * STRONG / np.abs(given.wavelet).max())
    delay = descent.lateness(faint, _reach(given.wavelet, period))
    moved = max(given, descent.at(descent.delayed(given.wavelet, delay)), key=_gain)
    timed = _freed(descent, given, descent.settle(moved, Delay(scaled=False)), 1)
    # Deghosted amplitudes go as 1 / (zs zr), so a trusted scale tells the depths.
    trusted = _freed(descent, timed, descent.settle(timed, Delay(scaled=False), depths), 1)

    # From a faint prediction one step finds any scale and phase.
    faint = descent.at(descent.delayed(faint.wavelet, delay))
    scaled = descent.settle(descent.settle(faint, Gains(np.ones(1))), Delay(scaled=True))
    best = _freed(descent, trusted, scaled, 2)
    shaped = descent.settle(best, Gains(descent.top * KNOTS))
    # Neighbouring events bias a free shape by more than noise would, so it must gain clearly.
    if shaped.gain_db > best.gain_db + max(LEAST_GAIN_DB, _luck_db(descent, 2 * len(KNOTS))):
        best = shaped
    return best, best is not trusted


def _unknown_wavelet(descent: Descent, silent: np.ndarray, period: float, bias: float) -> Estimate:
    """From a `silent` wavelet with the data's amplitude spectrum. `period` is in samples.

    A longer wavelet must add `bias` of the gain so far.
    """
    delay = descent.lateness(descent.at(silent), _reach(silent, period))
    best = descent.at(descent.delayed(silent, delay))
    best = descent.settle(best, Gains(np.ones(1)))
    best = descent.settle(best, Gains(descent.top * KNOTS))

    # The data's spectrum holds ripples of the earth's, which a short wavelet cannot have.
    since_peak = (np.arange(len(silent)) - len(silent) // 2 - delay) / period
    for turn, (before, after) in enumerate(SUPPORTS):
        lags = delay + np.arange(-before * period, after * period, np.pi / descent.top)
        if len(lags) * SAMPLES_A_TAP > descent.evidence:
            break
        inside = np.minimum(since_peak + before, after - since_peak)
        window = np.asarray(ramp(2 * inside + 1.5))
        starts = [descent.at(best.wavelet * window), best][: 1 + (turn > 0)]
        trial = descent.settle(max(starts, key=_gain), Taps(lags, descent.pulse))
        needed = max(_luck_db(descent, len(lags) / 4), bias * best.gain_db)
        if trial.gain_db > best.gain_db + (needed if turn else -SHORTNESS_DB):
            best = trial
    return best


def _freed(descent: Descent, stiff: Estimate, free: Estimate, unknowns: int) -> Estimate:
    """`free`, if its further `unknowns` gain more than luck would; otherwise `stiff`."""
    return free if free.gain_db > stiff.gain_db + _luck_db(descent, unknowns) else stiff


def _luck_db(descent: Descent, unknowns: float) -> float:
    return CHANCE_DB * unknowns / descent.evidence


def _gain(estimate: Estimate) -> float:
    return estimate.gain_db


def _reach(wavelet: np.ndarray, period: float) -> int:
    return min(round(LONGEST_DELAY * period), len(wavelet) // 4)


def _near_traces(traces: np.ndarray, offsets: Any) -> np.ndarray:
    if offsets is None or np.shape(offsets)[-1:] != traces.shape[-2:-1] or not traces.any():
        return traces
    live = traces.any(-1)
    distances = np.abs(np.broadcast_to(offsets, live.shape))
    return traces[live & (distances <= np.quantile(distances[live], NEAR_SHARE))]
