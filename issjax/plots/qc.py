"""Seismic sections, and the picture of what a run removed."""

import io
import math
import os
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.ticker import FuncFormatter, MaxNLocator
from numpy.typing import ArrayLike

from issjax.atomic import write_whole
from issjax.counting import thinned
from issjax.errors import InputError
from issjax.plots.shares import draw_arrivals, draw_generators

# Seconds, and the names of that time and of its reciprocal.
_UNITS = [(1.0, "s", "Hz"), (1e-3, "ms", "kHz"), (1e-6, "µs", "MHz"), (1e-9, "ns", "GHz")]
_COLOURS = {"Input": "0.6", "Result": "tab:blue", "Removed": "tab:red"}
GREYS = colormaps["gray_r"].resampled(255)
"""An odd number, or zero would lie between two, and rounding errors would show as streaks."""
FAINT = 4
"""A removed panel this many times weaker than the input gets a gain of its own."""
MOST_GAIN = 1000
LEAST_STATED = 1e-7
CLIP_SAMPLES = 2**18
MOST_AVERAGED = 256
"""Traces behind a curve or a spectrum."""


def percentile_clip(data: ArrayLike, percentile: float = 99.0) -> float:
    """The amplitude that `percentile` per cent of the non-zero samples lie within; 1 if none."""
    values = np.asarray(data).ravel()
    # An odd step, so as not to keep meeting the same samples of each trace.
    sizes = np.abs(values[:: values.size // CLIP_SAMPLES | 1].astype(float))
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
    labels: ArrayLike | None = None,
    xlabel: str = "Trace",
    title: str = "",
) -> AxesImage:
    """Draw [trace, time] in grey with time downwards, black at `clip` and white at `-clip`.

    `t0` is the first sample's time in seconds, and `x` the first and last traces' positions (by
    default their numbers, from 1). `labels` instead give each trace a number, in any order. Times
    are shown in s, ms, µs or ns, as suits the record.
    """
    data = np.atleast_2d(np.asarray(data, float))
    count, samples = data.shape
    clip = clip or percentile_clip(data)
    first, last = x or (1, count)
    half = (last - first) / max(count - 1, 1) / 2 or 0.5
    unit, name = _time_unit(samples * dt)
    top, bottom = (t0 - dt / 2) / unit, (t0 + (samples - 0.5) * dt) / unit
    axes.set_title(_printable(title), parse_math=False, usetex=False)
    axes.set(xlabel=xlabel, ylabel=f"Time ({name})")
    if x is None:
        axes.xaxis.set_major_locator(
            MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True, min_n_ticks=1)
        )
    if labels is not None:
        numbers = np.asarray(labels, float)

        def label(place: float, _: object) -> str:
            return f"{numbers[round(place) - 1]:.7g}" if 1 <= place <= count else ""

        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
        axes.xaxis.set_major_formatter(FuncFormatter(label))
    extent = (first - half, last + half, bottom, top)
    return axes.imshow(data.T, GREYS, vmin=-clip, vmax=clip, aspect="auto", extent=extent)


def qc_figure(
    data: ArrayLike,
    result: ArrayLike,
    dt: float,
    *,
    title: str = "",
    t0: float = 0.0,
    x: tuple[float, float] | None = None,
    labels: ArrayLike | None = None,
    xlabel: str = "Trace",
    generators: np.ndarray | None = None,
) -> Figure:
    """Input, result and their difference, above their mean amplitude spectra.

    Beside them stands the removed share of the energy by arrival time, and if `generators` gives a
    share for each sample, by generator time. A faint difference gets a gain, stated in its title.

    Example:
        >>> data = np.random.default_rng(0).normal(size=(20, 100))
        >>> [axes.get_title() for axes in qc_figure(data, 0.9 * data, 0.004).axes[:3]]
        ['Input', 'Result', 'Removed (1.0% of the energy), gain 5']
    """
    data, result = np.atleast_2d(np.asarray(data, float), np.asarray(result, float))
    if data.shape != result.shape or data.ndim != 2 or not data.size:
        raise InputError(
            f"input and result have shapes {data.shape} and {result.shape}; "
            "give one non-empty shape [trace, time]"
        )
    removed = data - result
    panels = {"Input": data, "Result": result, "Removed": removed}
    curves = ["Arriving"] if generators is None else ["Generated", "Arriving"]
    figure = Figure(figsize=(15, 9))
    figure.suptitle(_printable(title), parse_math=False, usetex=False)
    axes = _lay_out(figure, list(panels), curves)

    clip = percentile_clip(data)
    gain = display_gain(clip, removed)
    headings = {"Input": "Input", "Result": "Result", "Removed": removed_title(data, removed, gain)}
    for name, panel in panels.items():
        image = draw_section(
            axes[name],
            panel,
            dt,
            clip=clip / gain if name == "Removed" else clip,
            t0=t0,
            x=x,
            labels=labels,
            xlabel=xlabel,
            title=headings[name],
        )
        if name == "Input":
            figure.colorbar(image, axes["scale"], label="Amplitude")
        else:
            axes[name].set_ylabel("")
            axes[name].tick_params(labelleft=False)

    samples = data.shape[1]
    times = (t0 + dt * np.arange(samples)) / _time_unit(samples * dt)[0]
    draw_arrivals(
        axes["Arriving"], thinned(data, MOST_AVERAGED), thinned(removed, MOST_AVERAGED), times
    )
    if generators is not None:
        draw_generators(axes["Generated"], generators, times)
    for name in curves:
        axes[name].set_ylim(axes["Input"].get_ylim())
    _draw_spectra(axes["spectra"], panels, dt)
    return figure


def display_gain(clip: float, removed: np.ndarray) -> float:
    """1, or if `removed` is faint at `clip` the gain of 5, 10, 20, 50... that makes it plain."""
    weaker = clip / percentile_clip(removed) if removed.any() else 1
    if weaker < FAINT:
        return 1
    decade = 10 ** math.floor(math.log10(0.9 * weaker))
    gain = max(step * decade for step in (1, 2, 5) if step * decade <= 0.9 * weaker)
    return min(gain, MOST_GAIN)


def share_in_words(data: np.ndarray, removed: np.ndarray) -> str:
    """The removed share of the energy in per cent, with a digit that is not zero."""
    share = np.square(removed, dtype=float).sum() / (np.square(data, dtype=float).sum() or 1)
    if 0 < share < LEAST_STATED:
        return f"under {100 * LEAST_STATED:.5f}%"
    first_digit = np.format_float_positional(100 * share, 1, fractional=False, trim="-")
    return f"{share:.1%}" if share >= 0.005 else f"{first_digit}%"


def removed_title(data: np.ndarray, removed: np.ndarray, gain: float) -> str:
    title = f"Removed ({share_in_words(data, removed)} of the energy)"
    return title if gain == 1 else f"{title}, gain {gain:g}"


def _lay_out(figure: Figure, sections: list[str], curves: list[str]) -> dict[str, Axes]:
    """Fixed margins: solving for them would draw the whole figure twice."""
    widths = [4] * len(sections) + [1.1] * len(curves)
    margins: dict[str, Any] = {"left": 0.055, "right": 0.985, "top": 0.91, "bottom": 0.06}
    grid = figure.add_gridspec(
        2,
        len(widths),
        width_ratios=widths,
        height_ratios=[4, 1],
        wspace=0.07,
        hspace=0.2,
        **margins,
    )
    axes = {name: figure.add_subplot(grid[0, i]) for i, name in enumerate(sections)}
    axes["spectra"] = figure.add_subplot(grid[1, : len(sections)])
    axes |= {name: figure.add_subplot(grid[0, i]) for i, name in enumerate(curves, len(sections))}
    corner = grid[1, len(sections)].get_position(figure)
    axes["scale"] = figure.add_axes((corner.x0, corner.y0, 0.012, 0.9 * corner.height))
    return axes


def _time_unit(length: float) -> tuple[float, str]:
    """Seconds in the unit that suits a record of this `length`, and its name."""
    unit, name, _ = next((u for u in _UNITS if length >= 0.5 * u[0]), _UNITS[-1])
    return unit, name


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
    spectra = {name: np.fft.rfft(thinned(x, MOST_AVERAGED), length) for name, x in panels.items()}
    powers = {name: np.mean(np.abs(x) ** 2, 0) for name, x in spectra.items()}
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
