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
from issjax.counting import ceil_div, round_up
from issjax.series.all_orders import LARGEST_REFLECTION, blend, iterate, stages
from issjax.series.factorisations import share_above_one
from issjax.series.masks import Mask
from issjax.series.matrices import Frequencies, Parts, Waves, product, widened
from issjax.series.methods import Convergence

SOLVES_PER_STAGE = 12
"""Fewer than this do not repay the compilation of another stage."""

Response = list[tuple[Frequencies, Parts]]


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
    dealt = resize(shots, round_up(n, devices), 1).reshape(samples, -1, devices, n)
    dealt = dealt.transpose(2, 0, 1, 3)
    operands = upward, None if generators is b else downward, mask
    added, energies = waves.shared(march, dealt, operands)
    change = jnp.sqrt(ratio(*jax.lax.stop_gradient(energies).sum(0)))
    added = added.transpose(1, 2, 0, 3).reshape(samples, -1, n)[:, :n]
    return added, Convergence(change, jax.lax.stop_gradient(clipped))


def _march(
    shots: Array, upward: Array, downward: Array | None, mask: Mask, waves: Waves, iterations: int
) -> tuple[Array, Array]:
    """What is added to `shots`; and the energies of one more iteration's change, and of it all.

    Each solve starts from the one before, so its change mostly shows the mask moving on.
    Convergence is therefore measured by repeating the last solve of each stage.
    """
    added, pieces, energies = shots[:0], [], jnp.zeros(2, shots.dtype)
    plan = stages(len(shots), mask.reach, SOLVES_PER_STAGE)
    for times, length in plan:
        up = _response(upward[:length], waves)
        down = up if downward is None else _response(downward[:length], waves)
        solve = partial(_solve, shots[:length], up, down, mask, waves.devices, iterations)
        added, (kept, measured) = jax.lax.scan(
            jax.checkpoint(solve), resize(added, length, 0), np.append(times, times[-1])
        )
        pieces.append(kept[:-1])
        energies += measured[-1]
    joined = blend(jnp.moveaxis(jnp.concatenate(pieces), 1, -1), int(plan[0][0][0]), len(shots))
    return jnp.moveaxis(joined, -1, 0), energies


def _solve(
    shots: Array,
    up: Response,
    down: Response,
    mask: Mask,
    devices: int,
    iterations: int,
    added: Array,
    time: Array,
) -> tuple[Array, tuple[Array, Array]]:
    times, stride = np.arange(len(shots))[:, None, None], mask.reach.stride
    early, late = (mask(time, lag).astype(shots.dtype) for lag in (time - times, times))
    correlate = partial(_filtered, down, devices, True)
    convolve = partial(_filtered, up, devices, False)

    def step(before: Array, _: None) -> tuple[Array, Array]:
        after = iterate(shots, before, correlate, convolve, early, late)
        return after, jnp.stack([jnp.sum((after - before) ** 2), jnp.sum(after**2)])

    added, energies = jax.lax.scan(step, added, length=iterations)
    around = jnp.clip(time + np.arange(-stride, stride), 0, len(shots) - 1)
    return added, (added[around], energies[-1])


def _response(traces: Array, waves: Waves) -> Response:
    groups = waves.classes(2 * len(traces))
    return [(group, group.spectra(traces[:, : group.size, : group.size])) for group in groups]


def _filtered(response: Response, devices: int, adjoint: bool, x: Array) -> Array:
    """Each shot of `x` convolved with the `response`, or correlated if `adjoint`."""
    total = jnp.zeros_like(x)
    for group, matrices in response:
        spectra = group.spectra(x[:, : ceil_div(group.size, devices), : group.size])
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
