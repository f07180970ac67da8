"""The command line: flags in, messages and exit codes out."""

import io
import os
import re
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

import click

from issjax import __version__
from issjax.cli.info import info
from issjax.cli.messages import one_line
from issjax.cli.processing import demultiple, predict, subtract
from issjax.cli.reflectivity import reflectivity
from issjax.cli.selftest import selftest
from issjax.cli.synthetic import demo, model
from issjax.errors import InputError

__all__ = ["main"]

RESUME = "the input and earlier outputs are unharmed, and --resume continues a job that had begun"
SMALLER = "lower --chunk, --band or --aperture, or on a GPU or TPU set ISSJAX_BATCH_SCALE=4"


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="issjax")
def issjax() -> None:
    """Remove internal multiples from seismic data with the inverse scattering series.

    \b
    Files are SEG-Y, Seismic Unix or .npy, and - is SU on standard input or output.
    Units are seconds, metres and hertz.

    \b
      issjax demo
      issjax demultiple stack.sgy out.sgy --plot qc.png
      issjax demultiple shots.sgy out.sgy --c0 1500
    """


for command in (demultiple, predict, reflectivity, subtract, info, model, demo, selftest):
    issjax.add_command(command)


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run a command and exit: 0 on success, 2 for bad input, 1 for a fault of the system."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # Redirected on Windows, they have a code page that may lack a name's letters.
            stream.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings():
        warnings.showwarning = _show_warning
        try:
            issjax.main(arguments, "issjax", standalone_mode=False)
        except click.exceptions.NoArgsIsHelpError as error:
            click.echo(error.format_message())
            sys.exit(2)
        except click.ClickException as error:
            _fail(f"{error.format_message().rstrip('.')}; see --help", 2)
        except InputError as error:
            _fail(str(error), 2)
        except click.Abort:
            _fail(f"interrupted; {RESUME}", 130)
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            sys.exit(1)
        except OSError as error:
            _fail(f"{error.strerror or error}; {RESUME}", 1)
        except MemoryError:
            _fail("out of memory; lower --chunk, --band or --aperture", 1)
        except (RuntimeError, ValueError) as error:
            # JAX raises either. Naming its own class would import it.
            if not re.search("RESOURCE_EXHAUSTED|Out of memory", str(error)):
                raise
            _fail(f"the device is out of memory; {SMALLER}", 1)
    sys.exit(0)


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    click.echo(f"issjax: warning: {one_line(str(message))}", err=True)


def _fail(message: str, status: int) -> NoReturn:
    click.echo(f"issjax: error: {one_line(message)}", err=True)
    sys.exit(status)
