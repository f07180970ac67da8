"""The wavelet's delay, phase and scale, and the ghosts' depths, from the sea surface's multiples.

Predicted surface multiples go as `1 / W`, so the wavelet that best clears them is the true one.
A free wavelet would also shave the primaries and internal multiples beside them. So the fit starts
from a delay, a phase and a scale, and the solver admits more only if the data call for it.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from issjax.arrays import as_traces, as_wavelet
from issjax.fitting.decay import first_arrivals
from issjax.fitting.estimate import Estimate, Problem, Search
from issjax.fitting.misfit import USUAL, Misfit, Whitening, correlations
from issjax.fitting.model import DECIBELS, Model, Term, sea_terms
from issjax.fitting.signals import analytic
from issjax.fitting.solver import admitted, settled
from issjax.fitting.spectrum import estimate_spectrum
from issjax.fitting.surface_trials import MOST_STRETCH, SurfaceTrials
from issjax.loudness import local_power

STRONG = 1e9
"""A wavelet this far above the data predicts next to nothing, in any domain."""
PERIODS = 8
"""Half the wavelet's length."""
LONGEST_DELAY = 3
"""Periods between time zero and the wavelet's peak."""
NEAR_SHARE = 0.3
"""Of a gather's traces, from which the spectrum is taken. Far ones favour low frequencies."""
AT_SEA = replace(USUAL, spectra=1, water_level=0.4, variance_window=1.2, floor=1e-4, echo_size=1e-6)
"""Deghosting errs at the lowest frequencies, which are lifted less. Surface multiples leave only
short gaps, and under shallow water are echoes of the primaries, so no echoes are ignored."""
GUESSED_BIAS, GIVEN_BIAS = 0.05, 0.1
"""Share of its support that a freer wavelet must add, since it also shaves internal multiples."""
SEARCH = Search(steps=8)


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
    unfitted = SurfaceFit(unit * start, np.ones(2), False, 0.0, wavelet is None)

    band = spectrum.band if band is None else band
    trials = SurfaceTrials(traces / unit, start, dt=dt, band=band, **geometry)
    rows = trials.rows if internal is None else trials.rows - trials.rows_of(internal) / unit
    whitening = Whitening(rows, trials.live, period, AT_SEA)
    bias = GUESSED_BIAS if wavelet is None else GIVEN_BIAS
    problem = Problem(rows, trials.predict, whitening, 0, bias * (internal is None), SEARCH)
    model = Model.of(start, dt)
    depths = [deghosted and bool(geometry.get(x)) for x in ("source_depth", "receiver_depth")]
    terms = sea_terms(model, spectrum, depths)

    delay, gain = _best_match(problem, model, period)
    if not gain:
        return unfitted
    turned = replace(model, source=np.roll((analytic(start, periodic=True) / gain).real, delay))
    free = ["delay", "scale", "tilt"] if wavelet is None else ["delay", "scale"]
    best = settled(Estimate.at(problem, turned, terms, free))
    if wavelet is not None:
        trusted = _trusted(problem, model, terms, delay)
        if np.abs(trusted.model.log_depths).max() < MOST_STRETCH and not best.beats(trusted):
            best = trusted
    best = admitted(best, ["spectrum"])
    clearance_db = _clearance_db(best) if best.found else 0.0
    if clearance_db <= 0:
        return unfitted
    factors = np.exp(best.model.log_depths)
    reshaped = not best.free.isdisjoint({"scale", "spectrum"})
    return SurfaceFit(unit * best.model.wavelet, factors, True, clearance_db, reshaped)


def _best_match(problem: Problem, model: Model, period: float) -> tuple[int, complex]:
    """The delay that the wavelet lacks, in samples, and the complex gain that its multiples lack.

    A faint prediction is linear in `1 / W`, so a weighted correlation finds both from any start.
    """
    whitening, factor = problem.whitening, STRONG / np.abs(model.source).max()
    faint = problem.predict(replace(model, source=factor * model.source)).multiples
    multiples = whitening(faint).astype(float)
    if not multiples.any():
        return 0, 0.0
    weights = Misfit(whitening, problem.white, 0).weights(problem.white) ** 2
    cross = analytic(correlations(weights * problem.white, multiples), periodic=True)
    energy = correlations(weights, multiples**2)

    delays = _possible_delays(problem.data, model.source, period)
    # Whitened traces have fewer samples, so their correlations are read between them.
    shifts = np.exp(-2j * np.pi * np.outer(delays / whitening.stride, np.fft.fftfreq(len(cross))))
    cross = shifts @ np.fft.fft(cross) / len(cross)
    energy = np.interp(-delays / whitening.stride, range(len(energy)), energy, period=len(energy))
    best = np.argmax(np.abs(cross) ** 2 / energy)
    return int(delays[best]), cross[best] / energy[best] / factor


def _possible_delays(traces: np.ndarray, wavelet: np.ndarray, period: float) -> np.ndarray:
    """In samples. A source does not fire long before time zero, and a delay as long as the first
    arrival's time would lay the sea floor's multiple on the sea floor itself."""
    limits = np.array([-period, first_arrivals(traces).min() - period / 2]) - mean_lag(wavelet)
    reach = min(LONGEST_DELAY * period, len(wavelet) / 4)
    earliest, latest = limits.clip([-reach, 0], [0, reach]).round().astype(int)
    return np.arange(earliest, latest + 1)


def mean_lag(wavelet: Any) -> float:
    """The lag, in samples, of the centre of a wavelet's energy."""
    lags = np.arange(len(wavelet)) - len(wavelet) // 2
    return float(np.average(lags, weights=np.square(wavelet)))


def _trusted(problem: Problem, model: Model, terms: list[Term], delay: int) -> Estimate:
    """A given wavelet, moved in time at most. Its scale then tells the depths, as `1 / (zs zr)`."""
    given = Estimate.at(problem, model, terms, ())
    moved = replace(given, start=replace(model, source=np.roll(model.source, delay)))
    nearer = max(given, moved, key=lambda x: x.gained)
    return settled(replace(nearer, free=frozenset({"delay", "depths"})))


def _clearance_db(estimate: Estimate) -> float:
    """How much quieter the data become where the predicted multiples are a large part of them."""
    white, left = estimate.problem.white, estimate.residual
    box = 2 * int(estimate.misfit.period / 2) + 1
    before, after, multiples = (
        local_power(x, box, AT_SEA.floor) for x in (white, left, white - left)
    )
    share = estimate.misfit.live * np.minimum(multiples / before, 1) ** 2
    return float(DECIBELS / 2 * np.average(np.log(before / after), weights=share))


def _near_traces(traces: np.ndarray, offsets: Any) -> np.ndarray:
    if offsets is None or np.shape(offsets)[-1:] != traces.shape[-2:-1] or not traces.any():
        return traces
    live = traces.any(-1)
    distances = np.abs(np.broadcast_to(offsets, live.shape))
    return traces[live & (distances <= np.quantile(distances[live], NEAR_SHARE))]
