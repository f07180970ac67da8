"""The attenuator's times do not depend on the type of earth.

One call, which knows only the water's velocity, predicts on fluid layers and on solid ones. The
prediction is compared, trace by trace, with the first-order multiples that the model holds.
"""

import numpy as np
from scipy.signal import correlate, resample

import issjax
from experiments.figures import save, table
from experiments.panels import gather_panels
from issjax import modelling

DT, SAMPLES, C0 = 0.008, 200, 1500.0
WAVELET = modelling.ricker(13, DT)
LAYERS = modelling.Layers([C0, 2200, 1800, 2400], [1000, 2200, 1500, 2300], [250, 260, 330])
SHEAR = {"fluid": [0, 0, 0, 0], "solid": [0, 1100, 700, 1300]}
OFFSETS = 20.0 * np.arange(80)
COMPARED = OFFSETS <= 800
FINER = 16
"""Samples are split into so many, to measure lags."""


def lags_ms(predicted: np.ndarray, true: np.ndarray) -> np.ndarray:
    """Each trace's lag of greatest correlation."""
    fine = resample(np.array([predicted, true]), FINER * SAMPLES, axis=-1)
    best = [correlate(*pair).argmax() for pair in zip(*fine, strict=True)]
    return 1e3 * DT / FINER * (np.array(best) - (FINER * SAMPLES - 1))


def main() -> None:
    known = {"dt": DT, "wavelet": WAVELET}
    shown, rows = {}, []
    for name, shear in SHEAR.items():
        model = modelling.elastic_gather(LAYERS, shear, OFFSETS, samples=SAMPLES, **known)
        true = np.asarray(model.first_order)
        predicted = np.asarray(
            issjax.predict_15d(model.data, offsets=OFFSETS, c0=C0, epsilon=0.09, **known)
        )
        lags = np.abs(lags_ms(predicted[COMPARED], true[COMPARED]))
        sizes = np.linalg.norm(predicted, axis=1) / np.linalg.norm(true, axis=1)
        late = [f"{x:.0f} ms" for x in (np.median(lags), lags.max())]
        rows.append((name, *late, f"{sizes[0]:.2f}", f"{sizes[COMPARED][-1]:.2f}"))
        shown |= {f"{name}: true multiples": true, f"{name}: attenuator": predicted}
    header = "earth", "median lag", "worst lag", "amplitude at 0 m", "at 800 m"
    table("elastic", header, rows)
    clip = 0.4 * np.abs(shown["solid: true multiples"]).max()
    save(gather_panels(shown, OFFSETS, DT, clip), "elastic")


if __name__ == "__main__":
    main()
