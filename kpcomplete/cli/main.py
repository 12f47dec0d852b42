"""The program: its commands, and how a warning or a failure becomes one line."""

import atexit
import gc
import io
import signal
import sys
import warnings
from typing import Annotated, NoReturn

import typer

from kpcomplete.cli.commands import complete, fit, info, norm, predict, project, recommend, similar, validate
from kpcomplete.cli.help import GuidedCommand
from kpcomplete.cli.output.console import say
from kpcomplete.support.errors import InputError, WorkerError
from kpcomplete.support.version import __version__

app = typer.Typer(
    rich_markup_mode=None, pretty_exceptions_enable=False, context_settings={"help_option_names": ["-h", "--help"]}
)
for command in (
    complete.complete,
    fit.fit,
    predict.predict,
    recommend.recommend,
    similar.similar,
    validate.validate,
    norm.norm,
    project.project,
    info.info,
):
    app.command(cls=GuidedCommand, short_help=command.__doc__)(command)


@app.callback(invoke_without_command=True)
def program(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Show the version and exit.")] = False,
) -> None:
    """Complete rating matrices with the spectral (k,p)-support norm."""
    if version:
        typer.echo(f"kpcomplete {__version__}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        typer.echo(context.get_help())
        raise typer.Exit(2)


def main() -> NoReturn:
    # Unwinding, where the default would die on the spot, removes half-written files.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    # A report may name a file in letters that the terminal's code page lacks.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    warnings.showwarning = _show_warning
    atexit.register(gc.freeze)  # or Python would search every imported module for garbage on its way out
    try:
        sys.exit(app(prog_name="kpcomplete", standalone_mode=False))
    except typer.TyperException as error:
        _fail(getattr(error, "format_message", error.__str__)(), 2)
    except InputError as error:
        _fail(str(error), 2)
    except MemoryError:
        _fail("ran out of memory: a lower --memory or --rank needs less, or use a larger machine", 1)
    except WorkerError as error:
        _fail(str(error), 1)
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}" if error.filename else error.strerror or str(error), 1)


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    """The place in the source, which Python would add, is of no use to someone at a command line."""
    say(f"warning: {' '.join(str(message).splitlines())}")


def _fail(message: str, status: int) -> NoReturn:
    say(f"error: {' '.join(message.splitlines())}")
    sys.exit(status)
