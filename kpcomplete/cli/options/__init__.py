"""Options that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from kpcomplete.model.settings import Metric, Scale

if TYPE_CHECKING:
    from kpcomplete.support.arrays import Floats

STANDARD_INPUT = Path("-")


def option(*names: str, help: str, panel: str | None = None, **details: Any) -> Any:
    """`panel` names the option's group in the help, unless a command lists it among its main options."""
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
    bool | None,
    option(
        "--vector/--matrix", help="How to take the numbers. By default one row or column is a vector.", panel="Reading"
    ),
]
Output = Annotated[
    Path | None,
    file_option(
        "--output", "-o", help="Write a .csv, .tsv, .xlsx or .parquet, not to standard output.", panel="Output"
    ),
]
TestFile = Annotated[
    Path | None, file_option("--test", help="Ratings to report errors on. They choose nothing.", panel="Output")
]
K = Annotated[int, option("--k", help="The norm's k, from 1. At 1 it is the trace norm.", panel="Model")]
P = Annotated[float, option("--p", help="The norm's p, from 1 to inf. At 2 it is the k-support norm.", panel="Model")]
Clip = Annotated[
    bool, option("--clip/--no-clip", help="Keep predictions within the rating range.", panel="Predictions")
]
RatingRange = Annotated[
    tuple[float, float] | None,
    option(
        "--range",
        help="The rating range, for clipping and NMAE. By default, the observed one.",
        metavar="LOW HIGH",
        panel="Model",
    ),
]
Threshold = Annotated[
    bool, option("--threshold", help="Keep only as many singular values as do best on held-out ratings.", panel="Model")
]
ChooseBy = Annotated[
    Metric | None, option("--metric", help="What held-out ratings choose by.", show_default="rmse", panel="Model")
]
Tol = Annotated[float, option(help="Stop when the duality gap is this share of the objective.", panel="Solver")]
MaxIter = Annotated[int, option(help="The most steps in one solve.", panel="Solver")]
Threads = Annotated[int | None, option(help="Threads to use.", panel="Running", show_default="every available core")]
Seed = Annotated[int, option(help="Fixes the held-out ratings and the random starts.", panel="Solver")]
Json = Annotated[bool, option("--json", help="Print one JSON object.", panel="Output")]
Quiet = Annotated[bool, option("--quiet", "-q", help="Print no progress or notices.", panel="Output")]
SpreadsheetSafe = Annotated[
    bool, option("--spreadsheet-safe", help="Put an apostrophe before text that begins like a formula.", panel="Output")
]
UserFeatures = Annotated[
    Path | None, file_option(help="A file of user ids, and any columns about them.", panel="Model")
]
ItemFeatures = Annotated[
    Path | None, file_option(help="A file of item ids, and any columns about them.", panel="Model")
]
Weights = Annotated[
    str | None,
    option(help="The column, by name or position, that weighs each rating.", metavar="COLUMN", panel="Reading"),
]
Scaling = Annotated[
    Scale, option("--scale", help="items centres and scales each column; auto does if spreads differ.", panel="Model")
]
Memory = Annotated[
    str | None,
    option(
        help="The most memory for a fit, as 8GB. It caps the rank.",
        metavar="SIZE",
        panel="Running",
        show_default="5GB more than the ratings need",
    ),
]
Compiled = Annotated[
    bool | None,
    option(
        "--compiled/--no-compiled", help="Use the 'fast' extra's kernels.", panel="Running", show_default="if it pays"
    ),
]
Interval = Annotated[
    float | None,
    option(
        help="Add the ends of intervals that hold this share of values, as 0.9.", metavar="LEVEL", panel="Predictions"
    ),
]
NoTime = Annotated[bool, option("--no-time", help="Let no times change the predictions or the lists.", panel="Time")]
Titles = Annotated[Path | None, file_option(help="Add titles from movies.csv, movies.dat or u.item.", panel="Output")]


def as_shaped(numbers: "Floats", is_vector: bool | None) -> "Floats":
    """One row or one column is a vector, unless the user says otherwise."""
    return numbers.ravel() if (1 in numbers.shape if is_vector is None else is_vector) else numbers
