"""A learned epsilon(time) against the best constant, where the wavelet broadens with time.

Thin beds lie over a few strong reflectors, and the highest frequency falls from 100 Hz to 14 Hz
down the record. The thin beds want a short epsilon, with which the deep primaries would predict
themselves. Each epsilon is chosen on one earth, with or without its primaries, and judged on
another.
"""

import jax
import numpy as np
from matplotlib.figure import Figure

import issjax
from experiments.figures import decibels, residual_db, save, table

DT, SAMPLES, TRACES = 0.004, 400, 12
TIME = DT * np.arange(SAMPLES)
SOURCE = issjax.modelling.ormsby((4, 10, 60, 100), DT)
OPTIONS = {"dt": DT, "wavelet": SOURCE, "water_level": 0.05}
BOUNDS = 0.012, 0.16
GRID = np.geomspace(*BOUNDS, 30)


def earth(seed: int, overburden: float = 0.7) -> tuple[np.ndarray, np.ndarray]:
    """Data and primaries of unrelated traces, whose deep reflectors lie `overburden` s down."""
    rng = np.random.default_rng(seed)
    spread = rng.uniform(0.8, 1.2, (2, TRACES, 6))
    times = np.cumsum([0.06, 0.05, 0.06, overburden, 0.2, 0.25] * spread[0], 1)
    coefficients = np.geomspace(0.25, 0.45, 6) * spread[1] * rng.choice([-1, 1], times.shape)
    model = issjax.modelling.trace(coefficients, times, dt=DT, samples=SAMPLES, wavelet=SOURCE)
    f, arrival = np.fft.rfftfreq(2 * SAMPLES, DT), TIME[:, None]
    pulses = np.exp(-((f * (1 + 4 * arrival) / 100) ** 6) - 2j * np.pi * f * arrival)
    broaden = np.fft.irfft(pulses)[:, :SAMPLES]
    return np.asarray(model.data) @ broaden, np.asarray(model.primaries) @ broaden


@jax.jit
def cleared(data: jax.Array, epsilon: jax.Array) -> jax.Array:
    return data - issjax.predict_1d(data, epsilon=epsilon, max_epsilon=BOUNDS[1], **OPTIONS)


def main() -> None:
    (data, primaries), (other, answer) = earth(0), earth(1, overburden=0.75)
    trials = [cleared(data, np.full((1, SAMPLES), epsilon)) for epsilon in GRID]
    sigma = issjax.matching.typical_scales(data, data).sigma
    scores = {
        "with primaries": (primaries, [residual_db(x, data, primaries) for x in trials]),
        "without primaries": (None, [issjax.matching.hybrid_norm(x, sigma) for x in trials]),
    }

    figure = Figure(figsize=(11, 9), layout="constrained")
    section, curves, errors = figure.subplots(3, sharex=True)
    section.plot(TIME, other[0], color="black", lw=0.8)
    section.set(title="a trace of the second earth", ylabel="amplitude")
    errors.plot(TIME, np.std(other - answer, 0), color="0.75", lw=2, label="multiples")
    left: dict[str, list[str]] = {name: [] for name in scores}
    for (name, (known, score)), colour in zip(scores.items(), ["C0", "C3"], strict=True):
        fit = issjax.fitting.fit_epsilon(
            data, primaries=known, knots=(1, 9), bounds=BOUNDS, **OPTIONS
        )
        constant = np.full((1, SAMPLES), GRID[np.argmin(score)])
        for kind, epsilon, style in [
            ("constant", constant, ":"),
            ("learned", fit(other.shape), "-"),
        ]:
            result = cleared(other, epsilon)
            left[name].append(decibels(residual_db(result, other, answer)))
            label = f"{kind}, {name}: {left[name][-1]}"
            curves.plot(TIME, 1e3 * epsilon[0], style, color=colour, label=label)
            errors.plot(TIME, np.std(result - answer, 0), style, color=colour, lw=1)
    rows = [(name, *figures) for name, figures in left.items()]
    table("learned epsilon", ("chosen", "best constant", "learned curve"), rows)
    curves.set(ylabel="epsilon (ms)")
    errors.set(ylabel="rms error on the second earth", xlabel="time (s)")
    curves.legend()
    errors.legend()
    save(figure, "learned_epsilon")


if __name__ == "__main__":
    main()
