"""What a prediction on a line or patch will take, known before anything is allocated."""

import math
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

from issjax.counting import ceil_div
from issjax.prediction.grid import Acquisition, check_grid, waves_of
from issjax.prediction.options import Options
from issjax.prediction.settings import Settings
from issjax.series.matrices import Waves
from issjax.series.matrix_all_orders import CLIP_CLASSES, March, shots_in_class
from issjax.series.matrix_integrals import slab_thickness
from issjax.transforms.grid import Grid

SUMMED_CUBES = 20
"""Arrays of `[time, wave, wave]` that "all-orders" holds at once."""
MIGRATION = 6.5
"""Operations for each pair of waves, time and depth."""


@dataclass(frozen=True)
class Cost:
    bytes: int
    """Peak size of the arrays, input and result included, on one device and without gradients."""
    flops: int
    """Real operations in matrix products."""


class _Work(NamedTuple):
    """What a finite method does."""

    products: int
    """Of complex matrices, for each slab and frequency."""
    sums: int
    """Over the other slabs, likewise."""
    migrations: int
    slabs_held: int
    """Complex arrays of `[slab, wave, wave]` alive at once."""


def line_cost(shape: tuple[int, ...], itemsize: int = 4, **arguments: Any) -> Cost:
    """The cost of `predict_2d(data, **arguments)`, or with `dy` of `predict_3d`. Both check."""
    spacings: dict[str, Any] = {x: arguments.pop(x) for x in ("dy", "dx") if x in arguments}
    medium = {x.name: arguments.pop(x.name) for x in fields(Acquisition) if x.name in arguments}
    compensate = arguments.pop("compensate", False)
    arguments.setdefault("iterations", 1)
    options = Options(**arguments)
    settings, grid = check_grid(shape, options, Acquisition(spacings, **medium))
    band, waves = settings.band, waves_of(grid)
    if settings.method.name == "all-orders":
        flops, cubes = _summed(settings, grid, compensate), float(SUMMED_CUBES)
    else:
        flops, cubes = _finite(settings, waves)

    lengths = [axis.length for axis in grid.axes]
    extended = math.prod(lengths) ** 2 * band.coarse_size
    # Shots and receivers, there and back; each pass leaves fewer waves than it took stations.
    kept = (len(waves.cutoffs) / math.prod(lengths)) ** (1 / len(lengths))
    flops += 2 * extended * sum(lengths) * 3 * kept
    recorded = math.prod(axis.stations for axis in grid.axes) ** 2
    transforms = max(3 * recorded * band.size, 4 * extended)
    fourier_tables = 16 * band.coarse_samples**2
    series = cubes * band.coarse_samples * len(waves.cutoffs) ** 2 + fourier_tables
    values = 2 * math.prod(shape) + max(transforms, series)
    batch = math.prod(shape) // (recorded * band.samples)
    return Cost(int(itemsize * values), int(batch * flops))


def _summed(settings: Settings, grid: Grid, compensate: bool) -> float:
    waves, samples = waves_of(grid), settings.band.coarse_samples
    n, shots = len(waves.cutoffs), len(grid.lone_shot_waves.wavenumbers)
    march = March(waves, settings.reach, settings.method.iterations, compensate)
    flops = 0.0
    for times, length in march.stages(samples):
        for group in waves.classes(2 * length):
            # A complex product, and a Fourier transform there and back.
            entries = len(group.indices) * group.size * shots_in_class(group.size, n, shots)
            flops += 2 * march.repeats * (len(times) + 1) * 8 * entries * (group.size + length)
    for group in waves.classes(2 * samples, CLIP_CLASSES):
        flops += 8 * len(group.indices) * group.size**2 * (3 * group.size + samples)
    return flops


def _finite(settings: Settings, waves: Waves) -> tuple[float, float]:
    """Flops, and how many arrays of `[time, wave, wave]` are alive at once."""
    half, depths = settings.method.order // 2, settings.band.coarse_samples
    work = {
        "attenuator": _Work(2, 1, 1, 10),
        "eliminator": _Work(7, 2, 1, 14),
        "series": _Work(2 * half, 1, 1, 30),
        "pip": _Work(4, 2, 3, 14),
        "ppi": _Work(6, 3, 3, 16),
        "higher-order": _Work(8, 4, 5, 20),
    }[settings.method.name]
    slabs = ceil_div(depths, slab_thickness(settings.reach))
    records = half + 1 if settings.method.name == "series" else 2
    flops = work.migrations * MIGRATION * depths**2 * len(waves.cutoffs) ** 2
    for group in waves.classes(records * depths):
        per_entry = 8 * work.products * group.size + 4 * work.sums * slabs
        flops += len(group.indices) * group.size**2 * slabs * per_entry
    return flops, 4 + 3 * work.migrations + 2 * work.slabs_held * slabs / depths
