"""A LAS log in the form that the parameter `well` takes."""

import logging
import os

import numpy as np

from issjax.io.deviation import read_trajectories
from issjax.io.logs import read_log

log = logging.getLogger(__name__)


def read_well(path: str | os.PathLike[str], _dt: float, **curves: str | None) -> np.ndarray:
    """Rows of depth, velocity and density in SI units, and of vertical depth if the log has it.

    `curves` are as for `read_log`.
    """
    well = read_log(path, **curves)
    density = well.density_curve or "Gardner's relation"
    log.info(f"{path}: velocity from {well.sonic_curve}, density from {density}")
    if well.estimated:
        share = well.estimated / len(well.depth)
        log.info(
            f"well: density is estimated on {share:.0%} of the log, where the scale is less sure"
        )
    columns = [well.depth, well.velocity, well.density]
    for trajectory in read_trajectories(path)[:1]:
        columns.append(trajectory.vertical_at(well.depth))
        log.info(
            f"well: vertical depth from {trajectory.curve}; the log's {np.ptp(well.depth):.0f} m "
            f"of hole span {np.ptp(columns[-1]):.0f} m of it"
        )
    return np.column_stack(columns)
