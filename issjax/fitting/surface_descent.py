"""Gauss-Newton steps towards the wavelet and ghost depths that leave the quietest result.

Surface multiples M go as a power series in `1 / W` at each frequency. So one extra trial, with a
slightly weaker wavelet, gives the slope `M' = dM / d ln(1 / W)` at all frequencies together, and
the effect of any change of wavelet is a filtered copy of M'.
"""

from typing import NamedTuple

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft

from issjax.fitting.spectrum import Spectrum
from issjax.fitting.surface_trials import SurfaceTrials
from issjax.fitting.wavelet_families import Family
from issjax.loudness import local_power
from issjax.signals import analytic, tukey

FLOOR = 1e-4
"""Local power, against the data's mean, under which quieter counts for nothing."""
FLATTEST_SINE = 0.9
"""Earlier samples hold refractions and what is left of the direct wave, and are not judged."""
WEAK, WHITENING_LEVEL = 0.07, 0.1
"""Shares of the spectrum's peak: where the band ends, and under which it is not whitened."""
LOW_CUT = 0.3
"""Share of the band under which little is judged: those frequencies ring on through every gap."""
PROBE = 0.01
"""Relative change by which slopes are measured."""
ROUNDS, REWEIGHTINGS = 10, 3
STEP_LENGTHS = 1, 0.4
SETTLED_DB = 1e-3
DAMPING = 1e-4
"""Of the wavelet's unknowns, against their mean sensitivity."""
DEPTH_DOUBT = 0.1
"""The standard deviation of a reported depth, as a share of it."""
MOST_STRETCH = 0.2
"""Trials treat a change of depth to first order, which holds no further than this."""
DB = 10 / np.log(10)


class Estimate(NamedTuple):
    wavelet: np.ndarray
    stretches: np.ndarray
    """The logarithms of the source's and the receiver's depth, against those deghosted."""
    multiples: np.ndarray
    gain_db: float
    """How much quieter the data become, less the prior's penalty on the depths."""


class Descent:
    """Lowers the mean logarithm of the result's local power, which lets strong primaries stand.

    Wavelets have `2 * half + 1` samples. `known` events, shaped like the trials' rows, are left
    out of the result before it is judged.
    """

    def __init__(
        self, trials: SurfaceTrials, spectrum: Spectrum, half: int, known: np.ndarray | float = 0.0
    ) -> None:
        self._trials, self._half = trials, half
        self._size = 2 * next_fast_len(trials.rows.shape[-1] // 2 + 2 * half + 1, real=True)
        self._omega = np.linspace(0, np.pi, self._size // 2 + 1)
        in_spectrum = np.linspace(0, np.pi, len(spectrum.amplitude))
        amplitude = np.interp(self._omega, in_spectrum, spectrum.amplitude)
        self.top = float(self._omega[amplitude > WEAK][-1])
        """The band's end, in radians a sample."""
        low_cut = np.minimum(self._omega / (LOW_CUT * self.top + 1e-30), 1) ** 2
        self.pulse = amplitude * low_cut
        """The part of the data's amplitude spectrum in which the wavelet can be judged."""
        self._whitening = self.pulse / (amplitude**2 + WHITENING_LEVEL**2)

        self._live = np.maximum.accumulate(trials.rows != 0, -1)
        if (steep := self._live & (trials.sines < FLATTEST_SINE)).any():
            self._live = steep
        self._data = self._whitened(trials.rows - known)
        self.evidence = _independent_samples(self._data, spectrum)
        self._box = 2 * int(0.5 / spectrum.centre / spectrum.dt) + 1
        self._floor = FLOOR * np.mean(self._data[self._live] ** 2)
        self._loudness = np.log(self._power(self._data))

    def at(self, wavelet: np.ndarray, stretches: np.ndarray | None = None) -> Estimate:
        stretches = np.zeros(2) if stretches is None else stretches
        multiples = self._multiples(wavelet, stretches)
        quieter = self._loudness - np.log(self._power(self._data - multiples))
        prior = np.sum((stretches / DEPTH_DOUBT) ** 2) / self.evidence
        return Estimate(wavelet, stretches, multiples, DB * (quieter[self._live].mean() - prior))

    def settle(self, start: Estimate, family: Family, depths: tuple[int, ...] = ()) -> Estimate:
        """The best estimate near `start`, moving those `depths` too: 0 source, 1 receiver."""
        best = start
        for _ in range(ROUNDS):
            source = self._spectrum(best.wavelet)
            wavelet_step, depth_step = self._step(best, family.filters(self._omega, source), depths)
            for length in STEP_LENGTHS:
                wavelet = self._wavelet(family.moved(self._omega, source, length * wavelet_step))
                trial = self.at(wavelet, best.stretches + length * depth_step)
                if trial.gain_db > best.gain_db and np.abs(trial.stretches).max() < MOST_STRETCH:
                    break
            else:
                return best
            best, gained = trial, trial.gain_db - best.gain_db
            if gained < SETTLED_DB:
                break
        return best

    def lateness(self, estimate: Estimate, reach: int) -> int:
        """Samples by which the multiples are late, judged on signs so that primaries weigh little.

        The wavelet enters them inverted, so this is also the delay that it lacks.
        """
        signs = rfft(np.sign(self._data), self._size)
        cross = (rfft(estimate.multiples, self._size) * signs.conj()).sum(0)
        envelope = np.abs(analytic(irfft(cross, self._size)))
        lags = np.arange(-reach, reach + 1)
        return int(lags[envelope[lags].argmax()])

    def delayed(self, wavelet: np.ndarray, samples: float) -> np.ndarray:
        return self._wavelet(self._spectrum(wavelet) * np.exp(-1j * self._omega * samples))

    def clearance_db(self, estimate: Estimate) -> float:
        """How much quieter the data become where the predicted multiples are a large part."""
        share = np.minimum(self._power(estimate.multiples) / np.exp(self._loudness), 1) ** 2
        quieter = self._loudness - np.log(self._power(self._data - estimate.multiples))
        return float(DB * np.average(quieter, weights=share * self._live))

    def _step(
        self, now: Estimate, filters: np.ndarray, depths: tuple[int, ...]
    ) -> tuple[np.ndarray, np.ndarray]:
        def slope(wavelet: np.ndarray, stretches: np.ndarray) -> np.ndarray:
            return (self._multiples(wavelet, stretches) - now.multiples) / PROBE

        by_gain = rfft(slope(now.wavelet / (1 + PROBE), now.stretches), self._size)
        columns = [irfft(by_gain * x, self._size)[:, : self._data.shape[-1]] for x in filters]
        columns += [slope(now.wavelet, now.stretches + PROBE * np.eye(2)[i]) for i in depths]
        jacobian = np.reshape(columns, (len(columns), -1))

        # The sums below count every sample, so the prior is scaled up from independent ones.
        prior = self._live.sum() / self.evidence / DEPTH_DOUBT**2
        count, residual, step = len(filters), self._data - now.multiples, np.zeros(len(columns))
        for _ in range(REWEIGHTINGS):
            # Least squares weighted by 1 / power lowers the logarithm of that power.
            left = residual - (step @ jacobian).reshape(residual.shape)
            weighted = jacobian * (self._live / self._power(left)).ravel()
            normal, pull = weighted @ jacobian.T, weighted @ residual.ravel()
            damping = DAMPING * normal.diagonal()[:count].mean()
            normal += np.diag([damping] * count + [prior] * len(depths))
            pull[count:] -= prior * now.stretches[list(depths)]
            step = np.linalg.lstsq(normal, pull)[0]
        return step[:count], step[count:] @ np.eye(2)[list(depths)]

    def _multiples(self, wavelet: np.ndarray, stretches: np.ndarray) -> np.ndarray:
        return self._whitened(self._trials.multiples(wavelet, stretches))

    def _whitened(self, traces: np.ndarray) -> np.ndarray:
        filtered = irfft(rfft(traces, self._size) * self._whitening, self._size)
        return filtered[:, : traces.shape[-1]] * self._live

    def _spectrum(self, wavelet: np.ndarray) -> np.ndarray:
        return rfft(wavelet, self._size) * np.exp(1j * self._omega * self._half)

    def _wavelet(self, source: np.ndarray) -> np.ndarray:
        lags = np.arange(-self._half, self._half + 1)
        return irfft(source, self._size)[lags] * tukey(len(lags), 0.05)

    def _power(self, traces: np.ndarray) -> np.ndarray:
        return local_power(traces, self._box, self._floor)


def _independent_samples(traces: np.ndarray, spectrum: Spectrum) -> float:
    """Roughly how many numbers the data hold: alike traces count once, and so does a period."""
    signs = np.sign(traces)
    likeness = signs @ signs.T
    distinct = np.trace(likeness) ** 2 / max(np.sum(likeness**2), 1)
    return float(1 + distinct * 2 * spectrum.centre * spectrum.dt * traces.shape[-1])
