"""What a line's prediction will take, known before anything is allocated or compiled."""

import math
from dataclasses import dataclass
from typing import Any

from issjax.counting import ceil_div
from issjax.prediction.line import check_line, waves_of
from issjax.prediction.settings import Options, Settings
from issjax.series.all_orders import stages
from issjax.series.line import slab_thickness
from issjax.series.line_all_orders import SOLVES_PER_STAGE
from issjax.series.matrices import Waves


@dataclass(frozen=True)
class Cost:
    bytes: int
    """Peak size of the arrays, input and result included, on one device and without gradients."""
    flops: int
    """Real operations in matrix products."""


def line_cost(
    shape: tuple[int, ...],
    itemsize: int = 4,
    *,
    dx: float,
    c0: float,
    source_depth: float = 0.0,
    receiver_depth: float = 0.0,
    iterations: int = 1,
    **others: Any,
) -> Cost:
    """The cost of `predict_2d` with these arguments on data of `shape`. Its checks apply too."""
    options = Options(iterations=iterations, **others)
    settings, line = check_line(shape, options, dx, c0, source_depth, receiver_depth)
    band, waves, stations = settings.band, waves_of(line), line.stations
    n, depths = len(waves.cutoffs), band.coarse_samples
    cosines = 8 * len(band.frequencies) * n * stations * (n + stations)
    flops, cubes = (_summed if settings.method.name == "all-orders" else _finite)(settings, waves)
    transforms = 3 * stations**2 * band.size
    series = cubes * depths * n**2 + 16 * depths**2  # the last is the Fourier tables
    values = 2 * math.prod(shape) + max(transforms, series)
    return Cost(int(itemsize * values), int(math.prod(shape[:-3]) * (cosines + flops)))


def _summed(settings: Settings, waves: Waves) -> tuple[float, float]:
    """Flops, and how many arrays of `[time, wave, wave]` are alive at once."""

    def filtering(samples: int) -> float:
        groups = waves.classes(2 * samples)
        return sum(8 * len(x.indices) * x.size**2 * (x.size + samples) for x in groups)

    samples = settings.band.coarse_samples
    plan = stages(samples, settings.reach, SOLVES_PER_STAGE)
    solves = sum((len(times) + 1) * filtering(length) for times, length in plan)
    return 2 * settings.method.iterations * solves + 3 * filtering(samples), 20


def _finite(settings: Settings, waves: Waves) -> tuple[float, float]:
    half, depths = settings.method.order // 2, settings.band.coarse_samples
    # Per slab: products, and sums over other slabs. Then migrations, and arrays of slabs alive.
    products, sums, images, alive = {
        "attenuator": (2, 1, 1, 10),
        "eliminator": (7, 2, 1, 14),
        "series": (2 * half, 1, 1, 30),
        "pip": (4, 2, 3, 14),
        "ppi": (6, 3, 3, 16),
        "higher-order": (8, 4, 5, 20),
    }[settings.method.name]
    slabs = ceil_div(depths, slab_thickness(settings.reach))
    records = half + 1 if settings.method.name == "series" else 2
    flops = images * 6.5 * depths**2 * len(waves.cutoffs) ** 2
    for x in waves.classes(records * depths):
        flops += len(x.indices) * x.size**2 * slabs * (8 * products * x.size + 4 * sums * slabs)
    return flops, 4 + 3 * images + 2 * alive * slabs / depths
