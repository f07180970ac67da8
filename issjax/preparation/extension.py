"""Carrying data on past their ends, in time and along a line, so that filters meet no edge."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from issjax.arrays import irfft, matmul, ramp
from issjax.transforms.band import Band
from issjax.transforms.regularisation import moved_out

LINE_SPREADING = 0.5
"""A line source's amplitudes fall as time to this power."""


class Continuation(NamedTuple):
    """The ending for a record that puts the least energy where a later filter would lift it.

    An event cut short has energy at every frequency, the notches of ghosts and wavelet among
    them. So samples x are appended to the record d that minimise `sum penalty |D + X|^2` over
    frequency. With r the penalty's inverse transform, they solve `Toeplitz(r) x = -(r * d)`.
    """

    penalty: Array
    solver: Array

    @classmethod
    def of(cls, penalty: Array, band: Band, samples: int) -> "Continuation":
        """From `samples` to `band.samples`, given a positive `penalty` from 0 Hz to Nyquist."""
        lags = np.arange(band.samples - samples)
        correlation = irfft(penalty, band.size)
        return cls(penalty, jnp.linalg.inv(correlation[np.abs(lags[:, None] - lags)]))

    def __call__(self, traces: Float[Array, "*batch time"]) -> Float[Array, "*batch longer"]:
        size, samples = 2 * (len(self.penalty) - 1), traces.shape[-1]
        smeared = irfft(jnp.fft.rfft(traces, size) * self.penalty)
        ending = -matmul(smeared[..., samples : samples + len(self.solver)], self.solver)
        return jnp.concatenate([traces, ending], -1)


def with_margin(line: Float[Array, "shot receiver time"], margin: int, dx: float) -> Array:
    """`line` with `margin` fading stations at each end, under which the earth is taken to be flat.

    A new trace is a copy of the nearest recorded one that has its offset. An offset longer than
    the line is made by moving out the longest. `dx` is in samples of travel through the water.
    """
    count, last = len(line), len(line) - 1
    stations = np.arange(-margin, count + margin)
    shots, receivers = stations[:, None], stations[None, :]
    offset = np.abs(receivers - shots)
    leftward = receivers < shots

    # Slide each pair of stations along the line until both are on it.
    span = np.minimum(offset, last)
    left = np.clip(np.minimum(shots, receivers), 0, last - span)
    shot = np.where(leftward, left + span, left)
    receiver = np.where(leftward, left, left + span)
    recorded_row = shot * count + receiver

    # On a hyperbola, t^2 - x^2 is the same at the longest offset and at a longer one.
    longer = count + np.arange(2 * margin)
    moveout = jnp.asarray((last**2 - longer**2) * dx**2, line.dtype)
    longest = jnp.stack([line[0, last], line[last, 0]])  # rightward, then leftward
    copies = longest[:, None].repeat(len(longer), 1)
    beyond = moved_out(copies, moveout[None, :, None], LINE_SPREADING)
    invented_row = count**2 + leftward * len(longer) + (offset - count)

    rows = jnp.concatenate([line.reshape(count**2, -1), beyond.reshape(2 * len(longer), -1)])
    traces = rows[np.where(offset > last, invented_row, recorded_row)]
    from_end = np.minimum(stations, last - stations) + margin + 1
    fade = ramp(from_end / (margin + 1)).astype(line.dtype)
    return traces * (fade[:, None] * fade)[..., None]
