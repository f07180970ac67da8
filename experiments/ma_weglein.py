"""Ma and Weglein (2014): the attenuator's spurious events, and the terms that remove them.

A multiple in the data acts as a subevent: as the generator among three reflectors (PIP), and as
an outer subevent among four (PPI). The last earth is log-like, or is blocked from a LAS file:
python -m experiments.ma_weglein [LOG.las]
"""

import sys

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import issjax
from experiments.figures import decibels, residual_db, save, table

DT, EPSILON = 0.004, 0.05
WAVELET = issjax.modelling.ricker(25, DT)
BLOCK_TIME = 0.06
"""Two-way time in a log's faster blocks. Periods under epsilon are out of the series' reach."""
SPURIOUS = {
    # Coefficients, their times, and the time of the spurious event.
    "PIP": ([0.35, -0.4, 0.45], [0.16, 0.56, 1.08], 2 * 1.08 - 0.96),
    "PPI": ([0.3, -0.3, 0.3, -0.3], [0.12, 0.56, 0.82, 1.4], 1.4 - 0.82 + 1.0),
}


def log_like() -> issjax.modelling.Layers:
    """Two dozen beds of alternating hard and soft rock, on a compaction trend."""
    rng = np.random.default_rng(0)
    contrast = 1 + (-1) ** np.arange(24) * rng.uniform(0.03, 0.16, 24)
    velocities = np.linspace(2000, 4000, 24) * contrast
    thicknesses = velocities[:-1] * rng.uniform(0.06, 0.11, 23) / 2
    return issjax.modelling.Layers(velocities, 310 * velocities**0.25, thicknesses)


def from_las(path: str) -> issjax.modelling.Layers:
    log = issjax.io.read_log(path)
    thickness = BLOCK_TIME / 2 * np.quantile(log.velocity, 0.9)
    return issjax.modelling.Layers.from_log(
        log.depth, log.velocity, log.density, thickness=thickness
    )


def compare(
    panel: Axes, name: str, coefficients: list, times: list, samples: int
) -> tuple[np.ndarray, dict[str, str]]:
    """Draw both predictions over the true multiples, and return their errors and scores."""
    model = issjax.modelling.trace(coefficients, times, dt=DT, samples=samples, wavelet=WAVELET)
    true, time = np.asarray(model.data - model.primaries), DT * np.arange(samples)
    panel.plot(time, true, color="0.7", lw=3, label="true multiples")
    errors, scores = [], {}
    for method, colour in [("attenuator", "tab:red"), ("higher-order", "tab:blue")]:
        multiples = issjax.predict_1d(
            model.data, dt=DT, epsilon=EPSILON, wavelet=WAVELET, method=method
        )
        left = residual_db(model.data - multiples, model.data, model.primaries)
        panel.plot(time, multiples, color=colour, lw=0.9, label=method)
        errors.append(multiples - true)
        scores[method] = decibels(left)
    panel.set_title(f"{name}: " + ", ".join(map(" ".join, scores.items())))
    print(panel.get_title())
    return np.array(errors), scores


def main(path: str | None = None) -> None:
    layers = log_like() if path is None else from_las(path)
    figure = Figure(figsize=(12, 9), layout="constrained")
    *simple, last = figure.subplots(3)
    falls = []
    for panel, (name, (coefficients, times, at)) in zip(simple, SPURIOUS.items(), strict=True):
        errors, _ = compare(panel, f"{len(times)} reflectors", coefficients, times, 450)
        near = np.abs(DT * np.arange(450) - at) < 0.03
        before, after = np.linalg.norm(errors[:, near], axis=1)
        falls.append(f"{20 * np.log10(before / after):.0f} dB")
        panel.axvspan(at - 0.04, at + 0.04, color="gold", alpha=0.3, label=f"spurious {name} event")
        panel.set(xlim=(0.6, 1.8), ylim=(-0.02, 0.02))
        panel.legend(loc="upper left")
    table("spurious", [f"the {name} event falls by" for name in SPURIOUS], [falls])
    times = np.asarray(layers.times)
    samples = round(1.3 * times[-1] / DT)
    _, left = compare(last, f"{len(times)} reflectors", layers.coefficients, times, samples)
    table("log-like", [f"`{method}`" for method in left], [list(left.values())])
    figure.supxlabel("time (s)")
    figure.supylabel("amplitude")
    save(figure, "ma_weglein")


if __name__ == "__main__":
    try:
        main(*sys.argv[1:2])
    except issjax.InputError as error:
        sys.exit(str(error))
