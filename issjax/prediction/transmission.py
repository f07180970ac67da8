"""Prediction on transmitted traces: the even terms of the series."""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy.fft import next_fast_len

from issjax.arrays import as_traces, map_batches
from issjax.errors import InputError
from issjax.prediction.fallback import Fallback
from issjax.prediction.options import Options, check_settings, is_real
from issjax.prediction.result import Prediction, deliver
from issjax.prediction.settings import Settings
from issjax.prediction.trace import SAMPLES_AT_ONCE
from issjax.series.all_orders import clip_reflection, trace_operators
from issjax.series.masks import Mask
from issjax.series.methods import Convergence

HIGHEST_ORDER = 200


def predict_transmission(
    transmitted: Any,
    reflected: Any,
    *,
    dt: float,
    epsilon: Any,
    order: int = 2,
    wavelet: Any = None,
    band: Any = None,
    taper: Any = None,
    max_epsilon: float | None = None,
    water_level: Any = None,
    full_output: bool = False,
) -> Any:
    """Predict the multiples in transmitted traces, so that `transmitted - multiples` is the result.

    These are the even terms of Weglein and Gasparotto's patent. With `b` the deconvolved
    reflection response and L the mask that passes lags from epsilon on, the multiples are
    `-v * transmitted`, where `v = L . (b corr (b + b * v))`. From `v = 0`, the first iterate
    is the second-order term, `b[i] b[j]` at lag `i - j`. Each further iterate adds two orders,
    and `1 + v` tends to the exact inverse of the transmission's coda.

    Args:
        transmitted: `[..., time]`, recorded beyond the last reflector. Its wavelet, units and
            time origin do not matter.
        reflected: `[..., time]`, the same medium's reflections, recorded on the source's side
            until after the last primary. It may differ from `transmitted` in length.
        dt: sample interval of both, in seconds.
        epsilon: shortest period of a multiple, in seconds: one value, or `[..., 1]` by trace.
        order: the last term, an even number.
        wavelet: that of `reflected`. It and the other arguments are as in `predict_1d`.

    Returns:
        The multiples, shaped like `transmitted`. Where `reflected` holds more than an earth can
        reflect they fall back as in `predict_1d`, with a `ConvergenceWarning` outside `jit`.

    >>> from issjax import modelling
    >>> earth = {"coefficients": [0.5, 0.4], "times": [0.1, 0.2], "dt": 0.004, "samples": 100}
    >>> transmitted, reflected = modelling.transmission(**earth).data, modelling.trace(**earth).data
    >>> multiples = predict_transmission(transmitted, reflected, dt=0.004, epsilon=0.02, order=12)
    >>> print(f"{transmitted[50]:.2f} {multiples[50]:.2f}")
    -0.42 -0.42
    """
    transmitted = as_traces(transmitted, "transmitted")
    reflected = as_traces(reflected, "reflected")
    if transmitted.shape[:-1] != reflected.shape[:-1]:
        raise InputError(
            f"transmitted has shape {transmitted.shape} and reflected {reflected.shape}; "
            "give one reflected trace for each transmitted trace"
        )
    if not is_real(order) or order not in range(2, HIGHEST_ORDER + 1, 2):
        raise InputError(f"order must be even, from 2 to {HIGHEST_ORDER}, not {order}")
    options = Options(
        dt=dt,
        epsilon=epsilon,
        wavelet=wavelet,
        band=band,
        taper=taper,
        max_epsilon=max_epsilon,
        water_level=water_level,
    )
    settings = check_settings(reflected.shape, options)
    if settings.epsilon.shape[-1] > 1 or settings.taper.shape[-1] > 1:
        raise InputError(
            "epsilon or taper varies with time, but one filter serves a whole transmitted trace; "
            "give one value, or epsilon[:, None] for one value a trace"
        )
    prediction = _predict(transmitted, reflected, settings, int(order))
    return deliver(
        prediction, transmitted, settings, full_output, "traces", "the transmission series"
    )


def _inverse_coda(b: Array, mask: Mask, order: int) -> tuple[Array, Convergence]:
    """The filter v. Like any finite sum it has no last change to judge."""
    n = len(b)
    size = next_fast_len(2 * n, real=True)
    spectrum, clipped = clip_reflection(jnp.fft.rfft(b, size))
    correlate, convolve = trace_operators(spectrum, size, n)
    late = mask(0, np.arange(n)).astype(b.dtype)
    v = jax.lax.fori_loop(
        0, order // 2, lambda _, v: late * correlate(b + convolve(v)), jnp.zeros_like(b)
    )
    return v, Convergence.exact()._replace(clipped=jax.lax.stop_gradient(clipped))


@partial(jax.jit, static_argnames="order")
def _predict(transmitted: Array, reflected: Array, settings: Settings, order: int) -> Prediction:
    band, batch, samples = settings.band, transmitted.shape[:-1], transmitted.shape[-1]
    size = next_fast_len(samples + band.samples, real=True)

    def predict(through: Array, back: Array, epsilon: Array, taper: Array) -> Prediction:
        filters = settings.deconvolution(back[None])
        spectrum = band.spectrum(settings.continued(back[None])[0]) * filters.inverse
        fallback = Fallback.of(spectrum[None], filters)
        b = band.coarse_traces(spectrum * fallback.factor)
        v, status = _inverse_coda(b, settings.mask(epsilon, taper), order)
        v = band.traces(band.coarse_spectrum(v)).astype(through.dtype)
        _, convolve = trace_operators(jnp.fft.rfft(v, size), size, samples)
        # The fallback expects all three subevents to have been scaled, and `through` was not.
        return fallback.judged(-convolve(through) * fallback.scale, status, through)

    traces = (x.reshape(-1, x.shape[-1]) for x in (transmitted, reflected))
    curves = (x.astype(reflected.dtype) for x in settings.for_traces(batch))
    rows = map_batches(predict, *traces, *curves, size=SAMPLES_AT_ONCE // band.samples)
    return jax.tree.map(lambda x: x.reshape(batch + x.shape[1:]), rows)
