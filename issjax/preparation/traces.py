"""Pan's preparation, trace by trace: top mute, spiking deconvolution and band-pass."""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float
from scipy.fft import next_fast_len

from issjax.arrays import as_traces, irfft, is_concrete, map_batches, peak, power_of, ramp
from issjax.errors import InputError
from issjax.preparation.arguments import as_frequencies, as_number, per_trace

DEFAULT_TAPER = 8  # samples
MOST_TAPS = 1024
MATRIX_ENTRIES_AT_ONCE = 2**20


def top_mute(
    data: Any,
    *,
    dt: float,
    time: Any,
    offsets: Any = None,
    velocity: Any = None,
    taper: float | None = None,
) -> Float[Array, "... time"]:
    """Zero everything before `time + |offset| / velocity`, such as the direct wave.

    Args:
        data: `[..., time]`, from time zero.
        dt: sample interval in seconds.
        time: seconds; one number, or an array that broadcasts over the leading axes.
        offsets: metres, broadcast likewise. Both may be traced.
        velocity: metres a second. Without it the mute is flat.
        taper: seconds over which the data then rise; by default 8 samples, and 0 is abrupt.

    >>> top_mute(jnp.ones((2, 4)), dt=0.1, time=0.1, offsets=[0, -200], velocity=2000, taper=0)
    Array([[0., 1., 1., 1.],
           [0., 0., 1., 1.]], dtype=float32)
    """
    data, dt = as_traces(data, "data"), as_number("dt", dt, "s")
    taper = DEFAULT_TAPER * dt if taper is None else as_number("taper", taper, "s", zero=True)
    if velocity is None:
        offsets, velocity = 0.0, 1.0
    elif offsets is None:
        raise InputError("a mute with a velocity needs offsets; give one a trace, in metres")
    elif is_concrete(velocity):
        velocity = as_number("velocity", velocity, "m/s")
    time, offsets = per_trace("time", time, data), per_trace("offsets", offsets, data)
    return _mute(data, time, offsets, velocity, dt, taper)


@partial(jax.jit, static_argnums=(4, 5))
def _mute(data: Array, time: Array, offsets: Array, speed: Array, dt: float, taper: float) -> Array:
    start = (time + jnp.abs(offsets) / speed) / dt
    since = jnp.arange(data.shape[-1], dtype=data.dtype) - start[..., None]
    # The margin keeps a sample that lies on the mute's edge, whatever the rounding.
    return data * (ramp(since * (dt / taper)) if taper else since > -1e-3)


def spiking_deconvolution(
    data: Any, *, dt: float, length: float, gap: float | None = None, prewhitening: float = 1e-3
) -> Float[Array, "... time"]:
    """Shorten a minimum-phase wavelet with each trace's own prediction-error filter.

    The result is `d(t) - sum_l f(l) d(t - gap - l)`, with the f that leaves the least energy
    (Peacock and Treitel, 1969). Multiples of a period under `gap + length` are weakened too.

    Args:
        data: `[..., time]`.
        dt: sample interval in seconds.
        length: of f, in seconds.
        gap: the prediction distance in seconds. The default, one sample, makes a spike.
        prewhitening: white noise assumed in the design, as a share of the trace's energy.

    >>> ringing = (-0.5) ** jnp.arange(40)
    >>> spike = spiking_deconvolution(ringing, dt=0.004, length=0.02)
    >>> float(spike[0]), bool(jnp.abs(spike[1:]).max() < 0.01)
    (1.0, True)
    """
    data, dt = as_traces(data, "data"), as_number("dt", dt, "s")
    taps = round(as_number("length", length, "s") / dt)
    lag = 1 if gap is None else round(as_number("gap", gap, "s") / dt)
    if not (1 <= taps <= MOST_TAPS and 1 <= lag <= data.shape[-1] - taps):
        raise InputError(
            f"length and gap make {taps} and {lag} samples of {dt:g} s; give seconds, so that each "
            f"is at least 1, length at most {MOST_TAPS}, and both fit the trace's {data.shape[-1]}"
        )
    return _prediction_error(data, taps, lag, as_number("prewhitening", prewhitening))


@partial(jax.jit, static_argnums=(1, 2))
def _prediction_error(data: Array, taps: int, gap: int, prewhitening: Array) -> Array:
    samples, lags = data.shape[-1], np.arange(taps)
    size = next_fast_len(samples + gap + taps, real=True)

    def deconvolve(trace: Array) -> Array:
        unit = peak(trace)
        spectrum = jnp.fft.rfft(trace / unit, size)
        correlation = irfft(power_of(spectrum), size)
        noise = jnp.where(correlation[0] > 0, prewhitening * correlation[0], 1)
        normal = correlation[np.abs(lags[:, None] - lags)] + noise * jnp.eye(taps, dtype=unit.dtype)
        predictor = jnp.pad(jnp.linalg.solve(normal, correlation[gap + lags]), (gap, 0))
        predicted = irfft(spectrum * jnp.fft.rfft(predictor, size), size)[:samples]
        return keep_mute(trace - unit * predicted, trace)

    rows = data.reshape(-1, samples)
    return map_batches(deconvolve, rows, size=MATRIX_ENTRIES_AT_ONCE // taps**2).reshape(data.shape)


def bandpass(data: Any, *, dt: float, corners: Any) -> Float[Array, "... time"]:
    """Filter `data` [..., time] at zero phase, with a trapezium whose four `corners` are in Hz.

    `dt` is in seconds. The filter has tails on both sides, so it smears the edge of a mute.

    >>> wave = jnp.cos(2 * jnp.pi * 15 * 0.004 * jnp.arange(500))
    >>> round(float(bandpass(wave, dt=0.004, corners=(10, 20, 60, 80))[250]), 2)
    0.5
    """
    data, dt = as_traces(data, "data"), as_number("dt", dt, "s")
    f1, f2, f3, f4 = as_frequencies("corners", corners, 4, dt)
    size = 2 * next_fast_len(data.shape[-1], real=True)
    f = np.fft.rfftfreq(size, dt)
    gain = np.interp(f, [f1, f2], [0, 1]) * np.interp(-f, [-f4, -f3], [0, 1])
    return _filtered(data, gain.astype(data.dtype))


@jax.jit
def _filtered(data: Array, gain: Array) -> Array:
    return irfft(jnp.fft.rfft(data, 2 * len(gain) - 2) * gain)[..., : data.shape[-1]]


def keep_mute(result: Array, data: Array) -> Array:
    """`result` of a causal step, exactly zero until each trace of `data` begins."""
    begun = data != 0
    late = jnp.arange(data.shape[-1]) >= jnp.argmax(begun, -1, keepdims=True)
    return jnp.where(late & begun.any(-1, keepdims=True), result, 0)
