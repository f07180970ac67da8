"""A request from start to finish: open and check the files, choose once, stream, and report."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from issjax.cli import by_products, interval_predictions, saved
from issjax.cli.messages import transcript
from issjax.cli.opening import FROM_HEADERS, Component, Offsets, open_component, read_headers
from issjax.cli.side_files import read_side_files, without_files
from issjax.errors import InputError
from issjax.execution.cluster import Cluster
from issjax.execution.runner import Job, Piece, in_turn
from issjax.io.doubts import doubts_of_samples
from issjax.io.horizons import files_named
from issjax.io.identification import count_codes, describe_code
from issjax.io.reader import TraceFile
from issjax.io.selection import selected_traces
from issjax.parameters import Parameters
from issjax.parameters.checks import check_prediction
from issjax.parameters.table import DECLARED

if TYPE_CHECKING:
    from issjax.cli.task import Task

log = logging.getLogger(__name__)

PASSED_AT_ONCE = 1024


@dataclass(frozen=True)
class Request:
    path: str
    outputs: dict[str, str]
    """File names, by what `Pipeline.process` calls their contents."""
    named: dict[str, Any] = field(default_factory=dict)
    """The parameters given by flags. One that has a reader is the name of its file."""
    parameters: str | None = None
    predictions: str | None = None
    select: tuple[str, ...] = ()
    plot: str | None = None
    report: str | None = None
    scan: str | None = None
    interval_predictions: str | None = None
    save_time_depth: str | None = None
    save_parameters: str | None = None
    dt: float | None = None
    zero_nonfinite: bool = False
    sample_format: str | None = None
    offsets: Offsets | None = None
    ignore_trid: bool = False
    su_byte_order: str | None = None
    chunk: int | None = None
    resume: bool = False
    reflectivity: bool = False
    """Whether the result is the reflectivity, rather than the data less their multiples."""

    @property
    def also_read(self) -> list[str]:
        """The files besides the input on which the result depends."""
        named = [path for name, path in self.named.items() if DECLARED[name].reader]
        named += [path for pair in named if isinstance(pair, tuple) for path in files_named(pair)]
        offsets = self.offsets if self.offsets not in FROM_HEADERS else None
        return [x for x in (self.predictions, offsets, *named) if isinstance(x, str) and x != "-"]


def run(request: Request, cluster: Cluster) -> None:
    """Carry out `request`, logging a line for each thing the user should know."""
    with ExitStack() as stack:
        said = stack.enter_context(transcript())
        file = stack.enter_context(_open(request.path, request, request.sample_format))
        predictions = None
        if request.predictions:
            predictions = stack.enter_context(_open(request.predictions, request))
            _require_same_shape(file, predictions)
        components, trid = _components(request, file)
        if predictions is None:
            for component in components:
                check_prediction(component.parameters, file.name, component.reason)
        if "surface" in request.outputs and not components[0].parameters.surface_multiples:
            raise InputError("--save-surface saves what --surface-multiples removes; give that too")
        selected = selected_traces(file, request.select) if request.select else None
        job = stack.enter_context(_job(request, file, components, cluster, selected))
        by_products.check(request, components)
        log.info(f"{file.name}: {file.count} traces of {file.samples} samples at {file.dt:g} s")
        if selected is not None:
            conditions = " and ".join(request.select)
            log.info(f"selected: {selected.sum()} of {file.count} traces, with {conditions}")
        if (others := _traces_of_none(components, file.count)).size:
            log.info(f"left as they are: {count_codes(trid[others])}")
        for component in components:
            whose = f"{describe_code(component.code)}: " * (len(components) > 1)
            log.info(f"{whose}treated as {component.kind}, {component.reason}")

        # JAX takes a second to import, which a refusal should not wait for.
        from issjax.cli.task import Task
        from issjax.execution.cache import cache_compilations

        cache_compilations()
        wanted, named = list(request.outputs), list(request.named)
        tasks = [
            Task(x, named, wanted, predictions, request.reflectivity, selected) for x in components
        ]
        _carry_out(request, tasks, job, cluster, said, selected)


def _components(request: Request, file: TraceFile) -> tuple[list[Component], np.ndarray]:
    """The file's components, and every trace's `trid`."""
    first = saved.with_flags(
        saved.saved_for(request.parameters, [0])[0], without_files(request.named)
    )
    if first.feet:
        file.layout = replace(file.layout, said_feet=True)
    headers = read_headers(file, first.key, request.offsets, request.ignore_trid)
    named = read_side_files(request.named, first, headers, file.dt)
    codes = list(headers.components)
    asked = [saved.with_flags(x, named) for x in saved.saved_for(request.parameters, codes)]
    pairs = zip(codes, asked, strict=True)
    may_be_line = not (request.predictions or request.reflectivity)
    components = [open_component(file, headers, *pair, may_be_line) for pair in pairs]
    return components, headers.words["trid"]


def _job(
    request: Request,
    file: TraceFile,
    components: list[Component],
    cluster: Cluster,
    selected: np.ndarray | None,
) -> Job:
    codes = [component.code for component in components]
    options = [list(request.outputs), request.reflectivity, request.offsets, request.ignore_trid]
    return Job(
        file,
        list(request.outputs.values()),
        str(
            [*options, *request.select, *(component.parameters.text() for component in components)]
        ),
        resume=request.resume,
        cluster=cluster,
        also_reads=request.also_read,
        also_writes=by_products.names(request, codes),
        su_byte_order=request.su_byte_order,
        only=None if selected is None else np.flatnonzero(selected),
    )


def _carry_out(
    request: Request,
    tasks: list["Task"],
    job: Job,
    cluster: Cluster,
    said: list[str],
    selected: np.ndarray | None,
) -> None:
    def announced(doing: str) -> Iterator["Task"]:
        for task in tasks:
            if len(tasks) > 1:
                log.info(f"{doing} {describe_code(task.component.code)}")
            yield task

    def fit() -> str:
        return saved.BETWEEN_COMPONENTS.join(task.choose() for task in announced("fitting"))

    texts = job.parameters(fit).split(saved.BETWEEN_COMPONENTS)
    written = ["standard output" if name == "-" else name for name in request.outputs.values()]
    codes = [task.component.code for task in tasks]
    for task in tasks if cluster.index == 0 else ():
        written += by_products.write_choices(request, task, codes)
    task_of: dict[Piece, Task] = {}
    for task, text in zip(announced("for"), texts, strict=True):
        if text:  # or else it holds no signal
            task_of |= dict.fromkeys(task.prepare(Parameters.parse(text), request.chunk), task)
            if cluster.index == 0:
                task.start_review(plot=bool(request.plot), report=bool(request.report))
    running = list(dict.fromkeys(task_of.values()))
    others = _traces_of_none([task.component for task in running], tasks[0].component.file.count)
    passed = [Piece(others[i : i + PASSED_AT_ONCE]) for i in range(0, len(others), PASSED_AT_ONCE)]

    def process(piece: Piece, data: np.ndarray) -> list[np.ndarray]:
        if piece in task_of:
            return task_of[piece].process(piece, data)
        return [data if name == "result" else np.zeros_like(data) for name in request.outputs]

    from issjax.devices import dealt

    is_shared = any(task.pipeline.geometry.shares_devices for task in running)
    job.run([*task_of, *passed], process, deal=in_turn if is_shared else dealt)

    for task in running:
        task.warn_of_failures()
        if cluster.index == 0:
            written += by_products.write(request, task, codes, job.places, said)
    if request.interval_predictions:
        written += interval_predictions.write(request, task_of, passed, cluster, selected)
    for line in job.notices:
        log.info(line)
    log.info(f"wrote {', '.join(written)}")


def _traces_of_none(components: list[Component], count: int) -> np.ndarray:
    alone = np.ones(count, bool)
    for component in components:
        alone[component.traces] = False
    return np.flatnonzero(alone)


@contextmanager
def _open(path: str, request: Request, sample_format: str | None = None) -> Iterator[TraceFile]:
    zeroing = request.zero_nonfinite
    with TraceFile(path, request.dt, zero_nonfinite=zeroing, sample_format=sample_format) as file:
        for doubt in doubts_of_samples(file):
            warnings.warn(doubt, stacklevel=1)
        yield file


def _require_same_shape(data: TraceFile, predictions: TraceFile) -> None:
    shapes = [f"{x.count} traces of {x.samples} samples at {x.dt:g} s" for x in (data, predictions)]
    if shapes[0] != shapes[1]:
        raise InputError(
            f"{data.name} has {shapes[0]} and {predictions.name} has {shapes[1]}; "
            "give a prediction on the data's own traces and samples"
        )
