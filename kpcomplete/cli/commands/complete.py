"""kpcomplete complete"""

import inspect
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from kpcomplete.cli import options
from kpcomplete.cli.help import guide
from kpcomplete.cli.options import file_argument, file_option, option
from kpcomplete.cli.options.fit import FitJob, fit_options
from kpcomplete.cli.options.groups import takes
from kpcomplete.cli.options.reading import ratings_options, reads
from kpcomplete.cli.options.tables import table_options
from kpcomplete.cli.output.console import Messages
from kpcomplete.cli.output.streams import check_paths, is_standard_output
from kpcomplete.model.settings import ModelKind
from kpcomplete.reading.options import ReadOptions
from kpcomplete.support.checks import whole_number
from kpcomplete.support.errors import InputError
from kpcomplete.tables.choices import Choices
from kpcomplete.writing.kinds import MODEL, OutputKind

_WORK_WITH_A_SAVED_MODEL = {"rating_range", "user_features", "item_features", "weights", "threads"}
_NEED_FRANK_WOLFE = {"k", "p", "alpha", "rank", "solver", "threshold", "warm_start", "checkpoint", "weights"}
_NEED_FRANK_WOLFE |= {"user_features", "item_features"}


@guide(
    examples={
        "Fill the gaps in a table": "kpcomplete complete table.csv -o filled.csv",
        "Write a workbook, with 90% intervals": "kpcomplete complete table.csv --interval 0.9 -o filled.xlsx",
    },
    main=["--output", "--interval", "--missing", "--ignore", "--save-model", "--from-model"],
)
@reads(ratings_options)
@takes("job", fit_options)
@takes("choices", table_options)
def complete(
    context: typer.Context,
    source: Annotated[Path, file_argument("TABLE", "A table with gaps, any file of ratings, or - for standard input.")],
    reading: ReadOptions,
    job: FitJob,
    choices: Choices,
    output: Annotated[
        Path | None, file_option("--output", "-o", help="Write a .csv, .xlsx or .parquet, not to standard output.")
    ] = None,
    save_model: Annotated[Path | None, file_option(help="Save the model here.")] = None,
    from_model: Annotated[Path | None, file_option(help="Fit nothing: use this model on new rows.")] = None,
    rounding: Annotated[
        bool | None,
        option(
            "--round/--no-round",
            help="Fill in only values that the column has, or round nothing.",
            show_default="whole numbers stay whole",
            panel="Predictions",
        ),
    ] = None,
    interval: options.Interval = None,
    draws: Annotated[
        int | None, option(help="Write this many tables drawn at random, to pool.", panel="Predictions")
    ] = None,
    clip: options.Clip = True,
    spreadsheet_safe: options.SpreadsheetSafe = False,
    quiet: options.Quiet = False,
) -> None:
    """Write a table back with its gaps filled, and say how far to trust them."""
    fit_only = {"save_model", "kind", "order", "group", *inspect.signature(fit_options).parameters}
    if from_model and (given := _given(context, fit_only - _WORK_WITH_A_SAVED_MODEL - ({"seed"} if draws else set()))):
        raise InputError(f"--from-model fits nothing, so it cannot take {', '.join(given)}")
    if draws is not None and whole_number("draws", draws, 1) and interval is not None:
        raise InputError("--draws and --interval are two ways to show the same uncertainty: give one")
    if job.settings.model is None:
        job = replace(job, settings=replace(job.settings, model=ModelKind.AUTO))
    if is_standard_output(output) and save_model and is_standard_output(save_model):
        raise InputError("the table and the model cannot both go to standard output: name a file for one")
    outputs, kind = [output, save_model, *job.outputs], OutputKind.of(output)
    OutputKind.of(save_model, MODEL)
    check_paths(outputs, [source, from_model, *job.inputs])

    from kpcomplete.cli.completing import Completing
    from kpcomplete.cli.inputs import Inputs
    from kpcomplete.model.intervals import interval_level
    from kpcomplete.tables.filling import Finish

    finish = Finish(clip, rounding, None if interval is None else interval_level(interval), job.settings.rating_range)
    run = Completing(source, job, choices, Inputs(reading, Messages(quiet), outputs), finish, draws or 0)
    if from_model:
        filled = run.from_model(from_model)
    else:
        is_low_rank = job.settings.model not in (ModelKind.AUTO, ModelKind.COVARIANCE)
        asked = _given(context, _NEED_FRANK_WOLFE) + [f"--model {job.settings.model}"] * is_low_rank
        filled = run.fit(save_model, asked[0] if asked else "")
    run.write(filled, output, kind, is_safe=spreadsheet_safe)


def _given(context: typer.Context, names: set[str]) -> list[str]:
    """The flags among these parameters' that were typed."""
    return [
        parameter.opts[0]
        for parameter in context.command.params
        if parameter.name in names and getattr(context.get_parameter_source(parameter.name), "name", "") != "DEFAULT"
    ]
