"""From predicted multiples to those that are subtracted: matched if asked, and limited."""

import math
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from issjax.devices import namespace, on_devices
from issjax.geometries.base import Geometry
from issjax.geometries.panels import Panels
from issjax.matching import live_samples, multiple_probability, subtract
from issjax.matching.probability import DEFAULT_WINDOW
from issjax.matching.windows import over_area
from issjax.parameters import Parameters

SHAPING = "dt", "norm", "filter_length", "window", "quadrature", "drift"


def matched(
    parameters: Parameters,
    geometry: Geometry,
    piece: Panels,
    working: Any,
    cleaned: Any,
    multiples: Any,
    has_true_phase: bool,
) -> Any:
    """`multiples`, matched to `cleaned` where `working` is live. All are `[trace, time]`."""
    shaping = parameters.given(*SHAPING)
    if _is_areal(piece):
        shaping["window"] = over_area(shaping["window"])
        # Much of a cube lies near an edge or a hole, where a constant gain is biased by any trend.
        shaping.setdefault("drift", parameters.filter_length == 0)
    scales = parameters.given("damping", "sigma", "level")
    # The series gets polarity right, so a negative gain has found a primary.
    keep_polarity = has_true_phase and parameters.filter_length == 0 and not parameters.quadrature
    match = partial(_match, scales=scales, keep_polarity=keep_polarity, **shaping)
    return piece.collected(on_devices(match, *map(piece.laid_out, (cleaned, multiples, working))))


@partial(jax.jit, static_argnames=("keep_polarity", *SHAPING))
def _match(
    data: Array,
    multiples: Array,
    working: Array,
    scales: dict[str, Any],
    keep_polarity: bool,
    **shaping: Any,
) -> Array:
    result = subtract(data, multiples, live=live_samples(working), **shaping, **scales).multiples
    return jnp.where(jnp.sign(multiples) * result > 0, result, 0) if keep_polarity else result


def limited(multiples: Any, data: Any, share: float | None) -> Any:
    """`multiples`, scaled down on any trace of `data` that they would change by over `share`."""
    if share is None or share == math.inf:
        return multiples
    xp = namespace(multiples, data)
    # Squares of tiny or huge samples would leave float32's range.
    unit = xp.maximum(abs(data), abs(multiples)).max(-1, keepdims=True)
    unit = xp.where(unit > 0, unit, 1)
    energy = ((multiples / unit) ** 2).sum(-1, keepdims=True)
    allowed = share**2 * ((data / unit) ** 2).sum(-1, keepdims=True)
    too_much = energy > allowed
    return multiples * xp.sqrt(xp.where(too_much, allowed, 1) / xp.where(too_much, energy, 1))


def probability(geometry: Geometry, piece: Panels, cleaned: Any, multiples: Any) -> Any:
    """The multiples' share of the local energy, `[trace, time]`."""
    traces, samples = DEFAULT_WINDOW
    window = traces, samples * geometry.dt
    smoothing = over_area(window) if _is_areal(piece) else window
    share = partial(multiple_probability, dt=geometry.dt, window=smoothing)
    return piece.collected(on_devices(share, piece.laid_out(cleaned), piece.laid_out(multiples)))


def _is_areal(piece: Panels) -> bool:
    """Whether its rows are `[panel, inline, crossline]`."""
    return piece.rows.ndim == 3
