"""Gain and absorption: taken off before the prediction, and put back on the multiples.

A delivered trace is `d = g(t) exp(-pi f t / Q) W(f) b`, and the series needs the reflection
response b. Left in, gain and absorption misweigh a multiple's three subevents. Absorption's
dispersion is left in: its phase is linear in time, and so cancels in `t_i - t_j + t_k`.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy.fft import next_fast_len
from scipy.interpolate import CubicSpline

from issjax.arrays import as_traces, irfft, is_concrete, peak, power_of, ramp, require_positive
from issjax.errors import InputError
from issjax.transforms.wavelet import as_wavelets, wavelet_spectrum

KNOTS = 14
"""Times at which absorption's filter is exact. A spline through them is good to about 0.3%."""
USUAL_NOISE = 0.02
LARGEST_LIFT = 1e4
"""Beyond this, undoing absorption would only lift the rounding of single precision."""
LARGEST_POWER = 6.0
LEAST_Q = 5.0
LEVEL_PERIODS, LEVEL_SECONDS = 4, 0.1
"""The gain t^P would vanish at time zero, so it is level for the shorter of these times."""
MUTE_WATER_LEVEL = 0.05
"""Of the deconvolution in which the noise ahead of the first arrival is muted."""

Filter = Callable[[Array], Array]
"""From a time in seconds to a real frequency response."""


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Recording:
    """What gain and absorption did to the traces. A pytree, made by `Recording.of`.

    >>> recording = Recording.of(256, dt=0.004, gain=1.5, q=100)
    >>> pulse = jnp.exp(-(((jnp.arange(256) - 128) / 4) ** 2))
    >>> bool(jnp.abs(recording.undo(recording.apply(pulse)) - pulse).max() < 0.02)
    True
    """

    gain: Array
    """g(t), `[..., time]`."""
    q: Array | None
    source: Array
    """The wavelet's amplitude spectrum, with a peak of 1."""
    noise: Array
    first_break: Array | None
    dt: float = field(metadata={"static": True})
    start: float = field(metadata={"static": True})

    @classmethod
    def of(
        cls,
        samples: int,
        *,
        dt: float,
        gain: Any = None,
        gain_curve: Any = None,
        q: Any = None,
        wavelet: Any = None,
        noise: Any = None,
        first_break: Any = None,
        start: float = 0.0,
    ) -> "Recording":
        """The recording of traces `samples` long. All but `dt` and `start` may be traced.

        `gain` and `q` `[...]` and `wavelet` `[..., lag]` may vary from trace to trace.

        Args:
            samples: of each trace.
            dt: sample interval in seconds.
            gain: P, if the data have been multiplied by t^P, with t in seconds.
            gain_curve: any further gain, as pairs of a time in seconds and decibels. It is
                linear between pairs and level beyond them.
            q: the earth's quality factor, from time zero on. None is no absorption.
            wavelet: the source before absorption and gain. Only its spectrum's shape is used.
            noise: the noise's amplitude spectrum against the signal's peak, at any one time.
                What absorption has pushed under it is not brought back. By default 0.02.
            first_break: a trace is taken to be noise until its envelope first reaches this share
                of its root-mean-square. By default all of it is used.
            start: time of the first sample, in seconds.
        """
        require_positive("dt", dt, "s")
        check_recording(gain, q, noise, first_break, by_trace=True)
        wavelet = None if wavelet is None else as_wavelets(wavelet)
        gain_curve = None if gain_curve is None else _check_curve(gain_curve)
        gain, q, first_break = map(_as_floats, (gain, q, first_break))
        noise = _as_floats(USUAL_NOISE if noise is None else noise)
        axis = samples, float(dt), float(start)
        curve, source = _curves(gain, gain_curve, wavelet, *axis)
        return cls(curve, q, source, noise, first_break, float(dt), float(start))

    def undo(self, data: Any) -> Array:
        """`data` [..., time] as if recorded with no gain or absorption, as far as noise allows.

        With `S = W exp(-pi f t / Q)` scaled to a peak of 1 at each time, the Wiener gain
        `S^2 / (S^2 + noise^2)` holds back what would be mostly noise.
        """
        return self._undone(self._checked(data))

    def apply(self, traces: Any) -> Array:
        """`traces` [..., time] with the absorption and then the gain put on them."""
        return self._applied(self._checked(traces))

    @jax.jit
    def _undone(self, data: Array) -> Array:
        traces = data / self.gain.astype(data.dtype)
        if self.q is not None:
            traces = self._filtered_by_output_time(traces, self._lift)
        if self.first_break is not None:
            traces = traces - self._noise_ahead(traces, data, self.first_break)
        return traces

    @jax.jit
    def _applied(self, traces: Array) -> Array:
        if self.q is not None:
            traces = self._filtered_by_input_time(traces, self._absorption)
        return traces * self.gain.astype(traces.dtype)

    def _checked(self, data: Any) -> Array:
        data = as_traces(data, "data")
        if data.shape[-1] != self._samples:
            raise InputError(
                f"the traces have {data.shape[-1]} samples, and this recording {self._samples}; "
                "make one for their length"
            )
        own = [self.gain.shape[:-1], self.source.shape[:-1], getattr(self.q, "shape", ())]
        for shape in own:
            sizes = zip(shape[::-1], data.shape[-2::-1], strict=False)
            if len(shape) >= data.ndim or any(size not in (1, full) for size, full in sizes):
                raise InputError(
                    f"gain, q or the wavelet is for {shape} traces, and the data have "
                    f"{data.shape[:-1]}; give one for all, or one for each"
                )
        return data

    @property
    def _samples(self) -> int:
        return self.gain.shape[-1]

    @property
    def _size(self) -> int:
        return _transform_size(self._samples)

    def _absorption(self, time: Array) -> Array:
        """`exp(-pi f t / Q)` at one time, `[..., frequency]`."""
        assert self.q is not None
        cycles = time * np.fft.rfftfreq(self._size, self.dt)
        return jnp.exp(-np.pi * cycles / self.q[..., None])

    def _lift(self, time: Array) -> Array:
        """The damped inverse of the absorption at one time."""
        kept = self._absorption(time)
        signal = (kept * self.source) ** 2
        floor = self.noise**2 * signal.max(-1, keepdims=True) + LARGEST_LIFT**-2
        return kept * self.source**2 / (signal + floor)

    def _filtered_by_output_time(self, traces: Array, response: Filter) -> Array:
        """Each output sample from the filter of its own time, one knot at a time to save memory."""
        spectrum = jnp.fft.rfft(traces, self._size)

        def add_knot(total: Array, knot: tuple[Array, Array]) -> tuple[Array, None]:
            time, share = knot
            filtered = irfft(spectrum * response(time).astype(traces.dtype), self._size)
            return total + share * filtered[..., : self._samples], None

        return jax.lax.scan(add_knot, jnp.zeros_like(traces), self._knots(traces.dtype))[0]

    def _filtered_by_input_time(self, traces: Array, response: Filter) -> Array:
        """Each input sample through the filter of its own time: the transpose of the above."""

        def add_knot(total: Array, knot: tuple[Array, Array]) -> tuple[Array, None]:
            time, share = knot
            spectrum = jnp.fft.rfft(share * traces, self._size)
            return total + spectrum * response(time).astype(traces.dtype), None

        nothing = jnp.fft.rfft(jnp.zeros_like(traces), self._size)
        spectrum, _ = jax.lax.scan(add_knot, nothing, self._knots(traces.dtype))
        return irfft(spectrum, self._size)[..., : self._samples]

    def _knots(self, dtype: Any) -> tuple[Array, Array]:
        """Each knot's time, and its share of every sample."""
        times = np.maximum(self.start + self.dt * knot_samples(self._samples), 0)
        return jnp.asarray(times, dtype), jnp.asarray(knot_shares(self._samples), dtype)

    def _noise_ahead(self, traces: Array, recorded: Array, first_break: Array) -> Array:
        """What `traces` hold before their first arrival.

        Undoing a gain lifts the noise there most, and the series would take it for a generator
        above every reflector. It is cut out after deconvolution, which spares the arrival's own
        early side lobes.
        """
        samples, size = traces.shape[-1], self._size
        recorded = jax.lax.stop_gradient(recorded) / peak(recorded, -1)
        quadrature = irfft(1j * jnp.fft.rfft(recorded, size), size)[..., :samples]
        envelope = recorded**2 + quadrature**2
        threshold = first_break**2 * envelope.mean(-1, keepdims=True)
        loudest_yet = jax.lax.cummax(envelope, envelope.ndim - 1)
        ahead = 1 - ramp(loudest_yet / (threshold + 1e-30))

        source = self.source.astype(traces.dtype)
        inverse = source**3 / (source**4 + MUTE_WATER_LEVEL**4)
        sharp = irfft(jnp.fft.rfft(traces, size) * inverse, size)[..., :samples]
        early = jax.lax.stop_gradient(ahead).astype(traces.dtype) * sharp
        return irfft(jnp.fft.rfft(early, size) * source, size)[..., :samples]


def _as_floats(value: Any) -> Any:
    return None if value is None else jnp.asarray(value, float)


@partial(jax.jit, static_argnums=(3, 4, 5))
def _curves(
    gain: Any, gain_curve: Any, wavelet: Any, samples: int, dt: float, start: float
) -> tuple[Array, Array]:
    """The gain `[..., time]`, and the wavelet's amplitude `[..., frequency]` with a peak of 1."""
    size = _transform_size(samples)
    frequencies = np.fft.rfftfreq(size, dt)
    source = jnp.ones(len(frequencies))
    if wavelet is not None:
        power = power_of(wavelet_spectrum(wavelet / peak(wavelet, -1), size))
        source = jnp.sqrt(power / power.max(-1, keepdims=True) + 1e-12)

    times = start + dt * np.arange(samples)
    curve = jnp.ones(samples)
    if gain is not None:
        period = jnp.sum(source**2, -1) / jnp.sum(source**2 * frequencies, -1)
        level = jnp.minimum(LEVEL_PERIODS * period, LEVEL_SECONDS)
        curve = jnp.maximum(times, level[..., None]) ** gain[..., None]
    if gain_curve is not None:
        knots, decibels = gain_curve.T
        curve = curve * 10 ** (jnp.interp(times, knots, decibels) / 20)
    return curve, source


def knot_samples(samples: int) -> np.ndarray:
    """Where the knots stand. They crowd the early times, while high frequencies still live."""
    return max(samples - 1, 1) * np.linspace(0, 1, KNOTS) ** 1.5


def knot_shares(samples: int) -> np.ndarray:
    """[knot, sample] weights that interpolate between the knots by a cubic spline."""
    return CubicSpline(knot_samples(samples), np.eye(KNOTS))(np.arange(samples)).T


def _transform_size(samples: int) -> int:
    """Room for the filters' tails, which must not wrap from the record's end to its start."""
    return 2 * next_fast_len(2 * samples // 3 + 32, real=True)


def check_recording(
    gain: Any, q: Any, noise: Any = None, first_break: Any = None, *, by_trace: bool = False
) -> None:
    single = {"noise": noise, "first_break": first_break}
    for name, value in (single if by_trace else single | {"gain": gain, "q": q}).items():
        if value is not None and (isinstance(value, str) or np.ndim(value)):
            raise InputError(f"{name} must be one number, not {value!r:.60}")
    powers, qualities = _known_numbers("gain", gain), _known_numbers("q", q)
    if (wrong := powers[~(abs(powers) <= LARGEST_POWER)]).size:
        raise InputError(
            f"gain is the power P of t^P, from -{LARGEST_POWER:g} to {LARGEST_POWER:g}, "
            f"not {wrong[0]:g}; it is usually 1 to 2"
        )
    if (wrong := qualities[~(qualities >= LEAST_Q)]).size:
        raise InputError(
            f"q must be {LEAST_Q:g} or more, not {wrong[0]:g}; rocks have about 50 to 300"
        )
    if noise is not None:
        require_positive("noise", noise)
    if first_break is not None and is_concrete(first_break) and not 0 <= first_break <= 1:
        raise InputError(f"first_break is a share, from 0 to 1, not {first_break:g}")


def _known_numbers(name: str, value: Any) -> np.ndarray:
    """All the numbers in `value`; none if it is absent or traced."""
    if value is None or not is_concrete(value):
        return np.zeros(0)
    if np.asarray(value).dtype.kind not in "fiu":
        raise InputError(f"{name} must be one number, or one for each trace, not {value!r:.60}")
    return np.ravel(value)


def _check_curve(values: Any) -> Array:
    """`values`, flat or in rows, as [pair, (time, decibels)]."""
    curve = as_traces(values, "gain_curve")
    in_pairs = curve.size % 2 == 0 and (curve.ndim == 1 or curve.shape[1:] == (2,))
    if not in_pairs:
        raise InputError(
            f"gain_curve has shape {curve.shape}; give pairs of a time in seconds and decibels"
        )
    if is_concrete(values) and np.any(np.diff(np.ravel(values)[::2]) <= 0):
        raise InputError(f"gain_curve's times must rise, and are {np.ravel(values)[::2]}")
    return curve.reshape(-1, 2)
