"""The command that writes a file's reflectivity."""

from typing import Any

import click

from issjax.cli import flags
from issjax.cli.processing import HEADER_WORDS, run, source, target
from issjax.parameters.series import NOT_FOR_REFLECTIVITY
from issjax.parameters.table import DECLARED, PREDICTING, names_in

_TAKEN = [x for x in names_in(*PREDICTING) if DECLARED[x].flag and x not in NOT_FOR_REFLECTIVITY]


@click.command(cls=flags.TakingOffsets, epilog=HEADER_WORDS)
@flags.together(source, target, flags.reading, *map(flags.derived, _TAKEN), flags.running)
def reflectivity(path: str, out: str, **options: Any) -> None:
    """Write IN without multiples of any period or transmission loss, as a well would show it.

    Wavelet, gain and Q are given or fitted as for demultiple, and stay in the result. A line
    keeps its multiples shorter than --epsilon.

    \b
      issjax reflectivity stack.sgy out.sgy --plot qc.png
      issjax reflectivity stack.sgy out.sgy --wavelet source.txt --gain 1.5 --q 100
    """
    run(path, {"result": out}, reflectivity=True, **options)
