"""`all_orders` on a line, where correlation and convolution also sum over stations.

The masks depend on time alone, so the iteration runs on the line's waves as it would on its
stations, and each frequency needs only those that propagate. Shots do not interact.
"""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from issjax.arrays import ratio, resize
from issjax.series.all_orders import LARGEST_REFLECTION, blend, iterate, relative_change
from issjax.series.factorisations import share_above_one
from issjax.series.masks import Mask, Reach
from issjax.series.matrices import Frequencies, Parts, Waves, product, widened
from issjax.series.methods import Convergence

STAGES = 4
SOLVES_PER_STAGE = 12
"""Fewer than this do not repay the compilation of another stage."""

Response = list[tuple[Frequencies, Parts]]


def stages(samples: int, reach: Reach) -> list[tuple[np.ndarray, int]]:
    """The solves' output times in runs, each with the length of record that it needs."""
    times = np.arange(0, samples + reach.stride, reach.stride)
    times = times[min(2 * reach.first // reach.stride, len(times) - 2) :]
    count = min(max(len(times) // SOLVES_PER_STAGE, 1), STAGES)
    ends = np.round(len(times) * (np.arange(1, count) / count) ** 0.7).astype(int)
    return [(run, min(int(run[-1]) + reach.last, samples)) for run in np.split(times, ends)]


def all_orders(
    shots: Float[Array, "time wave wave"],
    b: Float[Array, "time wave wave"],
    generators: Float[Array, "time wave wave"],
    mask: Mask,
    waves: Waves,
    iterations: int,
) -> tuple[Float[Array, "time wave wave"], Convergence]:
    """`u(t) - shots(t)` for the response `b`, of which `generators` may reflect downward."""
    (samples, n, _), devices = b.shape, waves.devices
    upward, clipped = _clip_reflection(b, waves)
    downward = upward if generators is b else _clip_reflection(generators, waves)[0]

    def march(share: Array, operands: tuple[Array, Array | None, Mask]) -> list[Array]:
        return [x[None] for x in _march(share[0], *operands, waves, iterations)]

    # Shots are dealt out in turn, so that each device has its share of every size class.
    dealt = resize(shots, n + -n % devices, 1).reshape(samples, -1, devices, n)
    dealt = dealt.transpose(2, 0, 1, 3)
    results = waves.shared(march, dealt, (upward, None if generators is b else downward, mask))
    last, before = (x.transpose(1, 2, 0, 3).reshape(samples, -1, n)[:, :n] for x in results)
    return last, Convergence(relative_change(last, before), jax.lax.stop_gradient(clipped))


def _march(
    b: Array, upward: Array, downward: Array | None, mask: Mask, waves: Waves, iterations: int
) -> list[Array]:
    """The last two iterates for the shots in `b`. Each solve starts from the one before."""
    added, pieces = b[:0], []
    plan = stages(len(b), mask.reach)
    for times, length in plan:
        up = _response(upward[:length], waves)
        down = up if downward is None else _response(downward[:length], waves)
        correlate = partial(_filtered, down, waves.devices, True)
        convolve = partial(_filtered, up, waves.devices, False)
        solve = partial(_solve, b[:length], correlate, convolve, mask, iterations)
        added, kept = jax.lax.scan(jax.checkpoint(solve), resize(added, length, 0), times)
        pieces.append(kept)
    joined = (
        blend(jnp.moveaxis(jnp.concatenate(x), 1, -1), len(b)) for x in zip(*pieces, strict=True)
    )
    return [resize(jnp.moveaxis(x, -1, 0), len(b), 0, -int(plan[0][0][0])) for x in joined]


def _solve(
    b: Array,
    correlate: partial,
    convolve: partial,
    mask: Mask,
    iterations: int,
    added: Array,
    time: Array,
) -> tuple[Array, list[Array]]:
    times, stride = np.arange(len(b))[:, None, None], mask.reach.stride
    early, late = (mask(time, lag).astype(b.dtype) for lag in (time - times, times))

    def around(x: Array) -> Array:
        return x[jnp.clip(time + np.arange(-stride, stride), 0, len(b) - 1)]

    def step(_: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
        return iterate(b, state[0], correlate, convolve, early, late), around(state[0])

    added, before = jax.lax.fori_loop(0, iterations, step, (added, around(added)))
    return added, [around(added), before]


def _response(traces: Array, waves: Waves) -> Response:
    groups = waves.classes(2 * len(traces))
    return [(group, group.spectra(traces[:, : group.size, : group.size])) for group in groups]


def _filtered(response: Response, devices: int, adjoint: bool, x: Array) -> Array:
    """Each shot of `x` convolved with the `response`, or correlated if `adjoint`."""
    total = jnp.zeros_like(x)
    for group, matrices in response:
        spectra = group.spectra(x[:, : -(-group.size // devices), : group.size])
        spectra = product("fsa,fba->fsb" if adjoint else "fsa,fab->fsb", spectra, matrices, adjoint)
        total += widened(group.traces(spectra, len(x)), x.shape)
    return total


def _clip_reflection(b: Array, waves: Waves) -> tuple[Array, Array]:
    """Limit each frequency's singular values to what an earth can reflect; the share cut away."""
    limited = b
    for group, parts in _response(b, waves):
        power = product("fab,fac->fcb", parts, parts, True).joined() / LARGEST_REFLECTION**2
        excess = product("fab,fbc->fac", parts, Parts.of(jax.vmap(share_above_one)(power)))
        limited -= widened(group.traces(excess, len(b)), b.shape)
    return limited, ratio(jnp.sum(b**2 - limited**2), jnp.sum(b**2))
