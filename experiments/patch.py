"""Cross-dip: a line through a patch predicts its multiples at the wrong time, and the patch not."""

import numpy as np
from matplotlib.figure import Figure

import issjax
from experiments.figures import decibels, residual_db, save, table
from issjax.geometries.stations import line_source_data
from issjax.modelling import ricker
from issjax.modelling.dipping import patch
from issjax.plots import draw_section

DT, SAMPLES, SPACING, C0, COUNT = 0.008, 90, 30.0, 1500.0, 16
PLANES, COEFFICIENTS = [(120, 0, -5), (260, 2, 7)], [0.45, -0.45]
KNOWN = {"dt": DT, "c0": C0, "wavelet": np.asarray(ricker(11, DT))}
SERIES = {"dx": SPACING, "epsilon": 0.12, "method": "all-orders"}
CENTRE, MIDDLE = COUNT // 2, np.s_[COUNT // 2 - 2 : COUNT // 2 + 3]


def modelled(count: int = COUNT) -> tuple[np.ndarray, np.ndarray]:
    """Data and primaries, `[shot y, shot x, receiver y, receiver x, time]`."""
    along = SPACING * (np.arange(count) - count // 2)
    stations = along + 1j * along[:, None]
    model = patch(PLANES, COEFFICIENTS, stations.ravel(), samples=SAMPLES, **KNOWN)
    shape = *stations.shape, *stations.shape, SAMPLES
    return model.data.reshape(shape), model.primaries.reshape(shape)


def main() -> None:
    data, primaries = modelled()
    in_3d = data - np.asarray(issjax.predict_3d(data, dy=SPACING, **SERIES, **KNOWN))
    everywhere = {"3D": decibels(residual_db(in_3d, data, primaries)), "2D": ""}

    data, primaries, in_3d = (x[CENTRE, :, CENTRE] for x in (data, primaries, in_3d))
    multiples = issjax.predict_2d(line_source_data(data, DT, C0), **SERIES, **KNOWN)
    in_2d = data - line_source_data(np.asarray(multiples), DT, C0, undo=True)
    lines = {"data": data, "2D prediction": in_2d, "3D prediction": in_3d, "primaries": primaries}
    rows = []
    for name, overall in everywhere.items():
        parts = lines[f"{name} prediction"], data, primaries
        middle = residual_db(*(x[MIDDLE, MIDDLE] for x in parts))
        rows.append((name, overall, decibels(residual_db(*parts)), decibels(middle)))
    table("patch", ("prediction", "left at every trace", "the central line", "its middle"), rows)

    figure = Figure(figsize=(10, 4.2), layout="constrained")
    panels = figure.subplots(1, len(lines), sharey=True)
    clip, offsets = np.abs(data - primaries).max(), (-SPACING * CENTRE, SPACING * (CENTRE - 1))
    for panel, (title, line) in zip(panels, lines.items(), strict=True):
        draw_section(
            panel, line[CENTRE], DT, clip=clip, x=offsets, xlabel="Offset (m)", title=title
        )
        panel.label_outer()
    save(figure, "patch")


if __name__ == "__main__":
    main()
