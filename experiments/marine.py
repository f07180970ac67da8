"""The whole marine chain on modelled data: ghosts, surface multiples, internal multiples.

Each figure is the error against the primaries, in decibels of the recorded data's own error.
With the wavelet unknown it is estimated from the surface multiples, and serves both series.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import issjax
from experiments.figures import residual_db, save
from issjax import fitting, modelling, preparation

DT, C0, BAND = 0.008, 1500.0, (0, 42)
WAVELET = modelling.ricker(14, DT)
DEPTHS = {"source_depth": 9.0, "receiver_depth": 12.0}
LAYERS = modelling.Layers([C0, 1800, 1600, 2100], [1000, 1900, 1100, 2000], [240, 170, 310])
OFFSETS, DX = np.arange(54.0, 1300, 18), 18.0
SERIES = {"epsilon": 0.08, "band": BAND, "water_level": 0.05}
"""Deghosting cannot restore the lowest frequencies, so the water level is raised."""
STATIONS = DX * np.arange(48)


def chain(
    recorded: np.ndarray, wavelet: Any, geometry: dict[str, Any], internal: Callable[..., Any]
) -> list[Any]:
    """The data after each step. Predictions are matched only if the wavelet is unknown."""
    sea = {"dt": DT, "c0": C0, "band": BAND, **DEPTHS, **geometry}
    deghosted, blind = preparation.deghost(recorded, **sea), wavelet is None
    if blind and "dx" in geometry:
        # A few shots, taken as gathers, cost far less than the whole line in every round.
        as_gathers = {**sea, "dx": None, "offsets": STATIONS - STATIONS[::16, None]}
        wavelet = fitting.estimate_surface_wavelet(deghosted[::16], **as_gathers)
    elif blind:
        wavelet = fitting.estimate_surface_wavelet(deghosted, **sea)

    def less(data: Any, multiples: Any) -> Any:
        if blind:
            return issjax.subtract(
                data, multiples, dt=DT, filter_length=0.016, window=None
            ).primaries
        return data - multiples

    below = less(deghosted, preparation.surface_multiples(deghosted, wavelet=wavelet, **sea))
    # An estimated wavelet's scale may be off, which matching mends, so no warning is wanted.
    options = SERIES | geometry | {"dt": DT, "wavelet": wavelet, "full_output": True}
    multiples = internal(below, **options).multiples
    return [deghosted, below, less(below, multiples)]


def main() -> None:
    cases = {
        "1D": (
            partial(modelling.trace, LAYERS.coefficients, LAYERS.times, samples=220),
            {},
            partial(issjax.predict_1d, method="all-orders"),
        ),
        "1.5D": (
            partial(modelling.gather, LAYERS, OFFSETS, samples=220, source="point"),
            {"offsets": OFFSETS, "source": "point"},
            partial(issjax.predict_15d, c0=C0, method="all-orders"),
        ),
        "2D": (
            partial(
                modelling.line, [(220, 1), (360, 3)], [0.4, -0.4], STATIONS, c0=C0, samples=130
            ),
            {"dx": DX},
            partial(issjax.predict_2d, c0=C0, **DEPTHS),
        ),
    }
    titles = "recorded", "deghosted", "less surface multiples", "less internal ones", "primaries"
    figure = Figure(figsize=(16, 10), layout="constrained")
    for row, name in zip(figure.subplots(3, 5, sharey="row"), cases, strict=True):
        modeller, geometry, internal = cases[name]
        model = modeller(dt=DT, wavelet=WAVELET, free_surface=True, ghosts=True, **DEPTHS)
        recorded, primaries = np.asarray(model.data), np.asarray(model.primaries)
        for label, wavelet in (("unknown", None), ("known", WAVELET)):
            steps = chain(recorded, wavelet, geometry, internal)
            figures = (f"{residual_db(step, recorded, primaries):+.1f}" for step in steps)
            print(f"{name}, wavelet {label}: {', '.join(figures)} dB")
        clip = 0.3 * np.abs(primaries).max()
        for panel, title, data in zip(row, titles, [recorded, *steps, primaries], strict=True):
            if data.ndim == 1:
                panel.plot(data, DT * np.arange(len(data)), color="black")
                panel.set(xlim=(-3 * clip, 3 * clip), ylim=(DT * len(data), 0))
            else:
                shot = data if data.ndim == 2 else data[len(data) // 2]
                extent = 0, len(shot), DT * shot.shape[1], 0
                panel.imshow(shot.T, "gray", aspect="auto", clim=(-clip, clip), extent=extent)
            panel.set(title=f"{name}: {title}")
    figure.supylabel("time (s)")
    save(figure, "marine")


if __name__ == "__main__":
    main()
