"""The series summed to all orders, by iteration.

For each output time t, solve `u = b + b * (L . (b corr (U . u)))` and keep `u(t)`. U passes
times up to `t - epsilon`, and L lags from epsilon on. The first iterate is `b + b3`; the limit
is Zhang and Slob's Marchenko multiple elimination.

Lines are summed this way, and traces whose deeper generators are left out. Other traces are
peeled, which is far quicker: see `arrivals`.
"""

from collections.abc import Callable
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float
from scipy.fft import next_fast_len

from issjax.arrays import irfft, power_of, ratio, resize
from issjax.series.gates import gated
from issjax.series.masks import Mask, Reach
from issjax.series.methods import Convergence

LARGEST_REFLECTION = 1.0
STAGES = 4
STAGE_CROWDING = 0.7
"""Under 1, so that later stages are shorter: their solves cost the most."""
SOLVES_PER_STAGE = 80
"""On one trace, fewer than this do not repay the compilation of another stage."""

Operator = Callable[[Array], Array]


def iterate(
    b: Array, added: Array, correlate: Operator, convolve: Operator, early: Array, late: Array
) -> Array:
    """One iteration on `added`, which is `u - b`. `early` is U, and `late` is L."""
    return convolve(late * correlate(early * (b + added)))


def clip_reflection(
    spectrum: Array, limit: Array | float = LARGEST_REFLECTION
) -> tuple[Array, Array]:
    """Limit a response to what an earth can reflect, and give the share of energy cut away.

    Noise lifted by deconvolution can pass that limit, and the iteration would then diverge.
    """
    power = power_of(spectrum)
    gain = jax.lax.rsqrt(jnp.maximum(power / limit**2, 1))
    return spectrum * gain, ratio(jnp.sum(power * (1 - gain**2)), jnp.sum(power))


def trace_operators(spectrum: Array, size: int, samples: int) -> tuple[Operator, Operator]:
    """Correlation and convolution with the trace whose `spectrum` is given on `size` samples."""

    def filtered(response: Array) -> Operator:
        return lambda x: irfft(response * jnp.fft.rfft(x, size), size)[:samples]

    return filtered(spectrum.conj()), filtered(spectrum)


def stages(samples: int, reach: Reach, fewest: int) -> list[tuple[np.ndarray, int]]:
    """The solves' output times in runs, each with the length of record that it needs."""
    times = np.arange(0, samples + reach.stride, reach.stride)
    too_early = 2 * reach.first // reach.stride  # for any multiple to have arrived
    times = times[min(too_early, len(times) - 2) :]
    count = min(max(len(times) // fewest, 1), STAGES)
    shares = (np.arange(1, count) / count) ** STAGE_CROWDING
    ends = np.round(len(times) * shares).astype(int)
    return [(run, min(int(run[-1]) + reach.last, samples)) for run in np.split(times, ends)]


def blend(pieces: Array, first: int, samples: int) -> Array:
    """Interpolate between solves from time `first` on, each kept a stride either side."""
    stride = pieces.shape[-1] // 2
    share = (np.arange(stride) / stride).astype(pieces.dtype)
    joined = pieces[:-1, ..., stride:] * (1 - share) + pieces[1:, ..., :stride] * share
    joined = jnp.moveaxis(joined, 0, -2).reshape(*pieces.shape[1:-1], -1)
    return resize(joined, samples, start=-first)


def relative_change(last: Array, before: Array) -> Array:
    """Root-mean-square of `last - before` against that of `last`: a report, with no gradient."""
    last, before = jax.lax.stop_gradient((last, before))
    return jnp.sqrt(ratio(jnp.sum((last - before) ** 2), jnp.sum(last**2)))


def all_orders(
    b: Float[Array, " time"],
    generators: int,
    mask: Mask,
    iterations: int,
    gate: Array | None = None,
) -> tuple[Float[Array, " time"], Convergence]:
    """`u(t) - b(t)` for one trace whose first `generators` samples may reflect downward.

    A `gate` weighs those further. One solve serves a stride of output times, and starts from the
    solve before it.
    """
    n, size = len(b), next_fast_len(2 * len(b), real=True)
    spectrum, clipped = clip_reflection(jnp.fft.rfft(b, size))
    upward = downward = irfft(spectrum, size)
    if generators < n or gate is not None:
        shallow, _ = clip_reflection(jnp.fft.rfft(gated(upward[:n], gate)[:generators], size))
        downward = irfft(shallow, size)

    added, pieces, plan = b[:0], [], stages(n, mask.reach, SOLVES_PER_STAGE)
    for times, length in plan:
        correlate, _ = _shortened(downward, length)
        _, convolve = _shortened(upward, length)
        solve = partial(_solve, b[:length], correlate, convolve, mask, iterations)
        added, kept = jax.lax.scan(jax.checkpoint(solve), resize(added, length), times)
        pieces.append(kept)
    first_times, _ = plan[0]
    last, before = blend(jnp.concatenate(pieces), int(first_times[0]), n)
    return last, Convergence(relative_change(last, before), jax.lax.stop_gradient(clipped))


def _shortened(response: Array, samples: int) -> tuple[Operator, Operator]:
    """Operators on the first `samples`. Clipping gave `response` negative lags, at its end."""
    size = min(next_fast_len(2 * samples, real=True), len(response))
    lags = jnp.concatenate([response[:samples], response[samples - size :]])
    return trace_operators(jnp.fft.rfft(lags), size, samples)


def _solve(
    b: Array,
    correlate: Operator,
    convolve: Operator,
    mask: Mask,
    iterations: int,
    added: Array,
    time: Array,
) -> tuple[Array, Array]:
    """The new solution; then it and the iterate before it, a stride either side of `time`."""
    times, stride = np.arange(len(b)), mask.reach.stride
    early = mask(time, time - times).astype(b.dtype)
    late = mask(time, times).astype(b.dtype)

    def step(_: Array, pair: tuple[Array, Array]) -> tuple[Array, Array]:
        return iterate(b, pair[0], correlate, convolve, early, late), pair[0]

    pair = jax.lax.fori_loop(0, iterations, step, (added, added))
    padded = resize(jnp.stack(pair), len(b) + 3 * stride, start=-stride)
    return pair[0], jax.lax.dynamic_slice_in_dim(padded, time, 2 * stride, 1)
