"""A LAS log in the form that the parameter `well` takes."""

import os

import numpy as np

from issjax.io.logs import read_log


def read_well(path: str | os.PathLike[str], _dt: float) -> np.ndarray:
    """Rows of depth, velocity and density, in SI units."""
    log = read_log(path)
    return np.column_stack([log.depth, log.velocity, log.density])
