"""Options that several commands share."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from kpcomplete.model.settings import Metric
from kpcomplete.ratings.options import Duplicates, Format, ReadOptions

STANDARD_INPUT = Path("-")


def option(*names: str, help: str, panel: str | None = None, **details: Any) -> Any:
    return typer.Option(*names, help=help, rich_help_panel=panel, **details)


def file_option(*names: str, help: str, panel: str | None = None) -> Any:
    """The reading layer and the output checks give better messages than Typer's own test of a path."""
    return option(*names, help=help, panel=panel, metavar="FILE", readable=False)


def file_argument(name: str, help: str) -> Any:
    return typer.Argument(metavar=name, help=help, show_default=False, readable=False)


RatingsFile = Annotated[Path, file_argument("RATINGS", "A file or folder of ratings, or - for standard input.")]
ModelFile = Annotated[Path, file_argument("MODEL", "A model saved by fit or validate.")]
ArrayFile = Annotated[Path, file_argument("FILE", "Text, CSV, .npy or Matrix Market. By default, standard input.")]
IsVector = Annotated[
    bool | None, option("--vector/--matrix", help="How to take the numbers. By default one row or column is a vector.")
]
Output = Annotated[Path | None, file_option("--output", "-o", help="Write here, not to standard output.")]
TestFile = Annotated[Path | None, file_option("--test", help="Ratings to report errors on. They choose nothing.")]
NewRatings = Annotated[
    Path | None, file_option("--ratings", help="Fold in these ratings, by users who are new or have rated more.")
]
K = Annotated[int, option("--k", help="The norm's k, from 1. At 1 it is the trace norm.")]
P = Annotated[float, option("--p", help="The norm's p, from 1 to inf. At 2 it is the k-support norm.")]
Clip = Annotated[bool, option("--clip/--no-clip", help="Keep predictions within the rating range.")]
RatingRange = Annotated[
    tuple[float, float] | None,
    option(
        "--range", help="The rating range, for clipping and NMAE. By default, the observed one.", metavar="LOW HIGH"
    ),
]
Threshold = Annotated[
    bool, option("--threshold", help="Keep only as many singular values as do best on held-out ratings.")
]
ChooseBy = Annotated[Metric | None, option("--metric", help="What held-out ratings choose by.", show_default="rmse")]
Tol = Annotated[float, option(help="Stop when the duality gap is this share of the objective.", panel="Solver")]
MaxIter = Annotated[int, option(help="The most steps in one solve.", panel="Solver")]
Threads = Annotated[int | None, option(help="Threads to use.", panel="Solver", show_default="every available core")]
Seed = Annotated[int, option(help="Fixes the held-out ratings and the random starts.")]
Json = Annotated[bool, option("--json", help="Print one JSON object.")]
Quiet = Annotated[bool, option("--quiet", "-q", help="Print no progress or notices.")]
SpreadsheetSafe = Annotated[
    bool, option("--spreadsheet-safe", help="Put an apostrophe before text that begins like a formula.")
]

_Sep = Annotated[str | None, option(help="What separates fields: any text, or tab or spaces.", panel="Reading")]
_Header = Annotated[bool | None, option("--header/--no-header", help="Whether row 1 holds names.", panel="Reading")]
_Encoding = Annotated[str | None, option(help="The text's encoding, such as cp1251.", panel="Reading")]


def ratings_options(
    format: Annotated[Format | None, option(help="The layout, if it is not told rightly.", panel="Reading")] = None,
    sep: _Sep = None,
    columns: Annotated[
        str | None, option(help="User, item, rating and time, by name or position from 1.", panel="Reading")
    ] = None,
    header: _Header = None,
    encoding: _Encoding = None,
    missing: Annotated[
        list[str] | None, option(help="Another value that means unrated.", panel="Reading", metavar="VALUE")
    ] = None,
    duplicates: Annotated[Duplicates, option(help="For a pair rated twice.", panel="Reading")] = Duplicates.LAST,
    skip_bad_lines: Annotated[
        bool, option("--skip-bad-lines", help="Count and pass over lines that cannot be read.", panel="Reading")
    ] = False,
) -> ReadOptions:
    return ReadOptions(format, sep, columns, header, encoding, tuple(missing or ()), duplicates, skip_bad_lines)


def array_options(sep: _Sep = None, header: _Header = None, encoding: _Encoding = None) -> ReadOptions:
    return ReadOptions(sep=sep, header=header, encoding=encoding)


Command = Callable[..., None]


def reads(build: Callable[..., ReadOptions]) -> Callable[[Command], Command]:
    """Show `build`'s parameters as a command's options, and pass the command its result as `reading`."""
    shared = inspect.signature(build).parameters

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def run(**given: Any) -> None:
            reading = build(**{name: given.pop(name) for name in shared})
            command(reading=reading, **given)

        own = [parameter for parameter in inspect.signature(command).parameters.values() if parameter.name != "reading"]
        run.__dict__["__signature__"] = inspect.Signature([*own, *shared.values()])
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in [*own, *shared.values()]}
        return run

    return decorate
