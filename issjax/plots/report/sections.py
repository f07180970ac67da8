"""A section of the report: its samples before and after, with spectra and autocorrelations."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.fft import next_fast_len
from scipy.signal import resample_poly

from issjax.counting import ceil_div, spread_over, thinned
from issjax.plots.qc import MOST_AVERAGED, share_in_words
from issjax.plots.report.samples import packed
from issjax.plots.shares import arriving_percent

MOST_ROWS = 8192
"""Samples of a trace that are shown. A longer one is resampled."""
CURVE_POINTS, SPECTRUM_POINTS = 600, 200
LAG_SHARE, MOST_LAGS = 1 / 3, 800
"""Of the record, and in samples: how far autocorrelations go."""
FLOOR_DB = -90.0


class Case(NamedTuple):
    """What one run removed from a section. A scan has one for each value."""

    removed: np.ndarray
    name: str = ""
    misfit: float | None = None


class Horizon(NamedTuple):
    name: str
    kind: str
    """The parameter that it belongs to, which gives its colour."""
    times: np.ndarray
    """Seconds at each column; not finite where there is none."""


@dataclass(frozen=True, eq=False)
class Section:
    name: str
    data: np.ndarray
    """`[column, time]`, before the multiples were removed."""
    cases: Sequence[Case]
    dt: float
    start: float
    labels: np.ndarray
    axis: str
    breaks: Sequence[int] = ()
    horizons: Sequence[Horizon] = ()
    note: str = ""

    def content(self) -> dict[str, Any]:
        """What the page's script reads."""
        section, unit = self._normalised()
        return section._with_curves(section._samples(unit, "Time"))

    def autocorrelation_content(self) -> dict[str, Any]:
        """The same for the traces' autocorrelations, in which a ringing bed is a flat event."""
        section, _ = self._normalised()
        columns = spread_over(len(self.labels), MOST_AVERAGED)
        data, removed = section.data[columns], section.cases[0].removed[columns]
        before, after = _autocorrelations(data), _autocorrelations(data - removed)
        lags = replace(
            section,
            name="Autocorrelations",
            data=before,
            cases=[Case(before - after)],
            start=0.0,
            labels=self.labels[columns],
            breaks=np.searchsorted(columns, self.breaks).tolist(),
            horizons=(),
            note=f"Of the traces of “{self.name}”, each scaled to 1 at zero lag.",
        )
        content = section._with_curves(lags._samples(1.0, "Lag"))
        del content["cases"][0]["arriving"]  # which is by time
        return content | {"length": self.dt * self.data.shape[1]}

    def _normalised(self) -> tuple["Section", float]:
        """With a peak of 1, since squares could leave float32's range, and at most `MOST_ROWS`."""
        unit = float(np.abs(self.data).max()) or 1.0
        factor = ceil_div(self.data.shape[1], MOST_ROWS)

        def scaled(traces: np.ndarray) -> np.ndarray:
            return resample_poly(np.asarray(traces, float) / unit, 1, factor, axis=1)

        cases = [x._replace(removed=scaled(x.removed)) for x in self.cases]
        note = self.note + f" Resampled to {factor * self.dt:g} s for display." * (factor > 1)
        data = scaled(self.data)
        return replace(self, data=data, cases=cases, dt=factor * self.dt, note=note), unit

    def _samples(self, unit: float, vertical: str) -> dict[str, Any]:
        cases = [
            {
                "name": x.name,
                "misfit": None if x.misfit is None else rounded(np.array([x.misfit]), 4)[0],
                "share": share_in_words(self.data, x.removed),
                "removed": packed(x.removed),
            }
            for x in self.cases
        ]
        return {
            "name": self.name,
            "note": self.note.strip(),
            "input": packed(self.data),
            "cases": cases,
            "unit": unit,
            "samples": self.data.shape[1],
            "length": self.dt * self.data.shape[1],
            "dt": self.dt,
            "start": self.start,
            "vertical": vertical,
            "labels": rounded(self.labels, 8),
            "axis": self.axis,
            "breaks": list(self.breaks),
            "horizons": [x._asdict() | {"times": rounded(x.times, 5)} for x in self.horizons],
        }

    def _with_curves(self, content: dict[str, Any]) -> dict[str, Any]:
        data = thinned(self.data, MOST_AVERAGED)
        power = _mean_power(data)
        reference = power.max() or 1
        autocorrelation = _mean_autocorrelation(data)

        def decibels(power: np.ndarray) -> list[Any]:
            return rounded(10 * np.log10(power / reference + 10 ** (FLOOR_DB / 10)), 3)

        for case, entry in zip(self.cases, content["cases"], strict=True):
            removed = thinned(case.removed, MOST_AVERAGED)
            entry["spectrum"] = decibels(_mean_power(data - removed))
            entry["removedSpectrum"] = decibels(_mean_power(removed)) if removed.any() else None
            entry["autocorrelation"] = rounded(_mean_autocorrelation(data - removed), 3)
            entry["arriving"] = curve(arriving_percent(data, removed), self.start, self.dt)
        crossings = np.flatnonzero(np.diff(np.sign(autocorrelation)))
        return content | {
            "spectrum": decibels(power),
            "highestFrequency": 0.5 / self.dt,
            "autocorrelation": rounded(autocorrelation, 3),
            "longestLag": self.dt * (len(autocorrelation) - 1),
            "mainLobe": int(crossings[:3].max(initial=0)),  # the wavelet's own side lobes too
        }


def curve(values: np.ndarray, start: float, dt: float) -> dict[str, Any]:
    """A smooth function of time, with no more points than a screen can show."""
    every = ceil_div(len(values), CURVE_POINTS)
    return {"start": start, "step": every * dt, "values": rounded(values[::every], 3)}


def rounded(values: np.ndarray, digits: int) -> list[Any]:
    """Numbers to so many significant digits, and None for those that JSON cannot hold."""
    return [float(f"{x:.{digits}g}") if np.isfinite(x) else None for x in values]


def _mean_power(traces: np.ndarray) -> np.ndarray:
    """Averaged over the traces, and over `SPECTRUM_POINTS` equal bands up to Nyquist."""
    per_band = ceil_div(traces.shape[1], SPECTRUM_POINTS)
    spectra = np.fft.rfft(traces, 2 * per_band * SPECTRUM_POINTS)[:, :-1]
    return np.mean(np.abs(spectra.reshape(len(traces), -1, per_band)) ** 2, (0, 2))


def _autocorrelations(traces: np.ndarray) -> np.ndarray:
    samples = traces.shape[1]
    size = next_fast_len(2 * samples)
    lags = min(int(LAG_SHARE * samples), MOST_LAGS)
    products = np.fft.irfft(np.abs(np.fft.rfft(traces, size)) ** 2, size)[:, :lags]
    return products / np.where(products[:, :1] > 0, products[:, :1], 1)


def _mean_autocorrelation(traces: np.ndarray) -> np.ndarray:
    total = _autocorrelations(traces).sum(0)
    return total / (total[0] or 1)
