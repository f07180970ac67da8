"""`all_orders` on a line or patch, where correlation and convolution also sum over stations.

For each output time t and each shot, solve `u = shot + B * (L . (B corr (U . u)))` and keep u(t).
L passes lags from epsilon on. U passes times up to `t - epsilon`, which leaves the primaries as
they were recorded. If it passes times up to `t + epsilon` instead, the event at t takes part in
its own correction, and its transmission loss is undone too.

The masks depend on time alone, so the iteration runs on waves as it would on stations, and each
frequency needs only those that propagate. Shots do not interact, so they are the last axis of
the fields here, `[time, wave, shot]`, and devices share them.
"""

from dataclasses import dataclass
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from issjax.arrays import einsum, ratio, resize
from issjax.counting import ceil_div, round_up
from issjax.series.all_orders import LARGEST_REFLECTION, blend, iterate, stages
from issjax.series.factorisations import share_above_one
from issjax.series.masks import Mask, Reach
from issjax.series.matrices import LANES, Frequencies, Parts, Waves, product, widened
from issjax.series.methods import Convergence

SOLVES_PER_STAGE = 15
"""Fewer than this do not repay the compilation of another stage."""
STEEP = 0.5
"""Epsilon grows by this share times the squared sine of a wave's angle. Steep waves disperse, and
a window as tight as the vertical one would cut through their primaries."""
CLIP_CLASSES = 2
"""The clip runs once, so it is not worth compiling for every size of matrix."""

Response = list[tuple[Frequencies, Array]]
"""Runs of frequencies, each with its real matrices `[[re, im], [-im, re]]`."""
Pair = tuple[Array, Array]
"""An iterate of what is added to the shots, and the iterate before it."""


@dataclass(frozen=True)
class March:
    """What is fixed about the solves, which go down the record a stride at a time."""

    waves: Waves
    reach: Reach
    iterations: int
    compensate: bool
    """Whether U passes the output time."""

    @property
    def stride(self) -> int:
        """A little under half of epsilon: blending then barely widens the mask's own ramp."""
        # Rounded twice, an epsilon of five samples would be solved at every one of them.
        epsilon = (self.reach.first + self.reach.last - 1) / 2
        return max(5 * self.reach.stride // 3, min(int(0.4 * epsilon), 2))

    @property
    def repeats(self) -> int:
        """Iterations a solve. A transmission loss is a longer geometric series than a multiple."""
        return 2 * self.iterations if self.compensate else self.iterations

    def stages(self, samples: int) -> list[tuple[np.ndarray, int]]:
        """The solves' output times in runs, each with the length of record that it needs."""
        # A multiple lies two gaps under the surface or more, and a weakened primary one.
        first = self.reach.first // 2 if self.compensate else self.reach.first
        beyond = self.reach.last + self.stride if self.compensate else self.stride + 1
        return stages(samples, Reach(first, beyond, self.stride), SOLVES_PER_STAGE)


def all_orders(
    shots: Float[Array, "time shot wave"],
    b: Float[Array, "time wave wave"],
    generators: Float[Array, "time wave wave"],
    mask: Mask,
    march: March,
) -> tuple[Float[Array, "time shot wave"], Convergence]:
    """`u(t) - shots(t)` for the response `b`, of which `generators` may reflect downward."""
    samples, count, n = shots.shape
    devices = march.waves.devices
    upward, clipped = _clip_reflection(b, march.waves)
    downward = None if generators is b else _clip_reflection(generators, march.waves)[0]

    def on_one_device(share: Array, operands: tuple[Array, Array | None, Mask]) -> list[Array]:
        return [x[None] for x in _march(share[0], *operands, march)]

    # Shots are dealt out in turn, so that each device has its share of every size class.
    dealt = resize(shots, round_up(count, devices), 1).reshape(samples, -1, devices, n)
    dealt = dealt.transpose(2, 0, 3, 1)
    added, energies = march.waves.shared(on_one_device, dealt, (upward, downward, mask))
    added = added.transpose(1, 3, 0, 2).reshape(samples, -1, n)[:, :count]
    moved, whole = jax.lax.stop_gradient(energies).sum(0)
    return added, Convergence(jnp.sqrt(ratio(moved, whole)), jax.lax.stop_gradient(clipped))


def shots_in_class(size: int, waves: int, shots: int) -> int:
    """How many of the `shots`' waves propagate where `size` of the receivers' `waves` do."""
    return min(round_up(ceil_div(size * shots, waves), LANES), shots)


def _march(
    shots: Array, upward: Array, downward: Array | None, mask: Mask, march: March
) -> tuple[Array, Array]:
    """What is added to `shots`; and the energies of one more iteration's change, and of it all.

    Each solve starts from the one before, so its change mostly shows the mask moving on.
    Convergence is therefore measured by repeating the last solve of each stage.
    """
    added, pieces, energies = shots[:0], [], jnp.zeros(2, shots.dtype)
    plan = march.stages(len(shots))
    for times, length in plan:
        up = _response(upward[:length], march.waves)
        down = up if downward is None else _response(downward[:length], march.waves)
        solve = jax.checkpoint(partial(_solve, shots[:length], up, down, mask, march))
        start = resize(added, length, 0)
        (added, before), kept = jax.lax.scan(solve, (start, start), np.append(times, times[-1]))
        pieces.append(kept[:-1])
        energies += jnp.stack([jnp.sum((added - before) ** 2), jnp.sum(added**2)])
    first_time = int(plan[0][0][0])
    joined = blend(jnp.moveaxis(jnp.concatenate(pieces), 1, -1), first_time, len(shots))
    return jnp.moveaxis(joined, -1, 0), energies


def _solve(
    shots: Array, up: Response, down: Response, mask: Mask, march: March, last: Pair, time: Array
) -> tuple[Pair, Array]:
    """The solution for one output `time`, from the `last`; and a stride of it either side."""
    times = np.arange(len(shots), dtype=shots.dtype)[:, None, None]
    stretch = (1 + STEEP * march.waves.typical_sines**2).astype(shots.dtype)[:, None]
    late = mask(time, times / stretch)
    if march.compensate:
        early = 1 - mask(time, times - time)
    else:
        early = mask(time, (time - times) / stretch)
    # Without the barrier XLA would evaluate the masks anew for every shot.
    early, late = jax.lax.optimization_barrier(
        (early.astype(shots.dtype), late.astype(shots.dtype))
    )
    correlate = partial(_filtered, down, "fab,fbs->fas")
    convolve = partial(_filtered, up, "fab,fas->fbs")

    def step(_: Array, pair: Pair) -> Pair:
        return iterate(shots, pair[0], correlate, convolve, early, late), pair[0]

    pair = jax.lax.fori_loop(0, march.repeats, step, last)
    around = jnp.clip(time + np.arange(-march.stride, march.stride), 0, len(shots) - 1)
    return pair, pair[0][around]


def _response(traces: Array, waves: Waves) -> Response:
    """A complex product as one real one, whose transpose is the adjoint."""
    response = []
    for group in waves.classes(2 * len(traces)):
        real, imag = group.spectra(traces[:, : group.size, : group.size])
        response.append((group, jnp.block([[real, imag], [-imag, real]])))
    return response


def _filtered(response: Response, indices: str, field: Array) -> Array:
    """Each shot of `field` convolved with the `response` or correlated, as the `indices` say.

    That is three matrix products for each run of frequencies, with nothing between them.
    """
    samples, waves, shots = field.shape
    total = jnp.zeros_like(field)
    for group, matrices in response:
        size, count = group.size, shots_in_class(group.size, waves, shots)
        forward, inverse = group.paired_tables(samples, field.dtype)
        spectra = einsum("ft,tx->fx", forward, field[:, :size, :count].reshape(samples, -1))
        spectra = einsum(indices, matrices, spectra.reshape(-1, 2 * size, count))
        traces = einsum("tf,fx->tx", inverse, spectra.reshape(-1, size * count))
        total += widened(traces.reshape(samples, size, count), field.shape)
    return total


def _clip_reflection(b: Array, waves: Waves) -> tuple[Array, Array]:
    """Limit each frequency's singular values to what an earth can reflect; the share cut away."""
    limited = b
    for group in waves.classes(2 * len(b), CLIP_CLASSES):
        parts = group.spectra(b[:, : group.size, : group.size])
        power = product("fab,fac->fcb", parts, parts, True).joined() / LARGEST_REFLECTION**2
        excess = product("fab,fbc->fac", parts, Parts.of(jax.vmap(share_above_one)(power)))
        limited -= widened(group.traces(excess, len(b)), b.shape)
    return limited, ratio(jnp.sum(b**2 - limited**2), jnp.sum(b**2))
