"""A request from start to finish: open, check, fit once, stream, and report."""

import math
import warnings
from collections.abc import Callable
from contextlib import ExitStack
from typing import TYPE_CHECKING

import numpy as np

from issjax.atomic import write_whole
from issjax.errors import ConvergenceWarning, InputError
from issjax.execution.cluster import Cluster
from issjax.execution.runner import Job, chunks
from issjax.io.gathers import key_words
from issjax.io.reader import TraceFile
from issjax.survey.recipe import Recipe
from issjax.survey.request import Request, starting_recipe

if TYPE_CHECKING:
    from issjax.survey.arrangement import Panels
    from issjax.survey.flow import Flow

Report = Callable[[str], None]

_UNITS = {
    **dict.fromkeys(("epsilon", "taper", "generators", "filter_length"), "s"),
    **{"band": "Hz", "max_slowness": "s/m", "max_wavenumber": "rad/m", "aperture": "m"},
    **{"window": "(traces, s)", "source": "", "domain": "", "method": "", "norm": ""},
    **{"subtraction": "", "max_change": ""},
}


def run(request: Request, report: Report, cluster: Cluster | None = None) -> None:
    """Carry out `request`, passing `report` a line for each thing the user should know."""
    cluster = cluster or Cluster()
    with ExitStack() as stack:
        source = stack.enter_context(_open(request.path, request))
        predictions = None
        if request.predictions:
            predictions = stack.enter_context(_open(request.predictions, request))
            _require_same_shape(source, predictions)
        geometry = source.geometry(key_words(request.recipe.key))
        recipe, description = starting_recipe(request, source, geometry)
        job = Job(
            source,
            list(request.outputs.values()),
            f"{list(request.outputs)} {recipe.text()}",
            resume=request.resume,
            cluster=cluster,
            also_reads=[x for x in (request.predictions, request.wavelet) if x and x != "-"],
            also_writes=[x for x in (request.plot, request.save_parameters) if x],
        )
        stack.enter_context(job)
        if request.plot:
            from issjax.plots import check_format

            check_format(request.plot)
        report(
            f"{source.name}: {source.count} traces of {source.samples} samples at {source.dt:g} s"
        )
        report(f"treated as {description}")

        from issjax.execution.cache import cache_compilations
        from issjax.survey.conditioning import with_prepared_wavelet
        from issjax.survey.flow import Flow

        cache_compilations()
        if request.wavelet:
            recipe = with_prepared_wavelet(recipe, source.dt, source.samples)
        _carry_out(request, Flow(source, geometry, recipe, predictions), job, cluster, report)


def _carry_out(request: Request, flow: "Flow", job: Job, cluster: Cluster, report: Report) -> None:
    from issjax.survey.choose_prediction import choose_prediction
    from issjax.survey.choose_subtraction import choose_subtraction
    from issjax.survey.sample import Sample

    wanted, sample = list(request.outputs), Sample.of(flow)
    if sample is None:
        report("every trace is dead, so there is nothing to remove")
        job.parameters(flow.recipe.text)
        pieces = chunks(flow.source.count, 1024)
        job.run(pieces, lambda _, data: [data * (name == "result") for name in wanted])
        return

    def fit() -> str:
        wavelet = None if flow.predictions else choose_prediction(flow, sample, report)
        if "result" in wanted:
            choose_subtraction(flow, sample, wavelet, report)
        return flow.recipe.text()

    flow.recipe = Recipe.parse(job.parameters(fit))
    _report_parameters(flow.recipe, report)
    picture = None
    if request.plot and cluster.index == 0:
        from issjax.survey.picture import Picture

        picture = Picture(flow)

    def process(piece: "Panels", data: np.ndarray) -> list[np.ndarray]:
        outputs = flow.process(piece, data, wanted)
        if picture:
            picture.note(piece, outputs[0])
        return outputs

    job.run(flow.domain.pieces(request.chunk), process)
    if flow.unconverged:
        warnings.warn(
            f"all-orders did not converge on {flow.unconverged} {flow.domain.unit}, which keep "
            "their multiples; balance the amplitudes, or use --method attenuator",
            ConvergenceWarning,
            stacklevel=1,
        )
    if request.save_parameters and cluster.index == 0:
        write_whole(request.save_parameters, flow.recipe.text().encode())
    if picture and request.plot:
        picture.draw(request.plot, request.outputs[wanted[0]], wanted[0] == "prediction")
    for line in job.notices:
        report(line)
    written = [*request.outputs.values(), request.plot, request.save_parameters]
    report(f"wrote {', '.join('standard output' if x == '-' else x for x in written if x)}")


def _open(path: str, request: Request) -> TraceFile:
    return TraceFile(path, request.dt, zero_nonfinite=request.zero_nonfinite)


def _require_same_shape(data: TraceFile, predictions: TraceFile) -> None:
    shapes = [f"{x.count} traces of {x.samples} samples at {x.dt:g} s" for x in (data, predictions)]
    if shapes[0] != shapes[1]:
        raise InputError(
            f"{data.name} has {shapes[0]} and {predictions.name} has {shapes[1]}; "
            "give a prediction on the data's own traces and samples"
        )


def _report_parameters(recipe: Recipe, report: Report) -> None:
    report("using")
    for name, value in recipe.given(*_UNITS).items():
        parts = value if isinstance(value, tuple) else (value,)
        if value == math.inf:
            continue
        shown = " ".join(x if isinstance(x, str) else f"{x:.4g}" for x in parts)
        report(f"  {name.replace('_', ' '):15}{shown} {_UNITS[name]}".rstrip())
