"""Curves beside a section: where in time the multiples are made, and where they arrive."""

import numpy as np
from matplotlib.axes import Axes
from scipy.ndimage import uniform_filter1d

from issjax.loudness import local_power

BOXES_A_RECORD = 80
"""The curves are smoothed over this share of the record."""
QUIET = 1e-4
"""Of the data's mean power. In stretches this quiet a share says nothing."""


def arriving_percent(data: np.ndarray, multiples: np.ndarray) -> np.ndarray:
    """The multiples' share of the energy that arrives at each time: the zones to distrust."""
    box, unit = _box(data), np.abs(data).max() or 1
    total = local_power(data / unit, box, 0).mean(0)
    share = local_power(multiples / unit, box, 0).mean(0) / (total + QUIET * total.mean() + 1e-300)
    return 100 * np.clip(share, 0, 1)


def generated_percent(shares: np.ndarray) -> np.ndarray:
    """The share of the multiples that reflects downward near each time: the horizons that ring."""
    box = _box(shares)
    nearby = box * uniform_filter1d(uniform_filter1d(shares, box), box)
    return 100 * np.maximum(nearby, 0)


def draw_arrivals(axes: Axes, data: np.ndarray, multiples: np.ndarray, times: np.ndarray) -> None:
    _draw(axes, times, arriving_percent(data, multiples), "Arriving", "% of input", "tab:red")


def draw_generators(axes: Axes, shares: np.ndarray, times: np.ndarray) -> None:
    _draw(axes, times, generated_percent(shares), "Generated", "% of removed", "tab:orange")


def _box(traces: np.ndarray) -> int:
    return traces.shape[-1] // BOXES_A_RECORD | 1


def _draw(
    axes: Axes, times: np.ndarray, percent: np.ndarray, title: str, label: str, colour: str
) -> None:
    axes.plot(percent, times, color=colour, linewidth=0.9)
    axes.fill_betweenx(times, percent, color=colour, alpha=0.35, linewidth=0)
    axes.set(title=title, xlabel=label, xlim=(0, 1.08 * percent.max() or 1))
    axes.tick_params(labelleft=False)
    axes.locator_params("x", nbins=3)
    axes.grid(alpha=0.3)
