"""Prediction on a line of shots, over an earth that may vary along it."""

from typing import Any

from jax.sharding import Mesh

from issjax.arrays import as_traces
from issjax.prediction.grid import Acquisition, predict_on_grid
from issjax.prediction.options import Options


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
    extension: float | None = None,
    radiation: str = "monopole",
    reference: Any = None,
    compensate: bool = False,
    gain: Any = None,
    q: Any = None,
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
        extension: metres of stations to add at each end, for the subevents that surface there.
            They continue the recorded dips. By default about a Fresnel zone, and at most a
            quarter of a long line. 0 is quicker, and leaves the multiples near the ends too weak.
        radiation: "dipole" if the sources are vertical forces, so that a plane wave's pressure
            is `W R / 2` rather than `W R / (2 i q)`.
        reference: `(depths, velocities)` of a smooth medium in which to find pseudo-depth, in
            place of `c0` throughout. "all-orders" uses it only to place `generators`.
        compensate: with "all-orders", also predict the primaries' transmission losses, so that
            `data - multiples` has each reflector at its own strength.

    Returns:
        The multiples, shaped like `data`. The highest frequencies, and the highest wavenumbers,
        are left out as far as each hold 0.03% of the wavelet's energy.

    >>> import numpy as np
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
        gain=gain,
        q=q,
    )
    acquisition = Acquisition(
        {"dx": dx}, c0, source_depth, receiver_depth, extension, radiation, reference
    )
    return predict_on_grid(data, options, acquisition, compensate, mesh, full_output)
