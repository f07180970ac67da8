"""Zou, Ma and Weglein (2018) in 1D: a primary that a multiple cancels.

The record is silent where the two meet, so a subtraction that minimises energy leaves it silent.
The eliminator predicts the multiple at full amplitude, needs no matching, and frees the primary.
"""

import numpy as np
from matplotlib.figure import Figure

import issjax
from experiments.figures import save, table

DT, SAMPLES, EPSILON = 0.004, 250, 0.05
R1, R2 = 0.45, -0.35
COEFFICIENTS, TIMES = [R1, R2, R1 * R2**2 / (1 - R2**2)], [0.3, 0.5, 0.7]
COMPARED = "attenuator, energy minimised", "eliminator, subtracted directly"


def main() -> None:
    wavelet = issjax.modelling.ricker(25, DT)
    model = issjax.modelling.trace(COEFFICIENTS, TIMES, dt=DT, samples=SAMPLES, wavelet=wavelet)
    data, primaries = np.asarray(model.data), np.asarray(model.primaries)
    attenuator, eliminator = (
        issjax.predict_1d(data, dt=DT, epsilon=EPSILON, wavelet=wavelet, method=method)
        for method in ("attenuator", "eliminator")
    )
    matched = issjax.subtract(
        data, attenuator, dt=DT, norm="l2", window=(0, 0.05), filter_length=0, damping=1
    )
    results = {
        "data": data,
        "attenuator, energy minimised": matched.primaries,
        "attenuator, subtracted directly": data - attenuator,
        "eliminator, subtracted directly": data - eliminator,
    }

    time = DT * np.arange(SAMPLES)
    hidden = primaries * (np.abs(time - TIMES[-1]) < 0.05)
    figure = Figure(figsize=(10, 8), layout="constrained")
    panels = figure.subplots(len(results), sharex=True, sharey=True)
    shares = {name: abs(x @ hidden / (hidden @ hidden)) for name, x in results.items()}
    table("zou", COMPARED, [[f"{shares[name]:.0%}" for name in COMPARED]])
    for panel, (name, result) in zip(panels, results.items(), strict=True):
        title = f"{name}: {shares[name]:.1%} of the third primary"
        panel.plot(time, primaries, color="0.7", lw=3, label="true primaries")
        panel.plot(time, result, color="tab:red", lw=1, label="result")
        panel.set(title=title, xlim=(0.42, 0.82), ylim=(-0.07, 0.07))
    panels[0].legend(loc="upper right")
    figure.supxlabel("time (s)")
    figure.supylabel("amplitude")
    save(figure, "zou")


if __name__ == "__main__":
    main()
