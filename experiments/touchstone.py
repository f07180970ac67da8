"""A transmission line measured from both ends, peeled from each.

`python -m experiments.reflectivity FILE.s2p` takes any two-port Touchstone file with evenly spaced
frequencies from near 0 Hz.
"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy.interpolate import CubicSpline

import issjax
from experiments.figures import save
from experiments.well_log import misfit_db

HERTZ = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9}
PULSE_WIDTH = 0.4
"""Of the Gaussian spectrum, against the highest frequency measured."""
LEAD, PULSE_HALF = 20, 16
"""Samples before time zero, and in half of the pulse."""
CONNECTORS = 0.16
"""Share of the line at each end that is not compared."""


def read_two_port(path: str) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies in hertz, and [S11, S21, S12, S22] at each, from a Touchstone 1 file."""
    try:
        text = Path(path).read_text("latin-1").lower()
        lines = [line.partition("!")[0].strip() for line in text.splitlines()]
        options = next((line[1:].split() for line in lines if line.startswith("#")), [])
        numbers = " ".join(line for line in lines if not line.startswith("#")).split()
        table = np.array(numbers, float).reshape(-1, 9)
        steps = np.diff(table[:, 0])
        if len(table) < 100 or np.ptp(steps) > 0.01 * steps[0] or table[0, 0] > 10 * steps[0]:
            raise ValueError("it needs 100 or more even frequencies, from near 0 Hz")
    except (OSError, ValueError) as error:
        raise issjax.InputError(f"{path} is no usable two-port Touchstone file: {error}") from None
    first, second = table[:, 1::2].T, table[:, 2::2].T
    if "ri" in options:
        values = first + 1j * second
    else:
        values = (10 ** (first / 20) if "db" in options else first) * np.exp(
            1j * np.radians(second)
        )
    unit = next((HERTZ[word] for word in options if word in HERTZ), HERTZ["ghz"])
    return unit * table[:, 0], values


def both_ends(path: str) -> None:
    frequencies, (s11, s21, _, s22) = read_two_port(path)
    dt = 0.25 / frequencies[-1]
    pulse = np.exp(-((frequencies / frequencies[-1] / PULSE_WIDTH) ** 2))

    def trace(spectrum: np.ndarray | float, times: np.ndarray) -> np.ndarray:
        waves = np.exp(2j * np.pi * np.outer(times, frequencies))
        return (waves @ (spectrum * pulse)).real / pulse.sum()

    trial = dt * np.arange(min(len(frequencies), 1000))
    length = 2 * trial[trace(s21, trial).argmax()]  # two-way, from the transmitted pulse
    times = dt * np.arange(-LEAD, round(2.4 * length / dt))
    wavelet = trace(1.0, dt * np.arange(-PULSE_HALF, PULSE_HALF + 1))
    data = np.array([trace(s11, times), trace(s22, times)])
    known = {"dt": dt, "wavelet": wavelet}
    multiples = issjax.predict_1d(data, epsilon=8 * dt, method="all-orders", **known)
    results = {
        "As recorded": data,
        "Primaries (all-orders)": data - np.asarray(multiples),
        "Reflectivity": np.asarray(issjax.reflectivity(data, **known)),
    }

    inside = np.abs(times / length - 0.5) < 0.5 - CONNECTORS
    lengths = length * np.linspace(0.9, 1.1, 201)
    figure = Figure(figsize=(10, 7), layout="constrained")
    panels = figure.subplots(len(results), sharex=True, sharey=True)
    for panel, (name, (near, far)) in zip(panels, results.items(), strict=True):
        # A step up from one end is a step down from the other.
        mirrored = CubicSpline(times, -far)
        error, best = min(
            (misfit_db(mirrored(x - times[inside]), near[inside]), x) for x in lengths
        )
        print(f"{name}: the two ends differ by {error:.1f} dB")
        shown = times[(times > 0) & (times < length)]
        panel.plot(1e9 * shown, mirrored(best - shown), color="0.65", linewidth=3, label="port 2")
        panel.plot(1e9 * times, near, color="tab:blue", linewidth=1, label="port 1")
        panel.set_title(f"{name}: {error:.1f} dB", loc="left")
    panels[0].legend()
    panels[-1].set(xlabel="Two-way time from port 1 (ns)", xlim=(0, 1.5e9 * length))
    save(figure, "stepped_line")
