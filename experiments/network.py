"""A small network reads the data and sets epsilon, and is trained through the prediction.

At each sample it sees the trace's local power in a few frequency bands, but not the time. It is
trained against the primaries of one earth and judged on another, beside the best constant.
"""

import jax
import jax.numpy as jnp
import numpy as np
import optax
from matplotlib.figure import Figure
from scipy.ndimage import gaussian_filter1d

from experiments.figures import residual_db, save
from experiments.learned_epsilon import BOUNDS, DT, GRID, SAMPLES, TIME, cleared, earth

BANDS = np.array([8, 16, 32, 64])
HIDDEN, STEPS = 16, 50

Weights = list[jax.Array]


def features(data: np.ndarray) -> np.ndarray:
    """[trace, time, band]: the logarithm of local power, against that of the whole trace."""
    f = np.fft.rfftfreq(2 * SAMPLES, DT)
    filters = np.exp(-((3 * (f / BANDS[:, None] - 1)) ** 2))
    bands = np.fft.irfft(np.fft.rfft(data, 2 * SAMPLES)[:, None] * filters)[..., :SAMPLES]
    power = gaussian_filter1d(bands**2, 0.05 / DT) / np.mean(data**2, -1)[:, None, None]
    return 1 + np.log10(power + 1e-3).swapaxes(1, 2)


def network(weights: Weights, inputs: jax.Array) -> jax.Array:
    """Epsilon [trace, time], within its bounds whatever the weights."""
    first, bias, second, level = weights
    share = jax.nn.sigmoid(jnp.tanh(inputs @ first + bias) @ second + level)
    return BOUNDS[0] * (BOUNDS[1] / BOUNDS[0]) ** share


def train(data: np.ndarray, primaries: np.ndarray) -> Weights:
    inputs, optimizer = features(data), optax.adam(optax.cosine_decay_schedule(0.05, STEPS))

    def loss(weights: Weights) -> jax.Array:
        return jnp.log(jnp.sum((cleared(data, network(weights, inputs)) - primaries) ** 2))

    @jax.jit
    def step(weights: Weights, state: optax.OptState) -> tuple[Weights, optax.OptState]:
        updates, state = optimizer.update(jax.grad(loss)(weights), state)
        return optax.apply_updates(weights, updates), state

    first = 0.5 * jax.random.normal(jax.random.key(0), (len(BANDS), HIDDEN))
    weights = [first, jnp.zeros(HIDDEN), jnp.zeros(HIDDEN), jnp.zeros(())]
    state = optimizer.init(weights)
    for _ in range(STEPS):
        weights, state = step(weights, state)
    return weights


def main() -> None:
    (data, primaries), (other, answer) = earth(0), earth(1, overburden=0.75)
    constants = [np.full(data.shape, epsilon) for epsilon in GRID]
    constant = min(constants, key=lambda x: residual_db(cleared(data, x), data, primaries))
    learned = network(train(data, primaries), features(other))

    figure = Figure(figsize=(11, 7), layout="constrained")
    curves, errors = figure.subplots(2, sharex=True)
    errors.plot(TIME, np.std(other - answer, 0), color="0.75", lw=2, label="multiples")
    for name, epsilon, colour in [("best constant", constant, "C0"), ("network", learned, "C3")]:
        result = cleared(other, epsilon)
        label = f"{name}: {residual_db(result, other, answer):.1f} dB"
        print(label)
        curves.plot(TIME, 1e3 * epsilon.T, color=colour, lw=0.7)
        errors.plot(TIME, np.std(result - answer, 0), color=colour, lw=1, label=label)
    curves.set(ylabel="epsilon (ms)", title="each trace of an earth not trained on")
    errors.set(ylabel="rms error", xlabel="time (s)")
    errors.legend()
    save(figure, "network")


if __name__ == "__main__":
    main()
