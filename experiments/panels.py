"""Gathers side by side, on one grey scale."""

import numpy as np
from matplotlib.figure import Figure


def gather_panels(
    gathers: dict[str, np.ndarray], offsets: np.ndarray, dt: float, clip: float
) -> Figure:
    figure = Figure(figsize=(2.9 * len(gathers), 4.6), layout="constrained")
    panels = figure.subplots(1, len(gathers), sharey=True)
    for panel, (title, gather) in zip(panels, gathers.items(), strict=True):
        extent = offsets[0], offsets[-1], dt * gather.shape[1], 0
        panel.imshow(gather.T, "gray", aspect="auto", clim=(-clip, clip), extent=extent)
        panel.set(title=title, xlabel="offset (m)")
    panels[0].set(ylabel="time (s)")
    return figure
