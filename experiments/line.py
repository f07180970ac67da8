"""A whole line over a dipping wedge: what extending its ends gains, and a reference medium."""

from typing import Any

import jax
import numpy as np
from matplotlib.figure import Figure

import issjax
from experiments.figures import decibels, residual_db, save, table
from issjax import modelling
from issjax.plots import draw_section

DT, SAMPLES, DX, C0 = 0.008, 160, 15.0, 1500.0
STATIONS = DX * np.arange(-40, 41)
PLANES, COEFFICIENTS = [(200, 0), (350, 4), (500, 0)], [0.45, -0.45, -0.05]
EPSILON = {"attenuator": 0.056, "eliminator": 0.056, "all-orders": 0.088}
PARTS = {"left at every trace": np.s_[..., :-6], "the middle 21 stations": np.s_[30:51, 30:51, :-6]}
KNOWN = {"dt": DT, "c0": C0, "wavelet": np.asarray(modelling.ricker(20, DT))}


def processed(model: modelling.Response, method: str, **options: Any) -> np.ndarray:
    data = np.asarray(model.data)
    options |= {"dx": DX, "epsilon": EPSILON[method], "method": method}
    return data - np.asarray(issjax.predict_2d(data, **options, **KNOWN))


def left(model: modelling.Response, result: np.ndarray) -> list[str]:
    data, primaries = np.asarray(model.data), np.asarray(model.primaries)
    return [decibels(residual_db(result[at], data[at], primaries[at])) for at in PARTS.values()]


def ends() -> None:
    model = modelling.line(PLANES, COEFFICIENTS, STATIONS, samples=SAMPLES, **KNOWN)
    extended, cut = processed(model, "all-orders"), processed(model, "all-orders", extension=0)
    results = {"`all-orders`": extended, "the same with `extension=0`": cut}
    results |= {f"`{x}`": processed(model, x) for x in ("eliminator", "attenuator")}
    rows = [(name, *left(model, result)) for name, result in results.items()]
    table("line", ("method", *PARTS), rows)

    sections = {
        "data": model.data,
        "ends not extended": cut,
        "ends extended (default)": extended,
        "true primaries": model.primaries,
    }
    figure = Figure(figsize=(10, 4.2), layout="constrained")
    panels = figure.subplots(1, len(sections), sharey=True)
    clip = 0.5 * np.abs(model.data - model.primaries).max()
    for panel, (title, line) in zip(panels, sections.items(), strict=True):
        zero_offset = np.diagonal(line).T
        ends = STATIONS[0], STATIONS[-1]
        draw_section(panel, zero_offset, DT, clip=clip, x=ends, xlabel="Position (m)", title=title)
        panel.label_outer()
    save(figure, "line")


def reference_medium() -> None:
    """Flat layers whose velocity rises with depth, so that one gather makes the whole line."""
    velocities, thicknesses = [1500, 1900, 2200, 2500], [150, 190, 330]
    layers = modelling.Layers(velocities, [1000, 2000, 900, 1500], thicknesses)
    record = {"dt": DT, "samples": SAMPLES, "wavelet": KNOWN["wavelet"], "source": "line"}
    gather = modelling.gather(layers, STATIONS - STATIONS[0], **record)
    apart = np.abs(np.arange(len(STATIONS))[:, None] - np.arange(len(STATIONS)))
    model = jax.tree.map(lambda part: np.asarray(part)[apart], gather)
    middles = np.cumsum(thicknesses) - np.array(thicknesses) / 2
    references = None, (middles, velocities[:-1])
    scores = [left(model, processed(model, "eliminator", reference=x))[0] for x in references]
    table("reference line", ("`c0` alone", "with the reference"), [scores])


def main() -> None:
    ends()
    reference_medium()


if __name__ == "__main__":
    main()
