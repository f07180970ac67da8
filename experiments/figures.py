"""What every experiment ends with: a figure on disk and a residual in decibels."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

FOLDER = Path("output")


def save(figure: Figure, name: str) -> None:
    FOLDER.mkdir(exist_ok=True)
    path = FOLDER / f"{name}.png"
    figure.savefig(path, dpi=110)
    print(f"figure: {path}")


def residual_db(result: ArrayLike, data: ArrayLike, primaries: ArrayLike) -> float:
    """Error left in `result` against the multiples' energy: 0 is no gain, lower is better."""
    error, multiples = (np.asarray(x, float) - np.asarray(primaries, float) for x in (result, data))
    return float(10 * np.log10(np.sum(error**2) / np.sum(multiples**2) + 1e-30))
