"""The picture of what a run removed from a cube: an inline, a crossline and a map."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from issjax.plots.qc import _printable, display_gain, draw_section, percentile_clip, removed_title


class Slice(NamedTuple):
    data: np.ndarray  # [trace, time], with zeros in holes
    multiples: np.ndarray
    number: int  # of the line
    across: tuple[int, int]  # the numbers of the first and the last line that cross it


def cube_figure(
    inline: Slice,
    crossline: Slice,
    data: np.ndarray,
    multiples: np.ndarray,
    dt: float,
    *,
    t0: float = 0.0,
    title: str = "",
) -> Figure:
    """Two lines before and after at one clip, beside a map of the multiples' share.

    `data` and `multiples` are `[inline, crossline, time]`, from bins spread evenly over the cube.
    """
    figure = Figure(figsize=(16, 9), layout="constrained")
    figure.suptitle(_printable(title), parse_math=False, usetex=False)
    rows = [[f"{line} {stage}" for stage in ("input", "result", "removed")] for line in "IX"]
    axes = figure.subplot_mosaic([[*row, "map"] for row in rows], width_ratios=[1, 1, 1, 1.5])
    clip = percentile_clip(np.vstack([inline.data, crossline.data]))
    gain = display_gain(clip, np.vstack([inline.multiples, crossline.multiples]))
    lines = ("Inline", "Crossline", inline), ("Crossline", "Inline", crossline)
    for row, (name, across, line) in zip(rows, lines, strict=True):
        panels = line.data, line.data - line.multiples, line.multiples
        for key, panel, scale in zip(row, panels, (1, 1, gain), strict=True):
            heading = f"{name} {line.number}: {key[2:]}" + f", gain {scale:g}" * (scale != 1)
            panel = scale * panel
            draw_section(
                axes[key], panel, dt, clip=clip, t0=t0, x=line.across, xlabel=across, title=heading
            )
            axes[key].xaxis.set_major_locator(MaxNLocator(4, integer=True))
        for key in row[1:]:
            axes[key].set_ylabel("")
            axes[key].tick_params(labelleft=False)
    _draw_map(axes["map"], data, multiples, inline, crossline)
    return figure


def _draw_map(
    axes: Axes, data: np.ndarray, multiples: np.ndarray, inline: Slice, crossline: Slice
) -> None:
    energy = np.square(data, dtype=float).sum(-1)
    removed = np.square(multiples, dtype=float).sum(-1)
    percent = 100 * removed / np.where(energy > 0, energy, np.nan)  # holes show the grey behind
    extent = (*_edges(inline.across, data.shape[1]), *_edges(crossline.across, data.shape[0]))
    highest = np.nanpercentile(percent, 99) if energy.any() else 0
    image = axes.imshow(
        percent, "Oranges", vmin=0, vmax=highest or 1, origin="lower", aspect="auto", extent=extent
    )
    axes.set_facecolor("0.7")
    axes.axhline(inline.number, color="black", linewidth=1)
    axes.axvline(crossline.number, color="black", linewidth=1)
    axes.set(xlabel="Crossline", ylabel="Inline", title=removed_title(data, multiples, 1))
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    axes.figure.colorbar(image, ax=axes, label="Share of each trace's energy (%)", aspect=40)


def _edges(numbers: tuple[int, int], cells: int) -> tuple[float, float]:
    first, last = numbers
    half = (last - first) / max(cells - 1, 1) / 2 or 0.5
    return first - half, last + half
