"""Figures 7 to 10 of Weglein and Gasparotto's patent: b, b3, b5 and their sum.

Three reflectors are recorded with every frequency, and again without the lowest. The top row has
one scale, and in the bottom row each trace has its own. The patent does not state its earth.
"""

import numpy as np
from matplotlib.figure import Figure

import issjax
from experiments.figures import decibels, residual_db, save, table

DT, SAMPLES, EPSILON = 0.004, 400, 0.08
COEFFICIENTS, TIMES = [0.3, 0.4, -0.4], [0.2, 0.5, 0.68]
PULSES = {
    "full band": None,
    "without low frequencies": issjax.modelling.ormsby((4, 12, 100, 124), DT),
}


def main() -> None:
    time = DT * np.arange(SAMPLES)
    figure = Figure(figsize=(10, 9), layout="constrained")
    panels = figure.subplots(2, 2, sharex=True, sharey=True)
    rows = []
    for column, (name, pulse) in zip(panels.T, PULSES.items(), strict=True):
        if pulse is not None:
            # The series is run on the filtered data as they are, so the pass band has unit gain.
            pulse = pulse / np.abs(np.fft.rfft(pulse, SAMPLES)).max()
        model = issjax.modelling.trace(COEFFICIENTS, TIMES, dt=DT, samples=SAMPLES, wavelet=pulse)
        b = np.asarray(model.data)
        b3, both = (
            -np.asarray(issjax.predict_1d(b, dt=DT, epsilon=EPSILON, method="series", order=order))
            for order in (3, 5)
        )
        third, fifth = (residual_db(b + added, b, model.primaries) for added in (b3, both))
        print(f"{name}: b + b3 leaves {third:.1f} dB")
        rows.append((name, decibels(fifth)))

        traces = np.array([b, b3, both - b3, b + both])
        peaks = np.abs(traces).max(1, keepdims=True)
        for panel, scale, kind in zip(column, (peaks[0], peaks), ("one", "own"), strict=True):
            panel.plot((0.48 * traces / scale).T + np.arange(4), time, color="black", lw=0.7)
            panel.set(title=f"{name}, {kind} scale", ylim=(time[-1], 0))
            panel.set_xticks(range(4), ["b", "b3", "b5", "b + b3 + b5"])
    table("patent", ("data", "left by b + b3 + b5"), rows)
    figure.supylabel("time (s)")
    save(figure, "patent")


if __name__ == "__main__":
    main()
