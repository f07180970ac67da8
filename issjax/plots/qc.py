"""Seismic sections, and the picture of what a run removed."""

import io
import os
import warnings
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from issjax.atomic import write_whole
from issjax.errors import InputError

# Seconds, and the names of that time and of its reciprocal.
_UNITS = [(1.0, "s", "Hz"), (1e-3, "ms", "kHz"), (1e-6, "µs", "MHz"), (1e-9, "ns", "GHz")]
_COLOURS = {"Input": "0.6", "Result": "tab:blue", "Removed": "tab:red"}


def percentile_clip(data: ArrayLike, percentile: float = 99.0) -> float:
    """The amplitude that `percentile` per cent of the non-zero samples lie within; 1 if none."""
    sizes = np.abs(np.asarray(data, float))
    # Mutes, and the numerical dust between modelled events, would pull the clip towards zero.
    sizes = sizes[np.isfinite(sizes)]
    sizes = sizes[sizes > 1e-6 * np.percentile(sizes, 99.9)] if sizes.size else sizes
    return float(np.percentile(sizes, percentile)) if sizes.size else 1.0


def draw_section(
    axes: Axes,
    data: ArrayLike,
    dt: float,
    *,
    clip: float | None = None,
    t0: float = 0.0,
    x: tuple[float, float] | None = None,
    xlabel: str = "Trace",
    title: str = "",
) -> AxesImage:
    """Draw [trace, time] in grey with time downwards, black at `clip` and white at `-clip`.

    `t0` is the first sample's time in seconds, and `x` the first and last traces' positions (by
    default their numbers, from 1). Times are shown in s, ms, µs or ns, as suits the record.
    """
    data = np.atleast_2d(np.asarray(data, float))
    count, samples = data.shape
    clip = clip or percentile_clip(data)
    first, last = x or (1, count)
    half = (last - first) / max(count - 1, 1) / 2 or 0.5
    unit, name, _ = next((u for u in _UNITS if samples * dt >= 0.5 * u[0]), _UNITS[-1])
    top, bottom = (t0 - dt / 2) / unit, (t0 + (samples - 0.5) * dt) / unit
    axes.set_title(_printable(title), parse_math=False, usetex=False)
    axes.set(xlabel=xlabel, ylabel=f"Time ({name})")
    if x is None:
        axes.xaxis.set_major_locator(
            MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True, min_n_ticks=1)
        )
    extent = (first - half, last + half, bottom, top)
    return axes.imshow(data.T, "gray_r", vmin=-clip, vmax=clip, aspect="auto", extent=extent)


def qc_figure(
    data: ArrayLike,
    result: ArrayLike,
    dt: float,
    *,
    title: str = "",
    t0: float = 0.0,
    x: tuple[float, float] | None = None,
    xlabel: str = "Trace",
) -> Figure:
    """Input, result and their difference at one clip, above their mean amplitude spectra.

    Example:
        >>> data = np.random.default_rng(0).normal(size=(20, 100))
        >>> [axes.get_title() for axes in qc_figure(data, 0.9 * data, 0.004).axes[:3]]
        ['Input', 'Result', 'Removed (1.0% of the energy)']
    """
    data, result = (np.atleast_2d(np.asarray(a, float)) for a in (data, result))
    if data.shape != result.shape or data.ndim != 2 or not data.size:
        raise InputError(
            f"input and result have shapes {data.shape} and {result.shape}; "
            "give one non-empty shape [trace, time]"
        )
    panels = {"Input": data, "Result": result, "Removed": data - result}
    share = np.sum(panels["Removed"] ** 2) / (np.sum(data**2) or 1)
    figure = Figure(figsize=(14, 9), layout="constrained")
    figure.suptitle(_printable(title), parse_math=False, usetex=False)
    axes = figure.subplot_mosaic([list(panels), ["spectra"] * 3], height_ratios=[4, 1])
    clip = percentile_clip(data)
    for name, panel in panels.items():
        heading = (
            f"{name} ({share:.{1 if share >= 0.005 else 3}%} of the energy)"
            if name == "Removed"
            else name
        )
        image = draw_section(
            axes[name], panel, dt, clip=clip, t0=t0, x=x, xlabel=xlabel, title=heading
        )
        if name != "Input":
            axes[name].set_ylabel("")
            axes[name].tick_params(labelleft=False)
    figure.colorbar(image, ax=axes["Removed"], label="Amplitude", aspect=40)
    _draw_spectra(axes["spectra"], panels, dt)
    return figure


def check_format(path: str | os.PathLike[str]) -> str:
    """The picture format that the name asks for. Call it before long work, to fail early."""
    form = Path(path).suffix[1:].lower() or "png"
    if form == "pgf" or form not in FigureCanvasBase.get_supported_filetypes():  # pgf runs TeX
        raise InputError(f"cannot draw {path} as {form!r}; end its name in .png, .pdf or .svg")
    return form


def save(figure: Figure, path: str | os.PathLike[str]) -> None:
    """Write the figure in the format of the name's suffix, whole or not at all."""
    picture = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a title in any script is no fault
        figure.savefig(picture, format=check_format(path), dpi=110)
    write_whole(path, picture.getvalue())


def _draw_spectra(axes: Axes, panels: dict[str, np.ndarray], dt: float) -> None:
    length = max(panels["Input"].shape[1], 16)
    powers = {name: np.mean(np.abs(np.fft.rfft(a, length)) ** 2, 0) for name, a in panels.items()}
    reference = powers["Input"].max() or 1
    unit, _, name = next((u for u in _UNITS if 0.5 / dt <= 2000 / u[0]), _UNITS[-1])
    frequencies = np.fft.rfftfreq(length, dt) * unit
    for label, power in powers.items():
        decibels = 10 * np.log10(power / reference + 1e-12)
        width = 2.5 if label == "Input" else 0.9  # the result lies almost on top of it
        axes.plot(frequencies, decibels, color=_COLOURS[label], linewidth=width, label=label)
    axes.set(xlabel=f"Frequency ({name})", ylabel="Amplitude (dB)")
    axes.set(xlim=(0, frequencies[-1]), ylim=(-70, 5))
    axes.grid(alpha=0.3)
    axes.legend(loc="upper right", ncols=3)


def _printable(text: str) -> str:
    """File names may hold control characters and undecodable bytes, which no font draws."""
    return "".join(c if c.isprintable() or c == "\n" else "?" for c in text)
