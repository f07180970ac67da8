"""A well's synthetic against its trace, before and after the multiples are removed."""

import numpy as np
from matplotlib.figure import Figure


def tie_figure(
    times: np.ndarray,
    inside: np.ndarray,
    synthetic: np.ndarray,
    traces: dict[str, np.ndarray],
    title: str,
) -> Figure:
    """One panel for each of `traces`, by its title, all on one scale. `inside` marks the log."""
    figure = Figure(figsize=(11, 1 + 2.2 * len(traces)), layout="constrained")
    panels = figure.subplots(len(traces), sharex=True, sharey=True, squeeze=False)[:, 0]
    shown = np.where(inside, synthetic, np.nan)
    for panel, (name, trace) in zip(panels, traces.items(), strict=True):
        panel.plot(times, shown, color="0.65", linewidth=2.5, label="the log's primaries")
        panel.plot(times, trace, color="tab:blue", linewidth=1, label="the trace")
        panel.set_title(name, loc="left")
    if inside.any():
        top, bottom = times[inside][[0, -1]]
        spare = (bottom - top) / 5
        panels[0].set_xlim(max(top - spare, times[0]), min(bottom + spare, times[-1]))
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower right", ncols=2)
    panels[-1].set_xlabel("Two-way time (s)")
    figure.supylabel("Amplitude", fontsize="medium")
    figure.suptitle(title)
    return figure
