"""A LAS log in the form that the parameter `well` takes."""

import logging
import os

import numpy as np

from issjax.io.logs import read_log

log = logging.getLogger(__name__)


def read_well(path: str | os.PathLike[str], _dt: float, **curves: str | None) -> np.ndarray:
    """Rows of depth, velocity and density, in SI units. `curves` are as for `read_log`."""
    well = read_log(path, **curves)
    density = well.density_curve or "Gardner's relation"
    if well.density_curve and well.estimated:
        density += f", and for {well.estimated} of {len(well.depth)} samples Gardner's relation"
    log.info(f"{path}: velocity from {well.sonic_curve}, density from {density}")
    return np.column_stack([well.depth, well.velocity, well.density])
