"""Prediction on a line of shots, over an earth that may vary along it."""

import warnings
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.sharding import Mesh

from issjax.arrays import as_traces, is_concrete, peak, power_of, require_positive
from issjax.counting import thinned
from issjax.errors import InputError, SamplingWarning
from issjax.prediction.result import Prediction, deliver
from issjax.prediction.settings import Options, Settings, check_settings, is_real
from issjax.series.line import LineIntegrals
from issjax.series.matrices import Waves
from issjax.series.methods import correction
from issjax.transforms.line import Line

NOISE_SHOTS = 16
"""Shots on which the noise is measured."""


def predict_2d(
    data: Any,
    *,
    dt: float,
    dx: float,
    c0: float,
    epsilon: Any,
    method: str = "attenuator",
    wavelet: Any = None,
    band: Any = None,
    taper: Any = None,
    max_epsilon: float | None = None,
    order: int = 5,
    iterations: int = 1,
    generators: Any = None,
    water_level: Any = None,
    source_depth: float = 0.0,
    receiver_depth: float = 0.0,
    mesh: Mesh | None = None,
    full_output: bool = False,
) -> Any:
    """Predict the internal multiples of a line of shots; `data - multiples` is the result.

    With `B = 2 i sqrt(qs qg) D(ks, kg, w) / W` migrated to pseudo-depth, each depth z reflects
    with a matrix `B_z`, and `b3 = sum_z S_z B_z^H S_z`, where `S_z` sums the matrices at least
    epsilon below z (Weglein and others, 1997). The "eliminator" is that of Zou, Ma and Weglein
    (2018). "all-orders" separates subevents by their recorded time instead, and gains from an
    epsilon half as large again where the layers are thick enough. Arguments not listed here are
    `predict_1d`'s.

    Args:
        data: `[..., shot, receiver, time]` from line sources, with a shot and a receiver at
            every station, and without direct wave, ghosts or surface multiples.
        dx: distance between stations in metres.
        c0: velocity at the stations in m/s.
        epsilon: vertical two-way time in seconds; an array varies it with time or between lines.
        wavelet: a mirror r metres away would return it times `-i/4 H0(2 w r / c0)`.
        source_depth, receiver_depth: in metres. Only their difference matters.
        mesh: devices that share the frequencies, or for "all-orders" the shots.

    Returns:
        The multiples, shaped like `data`. They are too weak near the ends of the line, where
        their subevents were not recorded.

    >>> from issjax.modelling import line, ricker
    >>> wavelet, stations = ricker(15, 0.008), 20.0 * np.arange(24)
    >>> options = dict(dt=0.008, c0=1500, wavelet=wavelet)
    >>> shots = line([(90, 0), (200, 2)], [0.3, -0.3], stations, samples=70, **options)
    >>> multiples = predict_2d(shots.data, dx=20, epsilon=0.07, **options)
    >>> int(multiples[12, 12].argmin()), int(shots.first_order[12, 12].argmin())
    (55, 55)
    """
    data = as_traces(data, "data", ("shot", "receiver", "time"))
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
    )
    settings, line = check_line(data.shape, options, dx, c0, source_depth, receiver_depth)
    _warn_of_aliasing(line)
    return deliver(predict_lines(data, settings, line, mesh), data, settings, full_output, "lines")


def check_line(
    shape: tuple[int, ...],
    options: Options,
    dx: float,
    c0: float,
    source_depth: float = 0.0,
    receiver_depth: float = 0.0,
) -> tuple[Settings, Line]:
    """The settings and the geometry for lines of `shape`."""
    dt = options.dt
    *batch, shots, receivers, samples = shape
    if shots != receivers or shots < 2:
        raise InputError(
            f"the line has {shots} shots and {receivers} receivers; give a shot and a receiver "
            "at each of two or more stations, with zeros for missing traces"
        )
    geometry = {"dx": dx, "c0": c0, "source_depth": source_depth, "receiver_depth": receiver_depth}
    for name, value in {**geometry, "dt": dt}.items():
        if not (is_concrete(value) and is_real(value)):
            raise InputError(f"{name} fixes array shapes; give one plain number, not traced")
    for name, value, unit in [("dt", dt, "s"), ("dx", dx, "m"), ("c0", c0, "m/s")]:
        require_positive(name, value, unit)
    drop = float(receiver_depth) - float(source_depth)
    if not (min(source_depth, receiver_depth) >= 0 and abs(drop) < c0 * samples * dt):
        raise InputError(
            f"source_depth is {source_depth:g} m and receiver_depth {receiver_depth:g} m; "
            "give depths of 0 or more that a wave travels between within the record"
        )
    # Scaling by flux is a filter, with tails that must not wrap round.
    padding = abs(drop) / c0 + samples * dt / 8
    settings = check_settings((*batch, 1, 1, samples), options, float(padding))
    return settings, Line(shots, float(dx), float(c0), drop, settings.band)


def _warn_of_aliasing(line: Line) -> None:
    """Steep waves matter little, so only those within 30 degrees of vertical count."""
    widest = line.c0 / line.band.high
    if line.dx > widest:
        warnings.warn(
            f"stations {line.dx:g} m apart alias waves at 30 degrees from "
            f"{line.c0 / line.dx:.3g} Hz, but the band reaches {line.band.high:.3g} Hz; "
            f"lower the band, or interpolate to {widest:.3g} m or less",
            SamplingWarning,
            stacklevel=3,
        )


def waves_of(line: Line, mesh: Mesh | None = None) -> Waves:
    low, high = 2 * np.pi * line.band.step * np.array([line.band.low, line.band.high])
    return Waves(line.cutoffs, float(low), float(high), mesh)


@partial(jax.jit, static_argnums=(2, 3))
def predict_lines(data: Array, settings: Settings, line: Line, mesh: Mesh | None) -> Prediction:
    band, batch = settings.band, data.shape[:-3]

    def predict(arrays: tuple[Array, ...]) -> Prediction:
        traces, epsilon, taper = arrays
        some = thinned(traces, NOISE_SHOTS)
        filters = settings.deconvolution(some.reshape(-1, band.samples))
        waves = line.to_waves(band.spectrum(settings.faded(traces)) * filters.inverse)
        # "all-orders" cuts through events, and a whitened event rings further than a recorded one.
        colour = _amplitudes(filters.wavelet) if settings.method.name == "all-orders" else 1
        b = jnp.moveaxis(filters.causal_traces(waves, band), -1, 0)
        shots = jnp.moveaxis(band.coarse_traces(waves * colour), -1, 0)
        mask = settings.mask(epsilon, taper)
        integrals = LineIntegrals(mask, waves_of(line, mesh), shots, *settings.generators)
        added, status = correction(settings.method, b, integrals)
        spectra = line.to_stations(band.coarse_spectrum(jnp.moveaxis(-added, 0, -1)))
        return Prediction.judged(band.traces(spectra * (filters.wavelet / colour)), status)

    curves = (x.astype(data.dtype) for x in settings.for_traces((*batch, 1, 1)))
    lines = jax.lax.map(predict, (data.reshape(-1, *data.shape[-3:]), *curves))
    return jax.tree.map(lambda x: x.reshape(batch + x.shape[1:]), lines)


def _amplitudes(spectrum: Array) -> Array:
    """An amplitude spectrum with a peak of 1, kept just clear of zero."""
    return jnp.sqrt(power_of(spectrum / peak(spectrum)) + 1e-6)
