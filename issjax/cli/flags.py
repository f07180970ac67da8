"""The flags that several commands share, in groups."""

from collections.abc import Callable
from typing import Any

import click

from issjax.survey.recipe import choices

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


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
    return click.option(flag, type=click.Choice(choices(flag[2:]), case_sensitive=False), help=text)


def file(flag: str, text: str) -> Decorator:
    return click.option(flag, metavar="FILE", help=text)


def switch(flag: str, text: str) -> Decorator:
    # None rather than False, so that a parameter file's value stands when the flag is absent.
    return click.option(flag, is_flag=True, default=None, help=text)


dt = numbers("--dt", "SECONDS", "Sample interval, if the headers give none or disagree.")

reading = together(
    dt,
    switch("--zero-nonfinite", "Read NaN and infinite samples as zero."),
    word("--mode", "Stack, gathers or line.  [default: 1.5d if offsets vary, else 1d]"),
    click.option("--key", metavar="WORDS", help="Header words that tell gathers apart, as cdp."),
)

prediction = together(
    numbers("--c0", "M/S", "Velocity at the sources and receivers; needed for prestack data."),
    word("--method", "[default: all-orders if the wavelet's scale is known, else attenuator]"),
    click.option("--order", type=int, help="Last term of the series method.  [default: 5]"),
    click.option("--iterations", type=int, help="Of all-orders, for each output time."),
    numbers("--epsilon", "SECONDS", "Shortest multiple period.  [default: the wavelet's length]"),
    numbers("--taper", "SECONDS", "Width of the mask's ramp; 0 is hard.  [default: epsilon]"),
    numbers("--band", "LOW HIGH", "Frequencies computed, in hertz.  [default: from the data]"),
    numbers("--generators", "TOP BOTTOM", "Times between which multiples reflect downward."),
    file("--wavelet", "The true-amplitude wavelet.  [default: estimated]"),
    numbers("--water-level", "SHARE", "Damping of the deconvolution.  [default: from the noise]"),
    word("--source", "[default: point; in 2d, whichever fits the data]"),
    word("--domain", "For gathers.  [default: plane-wave]"),
    numbers("--max-slowness", "S/M", "For gathers.  [default: from the first reflection]"),
    numbers("--max-wavenumber", "RAD/M", "For gathers.  [default: all within band and slowness]"),
    numbers("--aperture", "METRES", "Length of a line's windows.  [default: two spreads]"),
)

preparation = together(
    numbers("--mute", "TIME VELOCITY", "Zero the data before TIME + offset / VELOCITY."),
    numbers("--decon", "SECONDS", "Spiking deconvolution with an operator this long."),
    numbers("--bandpass", "F1 F2 F3 F4", "Four-corner band-pass filter, in hertz."),
    switch("--deghost", "Remove the ghosts of the depths given."),
    switch("--surface-multiples", "Remove free-surface multiples first."),
    numbers("--source-depth", "METRES", "Below the free surface.  [default: 0]"),
    numbers("--receiver-depth", "METRES", "Below the free surface.  [default: 0]"),
)

matching = together(
    word("--norm", "What the matching minimises.  [default: hybrid]"),
    numbers("--filter-length", "SECONDS", "Of the filters; 0 is a gain.  [default: from the data]"),
    numbers("--window", "TRACES SECONDS", "Gaussian widths.  [default: from the data]"),
    numbers("--damping", "SHARE", "Ignore predictions under this share of their usual level."),
    numbers("--max-change", "SHARE", "Of any trace.  [default: none, if multiples are found]"),
    file("--multiples", "Save what was removed."),
    file("--probability", "Save the multiples' share of the local energy, from 0 to 1."),
)

running = together(
    file("--plot", "Draw input, result and removed energy, with spectra."),
    file("--save-parameters", "Save all that was chosen."),
    file("--parameters", "Repeat a saved run; flags override it."),
    click.option("--chunk", type=click.IntRange(1), metavar="TRACES", help="Processed at a time."),
    switch("--resume", "Continue an interrupted job."),
    click.option("--coordinator", metavar="HOST:PORT", help="Of process 0.  [default: from Slurm]"),
    click.option("--processes", type=int, help="How many share the job."),
    click.option("--process-id", type=int, help="This one's number, from 0."),
)
