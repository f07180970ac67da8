"""Prediction on a patch of shots, over an earth that may vary in both directions."""

from typing import Any

from jax.sharding import Mesh

from issjax.arrays import as_traces
from issjax.prediction.grid import Acquisition, predict_on_grid
from issjax.prediction.options import Options


def predict_3d(
    data: Any,
    *,
    dt: float,
    dx: float,
    dy: float,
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
    """Predict the internal multiples of a patch of shots; `data - multiples` is the result.

    A patch is a line whose waves have two wavenumbers: `q = sqrt(w^2 / c0^2 - kx^2 - ky^2)` in
    `B = 2 i sqrt(qs qg) D / W`, and every method carries over. Only waves that propagate are
    kept, and time grows as the cube of their number. Arguments not listed are `predict_2d`'s.

    Args:
        data: `[..., shot y, shot x, receiver y, receiver x, time]` from point sources, with a
            shot and a receiver at every station.
        dx, dy: distances between stations in metres.
        epsilon: as for a line, but the mask and its `taper` are shrunk to three quarters, so
            that layers barely epsilon thick keep their multiples.
        wavelet: a mirror r metres away would return it over `4 pi r`.
        extension: metres of stations to add on every side. By default about a Fresnel zone, and
            at most a fifth of a wide patch.

    Returns:
        The multiples, shaped like `data`. The highest frequencies, and the highest wavenumbers,
        are left out as far as each hold 0.1% of the wavelet's energy.

    >>> import jax
    >>> patch = jax.ShapeDtypeStruct((6, 8, 6, 8, 50), "float32")
    >>> options = dict(dt=0.008, dx=20, dy=20, c0=1500, epsilon=0.09)
    >>> jax.eval_shape(lambda data: predict_3d(data, **options), patch).shape
    (6, 8, 6, 8, 50)
    """
    data = as_traces(data, "data", ("shot y", "shot x", "receiver y", "receiver x", "time"))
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
        {"dy": dy, "dx": dx}, c0, source_depth, receiver_depth, extension, radiation, reference
    )
    return predict_on_grid(data, options, acquisition, compensate, mesh, full_output)
