"""Keating's test: a flat-layer prediction over layers dipping at 0.5 degrees.

The dip makes the prediction early on one side of the shot and late on the other, which no single
filter can mend.
"""

import numpy as np
from matplotlib.figure import Figure

import issjax
from experiments.figures import decibels, residual_db, save, table

DT, SAMPLES, C0 = 0.004, 450, 2000.0
PLANES, COEFFICIENTS = [(300, 0.5), (520, 0.5), (880, 0.5)], [0.35, -0.3, 0.3]
OFFSETS = np.linspace(-1200, 1200, 161)
WINDOW = 12, 0.25
WINDOWS = {"stationary": None, "nonstationary": WINDOW}


def main() -> None:
    known = {"dt": DT, "c0": C0, "wavelet": issjax.modelling.ricker(22, DT)}
    model = issjax.modelling.line(PLANES, COEFFICIENTS, [0.0], OFFSETS, samples=SAMPLES, **known)
    data, primaries = model.data[0], model.primaries[0]
    predicted = issjax.predict_15d(data, offsets=OFFSETS, epsilon=0.055, **known)

    sections = {"data": data, "true multiples": data - primaries, "1.5D prediction": predicted}
    left = []
    for name, window in WINDOWS.items():
        result = issjax.subtract(data, predicted, dt=DT, window=window).primaries
        left.append(residual_db(result, data, primaries))
        sections[f"left by {name} filters: {left[-1]:+.1f} dB"] = result - primaries
    header = "one stationary filter", "windows of {} traces and {} s".format(*WINDOW)
    table("keating", header, [[decibels(x) for x in left]])

    figure = Figure(figsize=(17, 6), layout="constrained")
    clip = 0.4 * np.abs(data - primaries).max()
    extent = OFFSETS[0], OFFSETS[-1], SAMPLES * DT, 0
    for panel, title in zip(figure.subplots(1, 5, sharey=True), sections, strict=True):
        panel.imshow(sections[title].T, "gray", aspect="auto", clim=(-clip, clip), extent=extent)
        panel.set(title=title, xlabel="offset (m)")
    figure.supylabel("time (s)")
    save(figure, "keating")


if __name__ == "__main__":
    main()
