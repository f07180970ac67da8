"""The commands that run a pipeline over a file."""

from dataclasses import fields
from typing import Any

import click

from issjax.cli import flags
from issjax.cli.messages import reporting

HEADER_WORDS = """\b
Header words read: dt, ns, delrt and its scalar, SU's f1, trid, trwf, offset, sx, sy, gx, gy,
scalco, counit, and fldr, ep, tracf, cdp, iline, xline, cdpx, cdpy to find gathers and cubes."""

source = click.argument("path", metavar="IN")
target = click.argument("out", metavar="OUT")


@click.command(cls=flags.TakingOffsets, epilog=HEADER_WORDS)
@flags.together(source, target, flags.reading, flags.prediction, flags.limits)
@flags.derived("subtraction")
@flags.file("--save-surface", "Save the surface multiples, which --multiples holds with the rest.")
@flags.together(flags.matching, flags.running)
def demultiple(path: str, out: str, **options: Any) -> None:
    """Predict the internal multiples of IN and subtract them.

    A stack needs no options, and gathers need only --c0. What is chosen is printed.

    \b
      issjax demultiple stack.sgy out.sgy --plot qc.png
      issjax demultiple shots.sgy out.sgy --c0 1500 --mute 0.1 1480
      suwind key=fldr max=9 < shots.su | issjax demultiple - - --c0 1500 | suximage
    """
    surface = options.pop("save_surface")
    run(path, {"result": out} | ({"surface": surface} if surface else {}), **options)


@click.command(cls=flags.TakingOffsets, epilog=HEADER_WORDS)
@flags.together(source, target, flags.reading, flags.prediction, flags.limits, flags.running)
def predict(path: str, out: str, **options: Any) -> None:
    """Write the predicted internal multiples of IN, with the polarity they have in it."""
    run(path, {"prediction": out}, **options)


@click.command(cls=flags.TakingOffsets, epilog=HEADER_WORDS)
@flags.together(source, click.argument("predictions", metavar="PREDICTION"), target)
@flags.together(flags.reading, flags.limits, flags.matching, flags.running)
def subtract(path: str, out: str, **options: Any) -> None:
    """Match a PREDICTION made anywhere to IN, trace for trace, and subtract it."""
    run(path, {"result": out}, **options)


def run(path: str, outputs: dict[str, str], **options: Any) -> None:
    """`options` are flags by name. Those that name no file and steer no job are parameters."""
    from issjax.cli import job
    from issjax.execution import cluster

    given = {name: value for name, value in options.items() if value is not None}

    def taken(*names: str) -> dict[str, Any]:
        return {name: given.pop(name) for name in names if name in given}

    outputs = outputs | taken("multiples", "probability")
    place = [given.pop(name, None) for name in ("coordinator", "processes", "process_id")]
    steering = taken(*(field.name for field in fields(job.Request)))
    processes = cluster.join(*place)
    with reporting(to_stderr="-" in outputs.values(), silent=processes.index > 0):
        job.run(job.Request(path, outputs, given, **steering), processes)
