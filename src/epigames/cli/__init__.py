"""The `epigames` command. It turns a request into a library call, and an error into an exit status."""

import errno
import io
import os
import sys
from importlib.metadata import version
from typing import Annotated

import typer

from epigames import startup
from epigames.api.progress import showing_progress
from epigames.cli import read
from epigames.cli.analyse import analyse
from epigames.cli.compare import compare
from epigames.cli.examples import examples
from epigames.cli.explore import explore
from epigames.cli.reproduce import reproduce
from epigames.cli.run import run
from epigames.cli.surveillance import advise, fit, forecast
from epigames.cli.sweep import stress, sweep
from epigames.cli.weekly import start, week
from epigames.errors import ComputationError, InputError
from epigames.report.files import unwritable

# Exit statuses
FAILED = 1
BAD_INPUT = 2

_OUTPUT_ERRORS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EPIPE)  # a full disk, or a closed pipe
_STANDARD_OUTPUT = 1  # its file descriptor

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
app.command()(start)
app.command()(week)
app.command()(run)
app.command()(analyse)
app.command("analyze", hidden=True)(analyse)
app.command()(sweep)
app.command()(stress)
app.command()(fit)
app.command()(forecast)
app.command()(advise)
app.command()(compare)
app.command()(explore)
app.command()(reproduce)
app.command()(examples)
app.add_typer(read.app, name="read")


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"epigames {version('epigames')}")
        raise typer.Exit


@app.callback()
def _root(
    _: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version and exit.")] = False,
) -> None:
    """Incentive policies for epidemics in which people change their behaviour.

    To begin: epigames run city --out out/city
    """


def main(arguments: list[str] | None = None) -> None:
    """Run the command, by default with the process's own arguments, and exit with its status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A name that the terminal cannot show is no reason to fail. What goes to a file must keep it.
        sys.stdout.reconfigure(encoding=None if sys.stdout.isatty() else "utf-8", errors="replace")
    try:
        with startup.interruptible(), showing_progress():
            try:
                app(arguments, prog_name="epigames")
            finally:
                sys.stdout.flush()
    except Exception as error:
        sys.exit(_explain(error))


def _explain(error: Exception) -> int:
    """Say what went wrong, and give the exit status."""
    if startup.is_out_of_memory(error):
        print(startup.OUT_OF_MEMORY, file=sys.stderr)
        return FAILED
    if isinstance(error, OSError) and error.errno in _OUTPUT_ERRORS:
        if sys.stdout is sys.__stdout__:  # Python would try to write the rest again as it exits
            os.dup2(os.open(os.devnull, os.O_WRONLY), _STANDARD_OUTPUT)
        if error.errno == errno.EPIPE:  # whoever was reading has had enough
            return FAILED
        error = unwritable(error.filename or "the output", error)
    if isinstance(error, InputError):
        print(f"Error: {error}", file=sys.stderr)
        return BAD_INPUT
    if isinstance(error, ComputationError):
        print(f"Failed: {error}", file=sys.stderr)
        return FAILED
    raise error
