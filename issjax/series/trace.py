"""The depth integrals of one trace: a stacked trace, a plane wave or a wavenumber."""

from dataclasses import dataclass, field

import jax
import jax.numpy as jnp
from jax import Array

from issjax.arrays import resize
from issjax.series import kernel
from issjax.series.all_orders import all_orders
from issjax.series.arrivals import peeled_sum
from issjax.series.gates import Gates, gated
from issjax.series.masks import Mask
from issjax.series.methods import Convergence
from issjax.series.zigzag import zigzag

LEAST_TRANSMISSION = 0.1
TRANSMISSION_ITERATIONS = 8


@dataclass(frozen=True)
class TraceIntegrals:
    """`methods.Integrals` for a trace whose generators lie from sample `top` to `bottom`."""

    mask: Mask
    energy: Array
    """Sum of squares of a unit reflection in the deconvolved trace."""
    top: int
    bottom: int
    gates: Gates = field(default_factory=Gates)
    """Further limits, which may be traced."""

    def triple(self, a: Array, g: Array, c: Array) -> Array:
        below = self.gates.on_subevents(a)[self.top :]
        other = below if c is a else self.gates.on_subevents(c)[self.top :]
        generators = self.gates.on_generators(g)[self.top : self.bottom]
        return self._placed(kernel.triple(below, generators, other, self._mask))

    def either_side(self, a: Array, g: Array, c: Array) -> Array:
        return 2 * self.triple(a, g, c)

    def zigzag(self, b: Array, order: int) -> Array:
        g = resize(self.gates.on_generators(b)[self.top : self.bottom], len(b) - self.top)
        return self._placed(zigzag(self.gates.on_subevents(b)[self.top :], g, self._mask, order))

    def full_strength(self, b: Array) -> Array:
        """`F = b / (tau_above tau_below)`, where `tau = 1 - cumsum(b g)` and `g = b / tau_above`.

        tau is the two-way transmission. Band-limited data have no 0 Hz, so it is built from
        energy, and read half an epsilon clear of each event.
        """
        times = jnp.arange(len(b), dtype=b.dtype)
        half = self.mask.epsilon / 2

        def transmission(above: Array, at: Array) -> Array:
            tau = 1 - jnp.cumsum(b * b / above) / self.energy
            read = jax.scipy.ndimage.map_coordinates(jnp.append(1, tau), [at + 1], 1, "nearest")
            return jnp.maximum(read, LEAST_TRANSMISSION)

        above = jax.lax.fori_loop(
            0,
            TRANSMISSION_ITERATIONS,
            lambda _, above: transmission(above, times - jnp.maximum(half, 1)),
            jnp.ones_like(b),
        )
        return b / (above * transmission(above, times + half - 0.5))

    def summed(self, b: Array, iterations: int) -> tuple[Array, Convergence]:
        if self.gates.subevents is not None:
            return self._between_subevents(b, iterations)
        below, gate = gated(b, self.gates.below_top)[self.top :], self.gates.above_bottom
        if self.bottom < len(b) or gate is not None:
            # Peeling cannot leave the deeper generators out: only the iteration tells them apart.
            gate = None if gate is None else gate[self.top :]
            added, status = all_orders(below, self.bottom - self.top, self._mask, iterations, gate)
        else:
            added, status = peeled_sum(below, self._mask, iterations)
        return self._placed(added), status

    def _between_subevents(self, b: Array, iterations: int) -> tuple[Array, Convergence]:
        """The first-order multiples of gated subevents, from the peeled primaries.

        The higher terms cancel what the multiples make as subevents. A gate would leave some of
        those out, and their corrections in.
        """
        added, status = peeled_sum(b[self.top :], self._mask, iterations)
        primaries = self._placed(b[self.top :] + added)
        return self.triple(primaries, self.full_strength(primaries), primaries), status

    @property
    def _mask(self) -> Mask:
        return self.mask.below(self.top)

    def _placed(self, result: Array) -> Array:
        # Multiples keep their place when a trace is shifted, so nothing above the top is computed.
        return resize(result, len(result) + self.top, start=-self.top)
