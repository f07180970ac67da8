"""A request from start to finish: open and check the files, choose once, stream, and report."""

import logging
from contextlib import ExitStack
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from issjax.cli.opening import open_survey
from issjax.errors import InputError
from issjax.execution.cluster import Cluster
from issjax.execution.runner import Job, Piece, chunks
from issjax.io.reader import TraceFile
from issjax.parameters import Parameters
from issjax.parameters.checks import check_prediction
from issjax.parameters.table import DECLARED

if TYPE_CHECKING:
    from issjax.workflow.plan import Plan

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Request:
    path: str
    outputs: dict[str, str]
    """File names, by what `Pipeline.process` calls their contents."""
    named: dict[str, Any] = field(default_factory=dict)
    """The parameters given by flags. One that has a reader is the name of its file."""
    parameters: str | None = None
    predictions: str | None = None
    plot: str | None = None
    save_parameters: str | None = None
    dt: float | None = None
    zero_nonfinite: bool = False
    chunk: int | None = None
    resume: bool = False

    @property
    def named_files(self) -> dict[str, str]:
        return {name: path for name, path in self.named.items() if DECLARED[name].reader}


def run(request: Request, cluster: Cluster) -> None:
    """Carry out `request`, logging a line for each thing the user should know."""
    with ExitStack() as stack:
        file = stack.enter_context(_open(request.path, request))
        predictions = None
        if request.predictions:
            predictions = stack.enter_context(_open(request.predictions, request))
            _require_same_shape(file, predictions)
        survey, asked, kind, reason = open_survey(file, _asked(request, file.dt))
        if predictions is None:
            check_prediction(asked, file.name, reason)
        also_read = request.predictions, *request.named_files.values()
        job = Job(
            file,
            list(request.outputs.values()),
            f"{list(request.outputs)} {asked.text()}",
            resume=request.resume,
            cluster=cluster,
            also_reads=[x for x in also_read if x and x != "-"],
            also_writes=[x for x in (request.plot, request.save_parameters) if x],
        )
        stack.enter_context(job)
        if request.plot:
            from issjax.plots import check_format

            check_format(request.plot)
        log.info(f"{file.name}: {file.count} traces of {file.samples} samples at {file.dt:g} s")
        log.info(f"treated as {kind}, {reason}")

        # JAX takes a second to import, which a refusal should not wait for.
        from issjax.execution.cache import cache_compilations
        from issjax.workflow.multiples import FromSeries, Supplied
        from issjax.workflow.plan import Plan

        cache_compilations()
        source = Supplied(predictions.read) if predictions else FromSeries()
        plan = Plan(asked, list(request.named), survey, source, "result" in request.outputs)
        _carry_out(request, plan, file, job, is_first=cluster.index == 0)


def _carry_out(request: Request, plan: "Plan", file: TraceFile, job: Job, is_first: bool) -> None:
    from issjax.cli.picture import Picture
    from issjax.workflow.plan import warn_of_failures

    wanted, start = list(request.outputs), plan.start()
    figures: list[Any] = []

    def fit() -> str:
        choice = plan.choose(start, file.read)
        figures.extend(choice.figures if choice else ())
        return choice.parameters.text() if choice else ""

    if not (text := job.parameters(fit)):
        job.run(chunks(file.count, 1024), lambda _, data: [data * (x == "result") for x in wanted])
        return
    pipeline = plan.finish(start, Parameters.parse(text))
    picture = Picture(pipeline, file) if request.plot and is_first else None
    panels = {Piece(x.traces, x.keep): x for x in pipeline.pieces(request.chunk)}
    failures = []

    def process(piece: Piece, data: np.ndarray) -> list[np.ndarray]:
        processed = pipeline.process(panels[piece], data, wanted)
        failures.append(processed.failures)
        if picture:
            picture.note(panels[piece], data, processed.outputs)
        return [processed.outputs[name] for name in wanted]

    job.run(list(panels), process)
    warn_of_failures(int(sum(failures)), pipeline)
    if request.save_parameters and is_first:
        pipeline.parameters.save(request.save_parameters)
    beside = []
    if picture and request.plot:
        picture.complete(list(panels.values()), wanted[0], request.outputs[wanted[0]])
        beside = picture.draw(Path(request.plot), figures)
    for line in job.notices:
        log.info(line)
    written = [*request.outputs.values(), request.plot, *beside, request.save_parameters]
    log.info(f"wrote {', '.join('standard output' if x == '-' else x for x in written if x)}")


def _asked(request: Request, dt: float) -> Parameters:
    saved = Parameters.load(request.parameters) if request.parameters else Parameters()
    named = dict(request.named)
    for name, path in request.named_files.items():
        module, function = DECLARED[name].reader.split(".")
        named[name] = getattr(import_module(f"issjax.io.{module}"), function)(path, dt)
    asked = saved.changed(**named)
    if "wavelet" in named and asked.decon is not None:
        raise InputError("--decon changes each trace's wavelet; give either it or --wavelet")
    return asked


def _open(path: str, request: Request) -> TraceFile:
    return TraceFile(path, request.dt, zero_nonfinite=request.zero_nonfinite)


def _require_same_shape(data: TraceFile, predictions: TraceFile) -> None:
    shapes = [f"{x.count} traces of {x.samples} samples at {x.dt:g} s" for x in (data, predictions)]
    if shapes[0] != shapes[1]:
        raise InputError(
            f"{data.name} has {shapes[0]} and {predictions.name} has {shapes[1]}; "
            "give a prediction on the data's own traces and samples"
        )
