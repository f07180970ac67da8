"""Least squares against the hybrid norm, with short and long filters, under a primary.

The third primary arrives 8 ms after the first multiple. The attenuator's prediction is given the
wrong gain and phase, as an unknown wavelet would, so that the filter has something to correct.
"""

import numpy as np
from matplotlib.figure import Figure
from scipy.signal import hilbert

import issjax
from experiments.figures import decibels, residual_db, save, table

DT, SAMPLES = 0.004, 400
COEFFICIENTS, TIMES = [0.4, -0.35, 0.3], [0.3, 0.5, 0.708]
FILTER_LENGTHS = 0.016, 0.08
NORMS = {"l2": "least squares", "hybrid": "hybrid norm"}


def main() -> None:
    wavelet = issjax.modelling.ricker(25, DT)
    model = issjax.modelling.trace(COEFFICIENTS, TIMES, dt=DT, samples=SAMPLES, wavelet=wavelet)
    data, primaries = np.asarray(model.data), np.asarray(model.primaries)
    predicted = issjax.predict_1d(data, dt=DT, epsilon=0.05, wavelet=wavelet)
    predicted = (0.5 * np.exp(0.6j) * hilbert(np.asarray(predicted))).real
    time = DT * np.arange(SAMPLES)
    overlap = np.abs(time - TIMES[-1]) < 0.04

    figure = Figure(figsize=(11, 6), layout="constrained")
    panels = figure.subplots(2, 2, sharex=True, sharey=True)
    rows = []
    for row, length in zip(panels, FILTER_LENGTHS, strict=True):
        rows.append([f"{1e3 * length:.0f} ms"])
        for panel, (norm, name) in zip(row, NORMS.items(), strict=True):
            result = issjax.subtract(
                data, predicted, dt=DT, norm=norm, filter_length=length, window=None
            )
            left = residual_db(result.primaries, data, primaries)
            rows[-1].append(decibels(left))
            error = np.linalg.norm((result.primaries - primaries)[overlap])
            title = f"{name}, {1e3 * length:.0f} ms filter: {left:+.1f} dB"
            print(f"{title}, third primary off by {error / np.linalg.norm(primaries[overlap]):.0%}")
            panel.plot(time, data, color="0.75", label="data")
            panel.plot(time, data - primaries, color="black", label="true multiples")
            panel.plot(time, result.multiples, "--", color="tab:red", label="matched multiples")
            panel.set(title=title, xlim=(0.6, 1.25), ylim=(-0.15, 0.25))
    table("norms", ("stationary filter", "left by least squares", "by the hybrid norm"), rows)
    panels[0, 1].legend()
    figure.supxlabel("time (s)")
    figure.supylabel("amplitude")
    save(figure, "norms")


if __name__ == "__main__":
    main()
