"""The five methods on one earth: what each leaves of the multiples.

Residuals are for direct subtraction with the true wavelet, without noise and with 1% of it.
"""

from functools import partial

import jax
import numpy as np
from matplotlib.figure import Figure

import issjax
from experiments.figures import decibels, residual_db, save, table

DT, SAMPLES, EPSILON, TRACES = 0.004, 1500, 0.05, 16
COEFFICIENTS = [0.3, -0.35, 0.2, -0.25, 0.3, 0.15, -0.1, 0.08]
TIMES = [0.16, 0.29, 0.41, 0.56, 0.66, 0.85, 0.97, 1.15]
METHODS = "attenuator", "series", "higher-order", "eliminator", "all-orders"


def main() -> None:
    wavelet = issjax.modelling.ricker(25, DT)
    model = issjax.modelling.trace(COEFFICIENTS, TIMES, dt=DT, samples=SAMPLES, wavelet=wavelet)
    data, primaries = (np.tile(x, (TRACES, 1)) for x in (model.data, model.primaries))
    noise = 0.01 * data.std() * np.random.default_rng(0).normal(size=data.shape)
    time = DT * np.arange(SAMPLES)

    figure = Figure(figsize=(11, 9), layout="constrained")
    panels = figure.subplots(len(METHODS), sharex=True, sharey=True)
    rows = []
    for panel, method in zip(panels, METHODS, strict=True):
        options = {"dt": DT, "epsilon": EPSILON, "wavelet": wavelet, "method": method}
        predict = jax.jit(partial(issjax.predict_1d, **options))
        results = [data - predict(x) for x in (data, data + noise)]
        clean, noisy = (residual_db(result, data, primaries) for result in results)
        rows.append((f"`{method}`", decibels(clean), decibels(noisy)))
        panel.plot(time, (data - primaries)[0], color="0.7", label="multiples")
        panel.plot(time, (results[0] - primaries)[0], color="tab:red", lw=1, label="left in result")
        panel.set(title=f"{method}: {clean:.1f} dB", xlim=(0, 3))
    table("methods", ("method", "left without noise", "with 1% noise"), rows)
    panels[0].legend(loc="upper right")
    figure.supxlabel("time (s)")
    figure.supylabel("amplitude")
    save(figure, "methods")


if __name__ == "__main__":
    main()
