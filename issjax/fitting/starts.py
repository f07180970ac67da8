"""First guesses of the model, from the traces' spectra alone. They owe nothing to the multiples."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import fft

from issjax.arrays import hats
from issjax.counting import round_up
from issjax.fitting import decay
from issjax.fitting.estimate import Estimate, Problem
from issjax.fitting.misfit import Whitening, between_mutes
from issjax.fitting.model import DECIBELS, GAIN_KNOTS, Model, Term, recording_terms
from issjax.fitting.spectrum import Spectrum, estimate_spectrum
from issjax.transforms.recording import LEVEL_PERIODS, LEVEL_SECONDS
from issjax.transforms.wavelet import LOWEST_WATER_LEVEL, highest_frequency

FIRST_REFLECTED = 0.25
"""Share of the incident energy in the band that the earth is first taken to send back."""
EPSILON_LENGTHS = 1.55
"""Epsilon, in lengths of a compact wavelet with the source's band. Real ones have side lobes."""
THIN_BED_EPSILON = 0.75
"""The same where beds are thin, and offset or dip makes them thinner still."""
CONTRASTS_DB = -6.0, -4.0
"""Of a few reflectors, and of thin beds: see `decay.contrast_db`."""
LONGEST_EPSILON = 4.5
"""In periods."""
BAND_STEPS = 16
"""Up to Nyquist. Steps let similar data share one compiled program."""
WAVELET_PERIODS = 12
"""Half the wavelet's length. Its tails are what keep the lowest frequencies right."""
MOST_NOISE = 0.1
"""The highest water level. Beyond it the band that is left would be too narrow to predict from."""
QUIET_END = 0.01
"""A record that stops on more than this share of its amplitude was cut, and then padded."""
FIRST_BREAK_NOISES = 4.0
WINDOWS, TRUSTED = 12, 0.05
"""In time; and the share of a spectrum's peak, above which the reflected energy is counted."""
DECAY = "gain", "gain curve", "absorption", "absorption under a gain"
GIVEN_AS = {
    "gain": "gain",
    "gain_curve": "gain",
    "loss": "q",
    "log_epsilon": "epsilon",
    "log_water_level": "water_level",
    "log_strength": "strength",
}
"""For members of the model, the parameter that fixes each if it is known."""
PIVOT = 0.15
"""Share of the record after the first arrival at which the usual generator lies."""


class Start(NamedTuple):
    model: Model
    free: frozenset[str]
    """The unknowns that it only guesses. It takes the others to be right until shown otherwise."""


@dataclass(frozen=True, eq=False)
class Observed:
    """Traces `[trace, time]` from time `start`, with what is known of them by parameter name."""

    traces: np.ndarray
    dt: float
    start: float
    known: Mapping[str, Any]
    noise: float = 0.0
    """Its amplitude against the signal's, as far as neighbouring traces show it."""
    stretch: float = 1.0
    """By which NMO has lengthened the source's wavelet."""
    epsilon_lengths: float = EPSILON_LENGTHS

    def shortened(self, periods: float) -> "Observed":
        """Up to so many periods after the first arrival, without deep water or final padding."""
        samples = self.traces.shape[1]
        padding = int(np.median(np.argmax(self.traces[:, ::-1] != 0, 1)))
        is_cut = self.traces[:, -padding - 1].std() > QUIET_END * self.traces.std()
        end = min(self.onset + round(periods * self.period), samples - padding * is_cut)
        first = max(self.onset - round(WAVELET_PERIODS * self.period), 0)
        if (first, end) == (0, samples):
            return self
        return replace(self, traces=self.traces[:, first:end], start=float(self.times[first]))

    @cached_property
    def unit(self) -> float:
        return float(np.abs(self.traces).max()) or 1.0

    @cached_property
    def scaled(self) -> np.ndarray:
        return (self.traces / self.unit).astype(np.float32)

    @cached_property
    def times(self) -> np.ndarray:
        return self.start + self.dt * np.arange(self.traces.shape[1])

    @cached_property
    def spectrum(self) -> Spectrum:
        return estimate_spectrum(self.scaled, dt=self.dt)

    @cached_property
    def early_spectrum(self) -> Spectrum:
        """Of the first reflections, before absorption has taken much."""
        end = self.onset + round(decay.FEWEST_PERIODS / self.spectrum.centre / self.dt)
        return estimate_spectrum(self.scaled[:, :end], dt=self.dt)

    @property
    def band(self) -> tuple[float, float]:
        top = max(self.spectrum.band[1], self.early_spectrum.band[1])
        if "wavelet" in self.known:
            top = max(top, highest_frequency(np.array(self.known["wavelet"]), self.dt))
        step = 0.5 / self.dt / BAND_STEPS
        return 0.0, step * math.ceil(top / step - 1e-6)

    @cached_property
    def period(self) -> float:
        """In samples, at the middle of the band: the mean of the two spectra's."""
        middles = [x.whitened().centre for x in (self.spectrum, self.early_spectrum)]
        return float(1 / np.mean(middles) / self.dt)

    @cached_property
    def onset(self) -> int:
        """The sample of the usual first arrival."""
        return int(np.median(decay.first_arrivals(self.scaled)))

    @cached_property
    def water_level(self) -> float:
        return float(max(self.spectrum.water_level, min(self.noise, MOST_NOISE)))

    @cached_property
    def longest_epsilon(self) -> float:
        longest = min(LONGEST_EPSILON * self.period, len(self.times) / 4)
        return self.known.get("epsilon", round_up(math.ceil(longest), 4) * self.dt)

    @cached_property
    def whitening(self) -> Whitening:
        return Whitening(self.traces, between_mutes(self.traces), self.period)

    def terms(self, model: Model) -> list[Term]:
        """Those of the recording, but for the ones whose values are known."""
        pivot = self.times[self.onset + round(PIVOT * (len(self.times) - 1 - self.onset))]
        terms = recording_terms(model, self.early_spectrum, max(pivot, self._level_time))
        fixed = {member for member, name in GIVEN_AS.items() if name in self.known}
        return [term for term in terms if not fixed & set(term.changes)]

    @cached_property
    def starts(self) -> list[Start]:
        """The plainest first: a given wavelet as it is, and no gain or absorption but those given.

        Others take the decay of the spectra with time for gain and absorption. That is right for
        many thin beds. Among a few reflectors it tells only absorption, which is so tried alone.
        """
        known, guess = self.known, self._decay
        is_steady = not known.get("gain") and known.get("q", math.inf) == math.inf
        may_decay = not {"gain", "q"} <= set(known)
        steady = self._wavelet(self.spectrum), 0.0, 0.0
        decaying = self._wavelet(Spectrum(self.dt, guess.source, 0.0)), guess.gain, guess.loss

        def start(source: np.ndarray, gain: float, loss: float, *free: str) -> Start:
            model = self._model(source, gain, loss)
            return Start(self.on_weak_earth(model) if free else model, frozenset(free))

        blind = [start(*steady, "scale", "spectrum")] if is_steady else []
        if may_decay or not is_steady:
            blind.append(start(*decaying, "scale", "spectrum", *DECAY))
        if "wavelet" not in known:
            return blind
        given = np.pad(known["wavelet"], self._half - len(known["wavelet"]) // 2)
        starts = [start(given, 0.0, 0.0), start(given, 0.0, 0.0, "scale")]
        if not {"gain", "q"} & set(known):
            starts.append(start(given, 0.0, guess.loss, "scale", "absorption"))
        if may_decay:
            starts.append(start(given, guess.gain, guess.loss, "scale", *DECAY))
        return [*starts, blind[0]]  # so that a wrong wavelet does no worse than none

    def estimates(self, problem: Problem, further: Sequence[Term] = ()) -> list[Estimate]:
        """The `starts`, ready to be fitted. `further` terms are free in all of them."""
        free = {term.unknown for term in further}
        return [
            Estimate.at(problem, x.model, [*self.terms(x.model), *further], x.free | free)
            for x in self.starts
        ]

    def reflected(self, model: Model) -> float:
        """The share of the incident energy that the earth returns, if `model` is right."""
        shares, spectra = self._windows
        times = shares @ np.maximum(self.times, 0) / shares.sum(1)
        f = np.linspace(0, 0.5 / self.dt, spectra.shape[1])
        source = np.abs(fft.rfft(model.wavelet / self.unit, 2 * len(model.colour) - 2))
        power = (
            np.interp(f, model.frequencies, source)
            * np.exp(-np.pi * np.outer(times, f) * model.loss)
        ) ** 2
        floor = max(self.water_level, TRUSTED) ** 2 * power.max(1, keepdims=True)
        log_gain = model.gain * np.log(np.maximum(times, self._level_time))
        log_gain += np.interp(times, model.knots, model.gain_curve)
        response = spectra * power / (power + floor) ** 2 * np.exp(-2 * log_gain)[:, None]
        passed = np.mean((power / (power + floor)) ** 2, 1)
        return float(np.sum(response.mean(1) / passed)) + 1e-300

    @cached_property
    def _windows(self) -> tuple[np.ndarray, np.ndarray]:
        """Shares of each sample's power `[window, time]`, and the windows' mean power spectra."""
        samples = len(self.times)
        shares = hats(np.arange(samples), np.unique(np.linspace(self.onset, samples, WINDOWS)))
        shares[0, : max(self.onset - round(2 * self.period), 0)] = 0
        windows = np.sqrt(shares).astype(np.float32)
        size = fft.next_fast_len(samples, real=True)
        spectra = [np.mean(np.abs(fft.rfft(self.scaled * x, size)) ** 2, 0) for x in windows]
        return shares, np.array(spectra, float)

    def on_weak_earth(self, model: Model, reflected: float | None = None) -> Model:
        """`model`, with the scale at which the earth returns this share of the energy."""
        factor = math.sqrt(self.reflected(model) / (reflected or FIRST_REFLECTED))
        return replace(model, source=factor * model.source)

    def for_thin_beds(self, model: Model) -> Model:
        """`model` with a shorter epsilon, as far as the traces are those of thin beds.

        That removes more of their multiples than the wavelet's side lobes add.
        """
        shortest = math.log(THIN_BED_EPSILON / self.epsilon_lengths)
        contrast = decay.contrast_db(self.scaled, self.period)
        change = float(np.interp(contrast, CONTRASTS_DB, [0, shortest]))
        return replace(model, log_epsilon=model.log_epsilon + change)

    @cached_property
    def _decay(self) -> decay.Decay:
        loss = 1 / self.known["q"] if "q" in self.known else None
        period = decay.mean_period(self.scaled)
        return decay.estimate_decay(self.scaled, self.times, period, self.onset, loss)

    @property
    def _level_time(self) -> float:
        """Up to which the gain t^P is level."""
        return min(LEVEL_PERIODS * self.period * self.dt, LEVEL_SECONDS)

    @cached_property
    def _half(self) -> int:
        """Samples either side of time zero in a wavelet. All have one length, and one program."""
        wanted = min(round(WAVELET_PERIODS / self.spectrum.centre / self.dt), len(self.times))
        return round_up(max(wanted, len(self.known.get("wavelet", ())) // 2), 32)

    def _wavelet(self, spectrum: Spectrum) -> np.ndarray:
        f = spectrum.frequencies
        source = np.interp(f / self.stretch, f, spectrum.amplitude)
        return replace(spectrum, amplitude=source).wavelet(self._half)

    def _model(self, source: np.ndarray, gain: float, loss: float) -> Model:
        known, (first, last) = self.known, self.times[[self.onset, -1]]
        gain, loss = known.get("gain", gain), 1 / known["q"] if "q" in known else loss
        knots = first + (last - first + self.dt) * np.linspace(0, 1, GAIN_KNOTS) ** 1.5
        curve = np.zeros(GAIN_KNOTS)
        if "gain_curve" in known:
            knots, decibels = np.transpose(known["gain_curve"])
            curve = decibels / DECIBELS
        length = estimate_spectrum(np.pad(source, len(source)), dt=self.dt).whitened().epsilon
        level = self.water_level
        if "wavelet" in known:  # which is believed further down than an estimated spectrum is
            level = max(self.spectrum.noise, min(self.noise, MOST_NOISE), LOWEST_WATER_LEVEL)
        level = known.get("water_level", level)
        # Undoing a gain lifts the noise ahead of the first arrival, which would be a generator.
        is_lifted = gain > 0 and decay.has_quiet_start(self.scaled, self.period)
        return Model(
            dt=self.dt,
            source=source,
            colour=np.zeros(fft.next_fast_len(2 * len(source)) + 1),
            knots=knots,
            gain_curve=curve,
            gain=gain,
            loss=loss,
            log_epsilon=math.log(known.get("epsilon", self.epsilon_lengths * length)),
            log_water_level=math.log(level),
            longest_epsilon=self.longest_epsilon,
            least_water_level=min(self.noise, level),
            first_break=known.get("first_break", min(FIRST_BREAK_NOISES * level, 1) * is_lifted),
        )
