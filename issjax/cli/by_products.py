"""What a job gives besides its traces: parameters, ranking, picture and report."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING

from issjax.cli import saved
from issjax.io.identification import describe_code

if TYPE_CHECKING:
    from issjax.cli.job import Request
    from issjax.cli.kept import Places
    from issjax.cli.task import Task

log = logging.getLogger(__name__)


def check_names(request: "Request") -> None:
    """Refuse a name that asks for no known format, before any time is spent."""
    # matplotlib takes half a second to import, which a job without pictures is spared.
    if request.plot:
        from issjax.plots import check_format

        check_format(request.plot)
    if request.report:
        from issjax.plots.report import check_name

        check_name(request.report)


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
        return saved.names_for(path, codes)[codes.index(task.component.code)]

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
        written += review.draw(name(request.plot), list(task.choice.figures))
    if request.report:
        from issjax.workflow.report import Background

        choice, given = task.choice, task.component.parameters.given()
        background = Background(choice.evidence, choice.figures, given, "\n".join(said))
        review.report(name(request.report), background)
        written.append(str(name(request.report)))
    return written
