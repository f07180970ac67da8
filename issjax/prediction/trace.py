"""Prediction on single traces: normal incidence, or a stack that stands in for it."""

from dataclasses import replace
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from issjax.arrays import as_traces, map_batches, peak, power_of, ratio, resize
from issjax.errors import InputError
from issjax.prediction.fallback import Fallback
from issjax.prediction.options import Options, check_settings, is_real
from issjax.prediction.recorded import as_recorded
from issjax.prediction.result import Prediction, deliver
from issjax.prediction.settings import Settings
from issjax.series.kernel import triple
from issjax.series.masks import hard_mask
from issjax.series.methods import REFLECTIVITY, Convergence, correction
from issjax.series.reflectivity import peeled_correction
from issjax.series.trace import TraceIntegrals
from issjax.sharding import on_own_rows
from issjax.transforms.band import Band
from issjax.transforms.wavelet import Deconvolution, wavelet_spectrum

SAMPLES_AT_ONCE = 2**15
"""Traces are batched up to this many samples, which keeps the kernel's arrays in the cache."""
LARGEST_SUM = 0.9


def b3(b1: Any, epsilon_samples: int) -> Array:
    """The papers' leading-order attenuator, with their sign and their hard mask.

    Sums `b1[i] b1[j] b1[k]` into sample `i - j + k`, over `i, k >= j + epsilon_samples`
    (Weglein, Gasparotto, Carvalho and Stolt, 1997). Nothing wraps round the trace's end.

    Args:
        b1: `[..., time]`, real or complex. A complex generator is not conjugated.
        epsilon_samples: a whole number, 1 or more.

    >>> b3([0.5, 0, 0.25, 0, 0], 1).round(5).tolist()[4]  # 0.25 x 0.5 x 0.25
    0.03125
    """
    b1 = jnp.asarray(b1)
    real = as_traces(jnp.abs(b1) if jnp.iscomplexobj(b1) else b1, "b1")
    if isinstance(epsilon_samples, jax.core.Tracer):
        raise InputError("epsilon_samples cannot be traced; use predict_1d with max_epsilon")
    whole = is_real(epsilon_samples) and float(epsilon_samples).is_integer()
    if not whole or epsilon_samples < 1:
        raise InputError(
            f"epsilon_samples must be a whole number, 1 or more, not {epsilon_samples}; "
            "predict_1d takes epsilon in seconds"
        )
    return _b3(b1 if jnp.iscomplexobj(b1) else real, int(epsilon_samples))


@partial(jax.jit, static_argnums=1)
def _b3(b1: Array, epsilon: int) -> Array:
    n, mask = b1.shape[-1], hard_mask(epsilon)
    rows = b1.reshape(-1, n)
    added = map_batches(lambda b: triple(b, b, b, mask), rows, size=SAMPLES_AT_ONCE // 2 // n)
    return added.reshape(b1.shape)


def predict_1d(
    data: Any,
    *,
    dt: float,
    epsilon: Any,
    method: str = "attenuator",
    wavelet: Any = None,
    band: Any = None,
    taper: Any = None,
    max_epsilon: float | None = None,
    order: int = 5,
    iterations: int = 2,
    generators: Any = None,
    water_level: Any = None,
    full_output: bool = False,
    gain: Any = None,
    q: Any = None,
    subevents: Any = None,
) -> Any:
    """Predict the internal multiples of each trace, so that `data - multiples` is the result.

    With `b` the deconvolved data and `T(a, g, c)` the sum of `a[i] g[j] c[k]` into sample
    `i - j + k` for i and k at least epsilon later than j, the methods predict minus:

    - "attenuator": `b3 = T(b, b, b)` (Weglein and others, 1997);
    - "series": `b3 + b5 + ...` up to `order` (Weglein and Gasparotto's patent);
    - "higher-order": `b3 + T(b, b3, b) + 2 T(b3, b, b)` (Ma and Weglein, 2014), whose
      last two terms come alone as "pip" and "ppi";
    - "eliminator": `T(b, F, b)` (Zou and Weglein, 2013);
    - "all-orders": the summed series, found by layer peeling.

    Args:
        data: `[..., time]`, without direct wave or surface multiples.
        dt: sample interval in seconds.
        epsilon: shortest two-way time between a generator and its subevents, in seconds: about
            the wavelet's length. An array that broadcasts to `data` varies it with trace and
            generator time ("all-orders" reads it at the output time).
        method: see above.
        wavelet: odd length, middle sample at time zero, true amplitude: the data are this
            convolved with the reflection response. None means already deconvolved.
            An array `[..., lag]` gives each trace its own.
        band: `(low, high)` in hertz. By default, the wavelet's band unless it is traced.
        taper: width in seconds of the mask's ramp, centred on epsilon. Default epsilon; 0 is hard.
        max_epsilon: static bound on a traced epsilon or taper, which are clipped to it.
        order: last term of "series".
        iterations: of "all-orders": the passes that bring a trace within what an earth can
            reflect. Very strong earths gain from more. If `generators` has a bottom, the series
            is iterated rather than peeled, this many times for each output time.
        generators: `(top, bottom)` in seconds, either of them None: only multiples that reflect
            downward between these times are predicted. Arrays `[...]` follow horizons from trace
            to trace. They may be traced.
        water_level: damping of the deconvolution, against the wavelet's peak amplitude.
            By default it follows each trace's noise.
        full_output: return a `Prediction`, whose status can be read under `jit` too.
        gain: P, if the data have been multiplied by t^P; or an array `[...]`, for each trace.
        q: the earth's quality factor, likewise. `wavelet` is then the source's. Gain and
            absorption are undone for the prediction, and put back on the multiples.
        subevents: `(top, bottom)` as for `generators`: only multiples that reflect upward
            between these times are predicted, and by "all-orders" only those of first order.

    Returns:
        The multiples, shaped like `data`. Where "all-orders" does not converge it falls back on
        more damping, and then on nearly the attenuator's multiples, scaled to fit the data. Outside
        `jit` it gives a `ConvergenceWarning`, as it does if the multiples make the data louder.

    >>> data = jnp.zeros(100).at[20].set(0.5).at[50].set(0.4)
    >>> multiples = predict_1d(data, dt=0.004, epsilon=0.02)
    >>> round(float(multiples[80]), 4)  # -0.4 x 0.5 x 0.4
    -0.08
    """
    data = as_traces(data, "data")
    options = Options(
        dt=dt,
        epsilon=epsilon,
        method=method,
        wavelet=wavelet,
        band=band,
        taper=taper,
        max_epsilon=max_epsilon,
        order=order,
        iterations=iterations,
        generators=generators,
        water_level=water_level,
        gain=gain,
        q=q,
        subevents=subevents,
    )
    settings = check_settings(data.shape, options, by_trace=True)
    prediction = as_recorded(predict_traces, data, settings, options)
    return deliver(prediction, data, settings, full_output, "traces")


def coarse_multiples(
    b: Array, epsilon: Array, taper: Array, energy: Array, settings: Settings
) -> tuple[Array, Convergence]:
    """The multiples of one deconvolved trace on the band's coarse axis."""
    if settings.method.name == REFLECTIVITY:
        top = settings.generators[0]  # above which there is only noise
        added, status = peeled_correction(b[top:], _source(settings, b), settings.method.iterations)
        added = resize(added, len(b), start=-top)
    else:
        mask, gates = settings.mask(epsilon, taper), settings.gates(b.dtype)
        integrals = TraceIntegrals(mask, energy, *settings.generators, gates)
        added, status = correction(settings.method, b, integrals)
    return -added, status


def _without_overshoot(b: Array, spectrum: Array, filters: Deconvolution, band: Band) -> Array:
    """`b`, unless filling its notch took it past what an earth reflects at 0 Hz.

    The filling lasts twice as long as the notch's own tail, and so doubles the sum of the trace.
    Under a very strong reflector peeling would have to clip that, and the plain filling is better.
    """
    plain = filters._replace(notch=jnp.repeat(filters.notch, 2)).causal_traces(spectrum, band)
    excess = jnp.abs(b.sum()) - LARGEST_SUM
    share = jnp.clip(ratio(excess, jnp.abs(b.sum() - plain.sum())), 0, 1)
    return b + share * (plain - b)


def _source(settings: Settings, like: Array) -> Array:
    """The wavelet's power against its peak, twice as densely as at the band's frequencies."""
    band = settings.band
    wavelet = jnp.asarray([1.0] if settings.wavelet is None else settings.wavelet, like.dtype)
    power = power_of(wavelet_spectrum(wavelet / peak(wavelet), 2 * band.size))
    return power[: band.coarse_size + 1] / power.max()


@jax.jit
def predict_traces(data: Array, settings: Settings) -> Prediction:
    band, batch = settings.band, data.shape[:-1]
    epsilon, taper = settings.for_traces(batch)
    own: dict[str, Any] = {"epsilon": epsilon.astype(data.dtype), "taper": taper.astype(data.dtype)}
    own["horizons"] = jax.tree.map(lambda x: jnp.broadcast_to(x, batch).ravel(), settings.horizons)
    if settings.wavelet is not None and settings.wavelet.ndim > 1:
        lags = settings.wavelet.shape[-1]
        own["wavelet"] = jnp.broadcast_to(settings.wavelet, (*batch, lags)).reshape(-1, lags)

    rows = on_own_rows(_predict_rows, settings, data.reshape(-1, band.samples), own)
    return jax.tree.map(lambda x: x.reshape(batch + x.shape[1:]), rows)


def _predict_rows(settings: Settings, traces: Array, own: dict[str, Any]) -> Prediction:
    def predict(trace: Array, values: dict[str, Any]) -> Prediction:
        return _predict_trace(trace, replace(settings, **values))

    return map_batches(predict, traces, own, size=SAMPLES_AT_ONCE // settings.band.coarse_samples)


def _predict_trace(trace: Array, settings: Settings) -> Prediction:
    """`settings` hold this trace's own values."""
    band, mask = settings.band, (settings.epsilon, settings.taper)
    is_deconvolved = settings.wavelet is None and band.is_full
    filters = settings.deconvolution(trace[None])
    spectrum = band.spectrum(settings.continued(trace[None])[0]) * filters.inverse
    fallback = None
    if settings.method.name == "all-orders":
        fallback = Fallback.of(spectrum[None], filters)
        filters, spectrum = fallback.filters, spectrum * fallback.factor

    if is_deconvolved:  # and so needs no transform, which would only add rounding
        b = trace * fallback.scale if fallback else trace
        multiples, status = coarse_multiples(b, *mask, jnp.ones((), trace.dtype), settings)
    else:
        b = filters.causal_traces(spectrum, band)
        if settings.method.name in ("all-orders", REFLECTIVITY):
            b = _without_overshoot(b, spectrum, filters, band)
        multiples, status = coarse_multiples(b, *mask, filters.energy, settings)
        multiples = band.traces(band.coarse_spectrum(multiples) * filters.wavelet)
    multiples = multiples[: band.samples]
    if fallback:
        return fallback.judged(multiples, status, trace)
    return Prediction.judged(multiples, status)
