"""Local power in decibels: a measure of a subtraction that strong primaries cannot drown."""

import numpy as np
from scipy.ndimage import uniform_filter1d

BOXES = 3
"""So many passes of a box make a bell, at a cost that oversampling does not raise."""


def local_power(traces: np.ndarray, box: int, floor: float) -> np.ndarray:
    """The squared samples, smoothed along time over about `box` samples, plus `floor`."""
    power = traces**2
    for _ in range(BOXES):
        power = uniform_filter1d(power, box)
    return power + floor


def quieter_db(data: np.ndarray, result: np.ndarray, box: int, floor: float) -> np.ndarray:
    """By how many decibels the local power of `result` lies under that of `data`."""
    return 10 * np.log10(local_power(data, box, floor) / local_power(result, box, floor))
