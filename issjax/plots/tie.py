"""A well's synthetics against its trace, with and without multiples, and the stretch between."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from issjax.fitting.well import Tie

MARGIN = 0.1
"""Of the log's length, shown above and below it."""
STRETCH_POINTS = 400


def tie_figure(tie: Tie, title: str) -> Figure:
    """Two panels of traces on one scale, above how far the log was moved and stretched."""
    figure = Figure(figsize=(12, 7.5), layout="constrained")
    figure.suptitle(title, parse_math=False)
    recorded, peeled, shift, stretch = figure.subplots(4, sharex=True, height_ratios=[3, 3, 1, 1])
    peeled.sharey(recorded)
    top, bottom = tie.row_times[[0, -1]]
    spare = MARGIN * (bottom - top)
    shown = (tie.times >= top - spare) & (tie.times <= bottom + spare)

    pairs = [
        (recorded, "With multiples", tie.with_multiples(), tie.before, "trace as recorded"),
        (peeled, "Without multiples", tie.synthetic, tie.after, "trace's reflectivity"),
    ]
    for axes, name, synthetic, trace, label in pairs:
        logged = np.where(tie.inside, synthetic, np.nan)
        axes.plot(tie.times[shown], logged[shown], color="0.65", linewidth=2.5, label="synthetic")
        axes.plot(tie.times[shown], trace[shown], color="tab:blue", linewidth=1, label=label)
        axes.set_title(f"{name}: correlation {tie.correlation(trace, synthetic):.2f}", loc="left")
        axes.set_ylabel("Amplitude")
        axes.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=2, frameon=False)
    _draw_stretch(shift, stretch, tie)

    below_gaps = np.flatnonzero(tie.log.after_gap)
    for axes in (recorded, peeled, shift, stretch):
        for row in below_gaps:
            axes.axvspan(*tie.row_times[row - 1 : row + 1], color="tab:orange", alpha=0.15, lw=0)
    stretch.set_xlim(top - spare, bottom + spare)
    stretch.set_xlabel(
        "Two-way time (s)" + "; gaps in the sonic are shaded" * bool(len(below_gaps))
    )
    _draw_depths(shift, tie)
    return figure


def _draw_stretch(shift: Axes, stretch: Axes, tie: Tie) -> None:
    """Against the check shots' times; without them against the sonic's, from the log's top."""
    log = tie.log
    own = np.linspace(log.times[0], log.times[-1], STRETCH_POINTS)
    tied = np.interp(own, log.times, tie.row_times)
    moved = tied - own if log.is_calibrated else tied - own - tied[0]
    shift.plot(tied, 1000 * moved, color="tab:red")
    shift.set_ylabel(f"From {'check shots' if log.is_calibrated else 'sonic'}\n(ms)", size="small")
    stretch.stairs(100 * (np.diff(tied) / np.diff(own) - 1), tied, color="tab:red", fill=True)
    stretch.set_ylabel("Stretch\n(%)", size="small")
    for axes in (shift, stretch):
        axes.axhline(0, color="0.5", linewidth=0.8)
        axes.set_ylim(min(axes.get_ylim()[0], -5), max(axes.get_ylim()[1], 5))


def _draw_depths(axes: Axes, tie: Tie) -> None:
    depth = tie.log.depth
    ticks = [x for x in MaxNLocator(10).tick_values(*depth[[0, -1]]) if depth[0] <= x <= depth[-1]]
    above = axes.secondary_xaxis("top")
    above.set_xticks(np.interp(ticks, depth, tie.row_times), [f"{x:g}" for x in ticks])
    above.set_xlabel("Depth along the hole (m)")
