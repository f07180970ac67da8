"""The flags that several commands share, in groups. Parameters' flags are derived."""

from collections.abc import Callable
from typing import Any, Literal, get_args, get_origin

import click

from issjax.parameters import table
from issjax.parameters.conditioning import ConditioningStage
from issjax.parameters.declaration import Varies
from issjax.parameters.declaration import flag as flag_of
from issjax.parameters.geometry import GeometryStage
from issjax.parameters.matching import MatchingStage
from issjax.parameters.target import TargetStage

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]
MOST_NUMBERS = {"--offsets": 3, "--bin-size": 2}


def together(*decorators: Decorator) -> Decorator:
    def decorate(command: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


def numbers(flag: str, names: str, text: str, **settings: Any) -> Decorator:
    """A flag that takes one number for each of `names`."""
    count = len(names.split())
    return click.option(flag, type=float, nargs=count, metavar=names, help=text, **settings)


def word(flag: str, text: str) -> Decorator:
    choices = get_args(table.KINDS[flag[2:].replace("-", "_")])
    return click.option(flag, type=click.Choice(choices, case_sensitive=False), help=text)


def file(flag: str, text: str) -> Decorator:
    return click.option(flag, metavar="FILE", help=text)


def switch(flag: str, text: str) -> Decorator:
    # None rather than False, so that a parameter file's value stands when the flag is absent.
    return click.option(flag, is_flag=True, default=None, help=text)


def derived(name: str) -> Decorator:
    """A parameter's flag, from its declaration."""
    declared, kind, flag = table.DECLARED[name], table.KINDS[name], flag_of(name)
    text = declared.help + (f"  [default: {declared.default}]" if declared.default else "")
    if declared.varies is Varies.LIMITS:
        return click.option(flag, nargs=2, metavar=declared.metavar, help=text)
    if declared.reader:
        return file(flag, text)
    if declared.opposite:
        return click.option(f"{flag}/{flag_of(declared.opposite)}", default=None, help=text)
    if declared.one_or_more:
        return click.option(flag, type=_several, metavar=declared.metavar, help=text)
    if kind is bool:
        return switch(flag, text)
    if get_origin(kind) is Literal:
        return word(flag, text)
    if get_origin(kind) is tuple:
        return numbers(flag, declared.metavar, text)
    return click.option(flag, type=kind, metavar=declared.metavar, help=text)


def of_stages(*stages: type) -> Decorator:
    return together(*(derived(x) for x in table.names_in(*stages) if table.DECLARED[x].flag))


class TakingOffsets(click.Command):
    """A command whose --offsets and --bin-size take one word or several, which click cannot do."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        words = list(args)
        for name, declared in table.DECLARED.items():
            if declared.opposite and {flag_of(name), flag_of(declared.opposite)} <= set(words):
                both = f"{flag_of(name)} and {flag_of(declared.opposite)}"
                raise click.UsageError(f"{both} exclude each other; give one", ctx)
        for place in reversed(range(len(words))):
            count = MOST_NUMBERS.get(words[place], 0)
            following = words[place + 1 : place + 1 + count]
            if count and len(following) == count and all(map(_is_number, following)):
                words[place + 1 : place + 1 + count] = [" ".join(following)]
        return super().parse_args(ctx, words)


def _several(text: str) -> tuple[float, ...]:
    words = text.replace(",", " ").replace("x", " ").split()
    if not words or not all(map(_is_number, words)):
        raise ValueError(f"{text!r} is not one number or two")
    return tuple(map(float, words))


def _is_number(word: str) -> bool:
    try:
        float(word)
    except ValueError:
        return False
    return True


def _range_or_name(text: str) -> str | tuple[float, ...]:
    words = text.replace(",", " ").replace(":", " ").split()
    if not words or not all(map(_is_number, words)):
        return text
    if len(words) != 3:
        raise ValueError("give three numbers, FIRST LAST STEP, or a file's name")
    return tuple(map(float, words))


dt = numbers("--dt", "SECONDS", "Sample interval, if the headers give none or disagree.")

sample_format = click.option(
    "--sample-format",
    type=click.Choice(["ieee", "ibm"], case_sensitive=False),
    help="Of 32-bit samples whose format code is wrong.",
)

reading = together(
    dt,
    sample_format,
    switch("--ignore-trid", "Take every trace but the dead for reflection data in time."),
    click.option(
        "--offsets",
        type=_range_or_name,
        metavar="FIRST LAST STEP|FILE",
        help="Metres, in place of the offset word; or coordinates; or ieee or ibm for "
        "floats in that word.",
    ),
    switch("--zero-nonfinite", "Read NaN and infinite samples as zero."),
    of_stages(GeometryStage, ConditioningStage),
)

prediction = of_stages(*table.PREDICTING)

limits = of_stages(TargetStage)

matching = together(
    of_stages(MatchingStage),
    file("--multiples", "Save what was removed."),
    file("--probability", "Save the multiples' share of the local energy, from 0 to 1."),
)

running = together(
    click.option(
        "--select",
        multiple=True,
        metavar="WORD=FIRST:LAST",
        help="Write only the traces whose header word lies in this range, as the whole job would. "
        "Repeat it to narrow the choice.",
    ),
    file("--plot", "Draw input, result and removed energy, with spectra."),
    file("--report", "Write a web page to judge the run by: flip, zoom, spectra, evidence."),
    click.option(
        "--scan",
        metavar="NAME=VALUE,VALUE",
        help="Try a few values of one parameter, side by side in the report with their misfits.",
    ),
    file(
        "--interval-predictions",
        "Save the prediction from each ranked interval of generators, numbered FILE-1 and on.",
    ),
    file("--save-time-depth", "Save the depths and two-way times of the well's tie."),
    file("--save-parameters", "Save all that was chosen."),
    file("--parameters", "Repeat a saved run; flags override it."),
    click.option(
        "--su-byte-order",
        type=click.Choice(["big", "little", "native"], case_sensitive=False),
        help="Of SU outputs.  [default: ISSJAX_SU_BYTE_ORDER, or an SU input's, or native]",
    ),
    click.option("--chunk", type=click.IntRange(1), metavar="TRACES", help="Processed at a time."),
    switch("--resume", "Continue an interrupted job."),
    click.option("--coordinator", metavar="HOST:PORT", help="Of process 0.  [default: from Slurm]"),
    click.option("--processes", type=int, help="How many share the job."),
    click.option("--process-id", type=int, help="This one's number, from 0."),
)
