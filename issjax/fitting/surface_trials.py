"""Trial predictions of surface multiples, each for the price of one inverse transform.

The sample is split into plane waves once. A trial wavelet then only scales each frequency of the
series' kernel b, and a trial ghost depth each vertical wavenumber.
"""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from issjax.arrays import map_batches, power_of
from issjax.counting import thinned
from issjax.fitting.model import Model
from issjax.prediction import Prediction
from issjax.preparation import surface
from issjax.preparation.arguments import as_depths
from issjax.preparation.domains import VerticalWaves

MOST_TRACES = 128
"""On which a trial is judged. Neighbours would repeat what these say."""
FLATTEST_SINE = 0.9
"""Earlier samples hold refractions and what is left of the direct wave, and are not judged."""
MOST_STRETCH = 0.2
"""Of a depth's logarithm. Trials treat its change to first order, which holds no further."""
NOTCH = 0.1
"""The size of `sin(q z)` under which a ghost has left too little to judge a depth by."""
RECORDS_AT_ONCE = 64


class SurfaceTrials:
    """Predicts on a few `rows` of `traces`, given any wavelet of the length of `wavelet`.

    The other arguments are those of `preparation.surface_multiples`.
    """

    def __init__(
        self,
        traces: np.ndarray,
        wavelet: np.ndarray,
        *,
        source_depth: float = 0.0,
        receiver_depth: float = 0.0,
        c0: float | None = None,
        radiation: str = "monopole",
        **geometry: Any,
    ) -> None:
        depths = as_depths(source_depth, receiver_depth)
        data, pulse = jnp.asarray(traces, jnp.float32), jnp.asarray(wavelet, jnp.float32)
        self._domain, offsets = surface.series_domain(data, depths, radiation, c0, **geometry)
        in_samples = np.array(depths, np.float32) / self._domain.unit
        self._tables = _tables(data, offsets, pulse, in_samples, self._domain, radiation)

        flat = traces.reshape(-1, traces.shape[-1])
        self._chosen = thinned(np.flatnonzero(flat.any(1)), MOST_TRACES)
        self.rows = self.rows_of(traces)
        distances = np.abs(np.asarray(offsets)).ravel()[self._chosen] / self._domain.unit
        live = np.maximum.accumulate(self.rows != 0, -1)
        steep = live & (distances[:, None] < FLATTEST_SINE * np.arange(1, flat.shape[-1] + 1))
        self.live = steep if steep.any() else live
        """The samples of `rows` on which a trial is judged."""

    def predict(self, model: Model) -> Prediction:
        """On `rows`, had the two ghosts been removed at the model's depths."""
        trial = model.wavelet.astype(np.float32), model.log_depths.astype(np.float32)
        multiples = self.rows_of(_multiples(*trial, *self._tables, self._domain))
        return Prediction(multiples, converged=True, change=0.0, clipped=0.0)

    def rows_of(self, traces: Any) -> np.ndarray:
        return np.asarray(traces).reshape(-1, traces.shape[-1])[self._chosen].astype(float)


@partial(jax.jit, static_argnames=("domain", "radiation"))
def _tables(
    data: Array,
    offsets: Array,
    wavelet: Array,
    depths: Array,
    domain: VerticalWaves,
    radiation: str,
) -> tuple[Any, ...]:
    continued = surface.continuation(wavelet, domain)
    waves = domain.map(lambda record, x: domain.to_waves(continued(record), x), data, offsets)
    offsets = offsets.reshape(len(waves), *data.shape[-len(domain.axes) : -1])
    to_surface = surface.surface_factor(depths.sum(), domain, radiation, waves.dtype)

    def sensitivity(q: Array, depth: Array) -> Array:
        """b goes as `1 / sin(q z)`, so `d ln b / d ln z` is `-q z cot(q z)`."""
        # Evanescent waves would overflow a sine, and carry nothing.
        angle = jax.lax.complex(q.real * depth, jnp.maximum(q.imag * depth, -1))
        sine = jnp.sin(angle)
        # The zero at q = 0 cancels against q, so only the later ones are damped.
        damping = NOTCH**2 * (angle.real > np.pi / 2) + 1e-20
        return -angle * jnp.cos(angle) * sine.conj() / (power_of(sine) + damping)

    sensitivities = tuple(map(sensitivity, domain.vertical_wavenumbers(waves.dtype), depths))
    return waves, offsets, to_surface, sensitivities, surface.usual_water_level(data, wavelet)


@partial(jax.jit, static_argnames="domain")
def _multiples(
    wavelet: Array,
    log_depths: Array,
    waves: Array,
    offsets: Array,
    to_surface: Array,
    sensitivities: tuple[Array, Array],
    water_level: Array,
    domain: VerticalWaves,
) -> Array:
    deeper = jnp.exp(log_depths[0] * sensitivities[0] + log_depths[1] * sensitivities[1])
    factor = to_surface * deeper * surface.inverse_wavelet(wavelet, domain, water_level)

    def predict(waves: Array, offsets: Array) -> Array:
        return domain.to_traces(surface.multiple_waves(waves, waves * factor), offsets)

    size = RECORDS_AT_ONCE if len(domain.axes) == 1 else 1
    return map_batches(predict, waves, offsets, size=size)
