"""A synthetic twin of Pan, Innanen and Wong's tank: water, PVC, water, aluminium, water.

No laboratory data are used. The layers are acoustic, with the paper's arrival times and handbook
velocities and densities.
"""

import timeit
import warnings
from functools import partial
from typing import Any

import jax
import numpy as np
from matplotlib.figure import Figure
from scipy.signal import hilbert

import issjax
from experiments.figures import decibels, residual_db, save, table

DT, SAMPLES, C0 = 0.002, 1400, 1485.0
OFFSETS = 25.0 * np.arange(121)
TIMES = DT * np.arange(SAMPLES)
VELOCITIES, DENSITIES = np.array([C0, 2350, C0, 6000, C0]), [1000, 1300, 1000, 2650, 1000]
PRIMARIES, MULTIPLES = [1.155, 1.365, 1.861, 1.905], [1.575, 2.071, 2.357, 2.567]
IN_ALUMINIUM = 1.949
EPSILONS = 0.008, 0.08, 0.3
LIMITS: dict[str, dict[str, Any]] = {
    "0 to 100 Hz": {"band": (0, 100)},
    "generators from 1.05 to 2 s": {"generators": (1.05, 2.0)},
    "wavenumbers to 0.2 rad/m": {"max_wavenumber": 0.2},
    "wavenumbers to 0.1 rad/m": {"max_wavenumber": 0.1},
    "10 to 80 Hz": {"band": (10, 80)},
}


def strongest(trace: Any, time: float) -> tuple[float, float]:
    """The time and height of the envelope's peak within 16 ms of `time`."""
    envelope = np.abs(hilbert(trace)) * (np.abs(TIMES - time) < 0.016)
    return TIMES[envelope.argmax()], envelope.max()


def cost_of_limits(predict: Any, data: np.ndarray, primaries: np.ndarray) -> None:
    """The paper's table 3: each row adds a limit to those above it."""
    limits: dict[str, Any] = {}
    rows, seconds = [], []
    for name, limit in LIMITS.items():
        limits |= limit
        limited = partial(predict, epsilon=0.08, domain="pseudo-depth", **limits)
        program = jax.jit(limited).lower(data).compile()
        left = residual_db((data - program(data))[:33], data[:33], primaries[:33])
        runs = timeit.repeat(lambda run=program: run(data).block_until_ready(), number=1)
        seconds.append(min(runs))
        rows.append((name, decibels(left), f"{seconds[-1] / seconds[0]:.2f}"))
    table("tank limits", ("limit added", "left to 800 m", "relative time"), rows)


def main() -> None:
    # The paper's spacing aliases its band, and that is part of the test.
    warnings.simplefilter("ignore", issjax.SamplingWarning)
    thicknesses = np.diff(PRIMARIES, prepend=0) * VELOCITIES[:-1] / 2
    layers = issjax.modelling.Layers(VELOCITIES, DENSITIES, thicknesses)
    known = {"dt": DT, "wavelet": issjax.modelling.ricker(35, DT), "source": "point"}
    model = issjax.modelling.gather(layers, OFFSETS, samples=SAMPLES, **known)
    data, primaries = np.asarray(model.data), np.asarray(model.primaries)
    predict = partial(issjax.predict_15d, offsets=OFFSETS, c0=C0, band=(0, 100), **known)

    sections = {"synthetic data": data, "true multiples": data - primaries}
    events, rows = [IN_ALUMINIUM, *MULTIPLES], []
    recorded = np.array([strongest(data[0], time)[1] for time in events])
    for epsilon in EPSILONS:
        predicted = np.asarray(predict(data, epsilon=epsilon, taper=epsilon / 2))
        sections[f"prediction, epsilon {1e3 * epsilon:.0f} ms"] = predicted
        found, heights = np.transpose([strongest(predicted[0], time) for time in events])
        print(f"epsilon {1e3 * epsilon:.0f} ms: predicted at {found.round(3)} s")
        rows.append((f"{1e3 * epsilon:.0f} ms", *(f"{x:.2f}" for x in heights / recorded)))
    table("tank", ("epsilon", *(f"{time:.3f} s" for time in events)), rows)
    cost_of_limits(predict, data, primaries)

    figure = Figure(figsize=(17, 6), layout="constrained")
    clip = 0.15 * np.abs(data - primaries).max()
    extent = 0, OFFSETS[-1], SAMPLES * DT, 0
    for panel, title in zip(figure.subplots(1, 5, sharey=True), sections, strict=True):
        panel.imshow(sections[title].T, "gray", aspect="auto", clim=(-clip, clip), extent=extent)
        panel.plot(np.zeros(4), MULTIPLES, ">", color="tab:red", clip_on=False)
        panel.set(title=title, xlabel="offset (m)", ylim=(SAMPLES * DT, 1))
    figure.supylabel("time (s)")
    save(figure, "tank")


if __name__ == "__main__":
    main()
