"""A second pass over the input, which saves the multiples of each ranked interval of generators."""

import json
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from issjax.execution.cluster import Cluster
from issjax.execution.runner import Job, Piece

if TYPE_CHECKING:
    from issjax.cli.job import Request
    from issjax.cli.task import Task


def names(path: str | None, count: int | None = None) -> list[Path]:
    """Such as ring-1.sgy for the strongest interval. By default, all that there could be."""
    if not path:
        return []
    from issjax.fitting.generators import MOST_INTERVALS  # which loads JAX

    stem = Path(path).stem
    return [Path(path).with_stem(f"{stem}-{i + 1}") for i in range(count or MOST_INTERVALS)]


def write(
    request: "Request",
    task_of: Mapping[Piece, "Task"],
    passed: Sequence[Piece],
    cluster: Cluster,
    selected: np.ndarray | None,
) -> list[str]:
    """Write them once the job is done, and return their names. `passed` pieces get zeros."""
    tasks = list(dict.fromkeys(task_of.values()))

    def spans(task: "Task") -> list[tuple[float, float]]:
        ranking = task.review.ranking if task.review else None
        return [(x.top, x.bottom) for x in ranking.intervals] if ranking else []

    text = cluster.broadcast(lambda: json.dumps([spans(task) for task in tasks]))
    spans_of = dict(zip(tasks, json.loads(text), strict=True))
    count = max(map(len, spans_of.values()), default=0)
    if not count:
        warnings.warn(
            "--interval-predictions wrote nothing, since no generators were ranked; that needs "
            "internal multiples to be removed or predicted, without --surface-multiples",
            stacklevel=1,
        )
        return []

    def process(piece: Piece, data: np.ndarray) -> list[np.ndarray]:
        task = task_of.get(piece)
        parts = [task.predict(piece, data, *span) for span in spans_of[task]] if task else []
        return parts + [np.zeros_like(data)] * (count - len(parts))

    paths = names(request.interval_predictions, count)
    order = request.su_byte_order if paths[0].suffix.lower() == ".su" else None
    only = None if selected is None else np.flatnonzero(selected)
    file = tasks[0].component.file
    with Job(file, paths, text, cluster=cluster, su_byte_order=order, only=only) as job:
        job.run([*task_of, *passed], process)
    return [str(path) for path in paths]
