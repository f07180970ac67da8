"""A network reads the data and sets epsilon, and is trained through `demultiple`.

A small convolutional network, written in Equinox, is trained on many absorbing earths: once against
their primaries, and once on `issjax.misfit`, which needs none. It is judged on unseen earths beside
the best constant and the automatic job. Its curve for one of them then goes through the command.
"""

import contextlib
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import optax
from matplotlib.figure import Figure
from scipy.ndimage import gaussian_filter1d

import issjax
from experiments.figures import decibels, residual_db, save, table
from issjax.cli import main as command

DT, SAMPLES, TRACES, REFLECTORS = 0.004, 320, 8, 8
TRAINING, UNSEEN = 96, 12
"""Earths."""
STEPS, BATCH = 300, 4
SHORTEST, LONGEST = 0.008, 0.12
"""The bounds on epsilon, in seconds."""
BANDS = np.array([10, 20, 40, 70])
"""Hertz, around which the network sees the data's local power."""
NOISE = 0.01
"""Against the data's root-mean-square."""

TIME = DT * np.arange(SAMPLES)
SOURCE = np.asarray(issjax.modelling.ormsby((3, 10, 60, 100), DT))
KNOWN = issjax.Parameters(dt=DT, mode="1d").changed(
    wavelet=SOURCE,
    gain=0.0,
    q=50.0,
    epsilon=0.05,
    max_epsilon=LONGEST,
    water_level=0.03,
    band=(0, 100),
    method="all-orders",
    subtraction="direct",
    max_change=np.inf,
)


class Earth(NamedTuple):
    """One short stack, or with a leading axis several."""

    data: np.ndarray
    answer: np.ndarray
    """The primaries, and the noise."""
    q: np.ndarray
    features: np.ndarray
    """`[trace, band, time]`: the logarithm of local power, against that of the whole trace."""


Loss = Callable[[Earth, jax.Array], jax.Array]
"""Of one earth and its epsilon `[trace, time]`."""


def earth(seed: int) -> Earth:
    """Gently dipping beds from 30 to 250 ms thick, with a Q from 25 to 100."""
    rng = np.random.default_rng(seed)
    beds = np.exp(rng.uniform(np.log(0.03), np.log(0.25), REFLECTORS))
    dips = 1 + np.outer(np.linspace(-1, 1, TRACES), rng.uniform(-0.05, 0.05, REFLECTORS))
    coefficients = rng.uniform(0.12, 0.35, REFLECTORS) * rng.choice([-1, 1], REFLECTORS)
    times = 0.08 + np.cumsum(beds * dips, 1)
    model = issjax.modelling.trace(coefficients, times, dt=DT, samples=SAMPLES, wavelet=SOURCE)

    q = np.exp(rng.uniform(np.log(25), np.log(100)))
    f = np.fft.rfftfreq(2 * SAMPLES, DT)
    absorb = np.fft.irfft(np.exp(-np.pi * np.outer(TIME, f) * (1 / q + 2j)))[:, :SAMPLES]
    data, primaries = np.asarray(model.data) @ absorb, np.asarray(model.primaries) @ absorb
    noise = NOISE * data.std() * rng.normal(size=data.shape)
    parts = data + noise, primaries + noise, q, features(data + noise)
    return Earth(*(np.asarray(x, np.float32) for x in parts))


def earths(seeds: range) -> Earth:
    return Earth(*map(np.stack, zip(*map(earth, seeds), strict=True)))


def features(data: np.ndarray) -> np.ndarray:
    f = np.fft.rfftfreq(2 * SAMPLES, DT)
    filters = np.exp(-((3 * (f / BANDS[:, None] - 1)) ** 2))
    bands = np.fft.irfft(np.fft.rfft(data, 2 * SAMPLES)[:, None] * filters)[..., :SAMPLES]
    power = gaussian_filter1d(bands**2, 0.02 / DT) / np.mean(data**2, -1)[:, None, None]
    return 1 + np.log10(power + 1e-5) / 2


class Network(eqx.Module):
    """From one trace's features to its epsilon, within the bounds whatever the weights."""

    layers: list[eqx.nn.Conv1d]

    def __init__(self, key: jax.Array, width: int = 12) -> None:
        shapes = (len(BANDS), width, 2), (width, width, 8), (width, 1, 4)
        self.layers = [
            eqx.nn.Conv1d(inputs, outputs, 5, dilation=dilation, padding="SAME", key=own)
            for (inputs, outputs, dilation), own in zip(
                shapes, jax.random.split(key, 3), strict=True
            )
        ]

    def __call__(self, x: jax.Array) -> jax.Array:
        for layer in self.layers[:-1]:
            x = jnp.tanh(layer(x))
        return SHORTEST * (LONGEST / SHORTEST) ** jax.nn.sigmoid(self.layers[-1](x)[0])


def error(one: Earth, epsilon: jax.Array) -> jax.Array:
    """Decibels left of the multiples' energy."""
    result = issjax.demultiple(one.data, parameters=KNOWN, q=one.q, epsilon=epsilon).primaries
    return 10 * jnp.log10(
        jnp.sum((result - one.answer) ** 2) / jnp.sum((one.data - one.answer) ** 2)
    )


def misfit(one: Earth, epsilon: jax.Array) -> jax.Array:
    return issjax.misfit(one.data, parameters=KNOWN, q=one.q, epsilon=epsilon)


def with_slope(loss: Loss) -> Callable[[Earth, jax.Array], tuple[np.ndarray, np.ndarray]]:
    """Each earth's loss, and its gradient in epsilon. One compiled program serves every use."""
    one = jax.jit(jax.value_and_grad(loss, 1))

    def each(many: Earth, epsilon: jax.Array) -> tuple[np.ndarray, np.ndarray]:
        values, slopes = zip(*map(one, map(Earth, *many), np.asarray(epsilon)), strict=True)
        return np.array(values), np.array(slopes)

    return each


@eqx.filter_jit
def curves(network: Network, many: Earth) -> jax.Array:
    return jax.vmap(jax.vmap(network))(many.features)


def trained(judge: Callable, training: Earth) -> Network:
    optimizer = optax.chain(
        optax.clip_by_global_norm(1.0), optax.adam(optax.cosine_decay_schedule(0.01, STEPS))
    )

    @eqx.filter_jit
    def step(network: Network, state: optax.OptState, batch: Earth, slopes: jax.Array) -> tuple:
        gradient = eqx.filter_grad(lambda x: jnp.sum(curves(x, batch) * slopes))(network)
        updates, state = optimizer.update(gradient, state)
        return eqx.apply_updates(network, updates), state

    network, rng = Network(jax.random.key(0)), np.random.default_rng(0)
    state = optimizer.init(network)
    for _ in range(STEPS):
        chosen = rng.choice(TRAINING, BATCH, replace=False)
        batch = Earth(*(x[chosen] for x in training))
        network, state = step(network, state, batch, judge(batch, curves(network, batch))[1])
    return network


def best_constant(judge: Callable, training: Earth) -> float:
    ones, grid = np.ones_like(training.data), np.geomspace(SHORTEST, LONGEST, 11).tolist()
    return min(grid, key=lambda epsilon: judge(training, epsilon * ones)[0].mean())


def automatic(one: Earth) -> float:
    """The job with the same wavelet, gain and Q, and all else left to it."""
    result = issjax.demultiple(one.data, dt=DT, wavelet=SOURCE, gain=0, q=float(one.q))
    return residual_db(result.primaries, one.data, one.answer)


def through_the_command(one: Earth, epsilon: np.ndarray) -> float:
    with tempfile.TemporaryDirectory() as name:
        data, run, out = (str(Path(name, x)) for x in ("in.sgy", "run.toml", "out.sgy"))
        issjax.io.write(data, one.data, dt=DT)
        KNOWN.changed(q=one.q, epsilon=epsilon).save(run)
        with contextlib.suppress(SystemExit):
            command(["demultiple", data, out, "--parameters", run])
        return residual_db(issjax.io.read(out).data, one.data, one.answer)


def main() -> None:
    training, unseen = earths(range(TRAINING)), earths(range(TRAINING, TRAINING + UNSEEN))
    judges = {"with primaries": with_slope(error), "without": with_slope(misfit)}
    epsilons = {}
    for name, judge in judges.items():
        constant = best_constant(judge, training)
        epsilons[f"constant, {name}"] = np.full_like(unseen.data, constant)
        epsilons[f"network, {name}"] = np.asarray(curves(trained(judge, training), unseen))
    scores = {name: judges["with primaries"](unseen, x)[0] for name, x in epsilons.items()}
    scores["automatic job"] = np.array([automatic(one) for one in map(Earth, *unseen)])
    medians = {name: f"{1e3 * np.median(x):.0f} ms" for name, x in epsilons.items()}
    rows = [
        (name, decibels(left.mean()), decibels(left.max()), medians.get(name, ""))
        for name, left in scores.items()
    ]
    table("network", ("epsilon", "mean left", "worst", "median epsilon"), rows)

    first = Earth(*(x[0] for x in unseen))
    left = through_the_command(first, epsilons["network, without"][0])
    print(f"first earth: {left:.2f} dB by the command, {scores['network, without'][0]:.2f} in JAX")

    figure = Figure(figsize=(11, 9), layout="constrained")
    trace, curve, score = figure.subplots(3)
    trace.plot(TIME, first.data[0], color="black", lw=0.8, label="data")
    trace.plot(TIME, (first.data - first.answer)[0], color="C1", lw=0.8, label="multiples")
    trace.set(title=f"a trace of an unseen earth, with a Q of {first.q:.0f}", xlim=TIME[[0, -1]])
    styles = ["C0:", "C0-", "C3:", "C3-", "k--"]
    for (name, left), style in zip(scores.items(), styles, strict=True):
        score.plot(np.arange(UNSEEN) + 1, left, style, marker="o", label=name)
        if name in epsilons:
            curve.plot(TIME, 1e3 * epsilons[name][0, 0], style)
    curve.set(xlabel="time (s)", ylabel="epsilon (ms)", xlim=TIME[[0, -1]])
    score.set(xlabel="unseen earth", ylabel="multiples left (dB)")
    trace.legend()
    figure.legend(*score.get_legend_handles_labels(), loc="outside lower center", ncols=5)
    save(figure, "network")


if __name__ == "__main__":
    main()
