"""What a job gives besides its traces: parameters, well tie, ranking, picture and report."""

import logging
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from issjax.cli import interval_predictions, saved
from issjax.cli.opening import Component
from issjax.errors import InputError
from issjax.io.checkshots import write_time_depth
from issjax.io.identification import describe_code
from issjax.parameters.declaration import Record
from issjax.parameters.scan import Scan

if TYPE_CHECKING:
    from issjax.cli.job import Request
    from issjax.cli.kept import Places
    from issjax.cli.task import Task

log = logging.getLogger(__name__)


def names(request: "Request", codes: list[int]) -> list[Path]:
    """The files that were asked for, for components with these `codes`."""
    paths = request.plot, request.report, request.save_parameters, request.save_time_depth
    each = [name for path in paths if path for name in saved.names_for(path, codes)]
    return each + interval_predictions.names(request.interval_predictions)


def check(request: "Request", components: list[Component]) -> None:
    """Refuse what could not be given, before any time is spent."""
    if request.save_time_depth and "well" not in request.named:
        raise InputError("--save-time-depth saves the tie of a log; give --well too")
    if request.interval_predictions and (request.predictions or request.reflectivity):
        raise InputError("--interval-predictions is for demultiple and predict; leave it out")
    if request.scan is not None:
        scan = Scan.parse(request.scan)
        if not request.report:
            raise InputError("--scan is shown in the report; give --report qc.html too")
        if "result" not in request.outputs:
            raise InputError("--scan compares results; use it with demultiple or subtract")
        for component in components:
            file = component.file
            scan.check(component.parameters, Record(file.dt, file.samples), file.name)
    # matplotlib takes half a second to import, which a job without pictures is spared.
    if request.plot:
        from issjax.plots import check_format

        check_format(request.plot)
    if request.report:
        from issjax.plots.report import check_name

        check_name(request.report)


def write_choices(request: "Request", task: "Task", codes: list[int]) -> list[str]:
    """Save how parameters were chosen, at once, so that a job that stops leaves it to look at."""
    from issjax.workflow.choosing.well import time_depth

    written = []
    output = next(iter(request.outputs.values()))
    for label, draw in task.choice.figures:
        from issjax.plots import save

        # A tie is always drawn: beside the picture, or in the report, or else beside the output.
        is_unseen = label == "well" and not request.report and output != "-"
        if request.plot or is_unseen:
            path = _own(request.plot or f"{Path(output).with_suffix('.png')}", task, codes)
            written.append(path.with_stem(f"{path.stem}-{label}"))
            save(draw(), written[-1])
    if request.save_time_depth:
        if (rows := time_depth(task.choice.figures)) is None:
            warnings.warn(
                "--save-time-depth wrote nothing, since this run made no tie", stacklevel=1
            )
        else:
            written.append(_own(request.save_time_depth, task, codes))
            write_time_depth(written[-1], rows)
    return [str(path) for path in written]


def write(
    request: "Request", task: "Task", codes: list[int], places: "Places", said: list[str]
) -> list[str]:
    """Write one component's files once its traces are written, and return their names.

    Args:
        codes: those of all the input's components.
        said: the job's messages so far.
    """
    written = []

    def name(path: str) -> Path:
        return _own(path, task, codes)

    if request.save_parameters:
        task.pipeline.parameters.save(name(request.save_parameters))
        written.append(str(name(request.save_parameters)))
    if not (review := task.review):
        return written

    task.complete_review(next(iter(request.outputs.values())), places)
    if not request.reflectivity and review.ranking:
        whose = f" of {describe_code(task.component.code)}" * (len(codes) > 1)
        log.info(f"generators{whose}, by the multiples that they make")
        for number, interval in enumerate(review.ranking.intervals, 1):
            log.info(f"  {number}: {interval}")
    if request.plot:
        review.draw(name(request.plot))
        written.append(str(name(request.plot)))
    if request.report:
        from issjax.workflow.report import Background

        choice, given = task.choice, task.component.parameters.given()
        trials = task.try_values(Scan.parse(request.scan)) if request.scan else None
        messages = "\n".join(said)
        background = Background(choice.evidence, choice.figures, given, messages, trials=trials)
        review.report(name(request.report), background)
        written.append(str(name(request.report)))
    return written


def _own(path: str, task: "Task", codes: list[int]) -> Path:
    return saved.names_for(path, codes)[codes.index(task.component.code)]
