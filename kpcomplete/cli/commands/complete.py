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
from kpcomplete.cli.output.console import Messages
from kpcomplete.cli.output.streams import check_paths, is_standard_output, opened
from kpcomplete.model.settings import ModelKind
from kpcomplete.reading.options import ReadOptions
from kpcomplete.support.errors import InputError
from kpcomplete.writing.kinds import OutputKind

_WORK_WITH_A_SAVED_MODEL = {"rating_range", "user_features", "item_features", "weights", "threads"}


@guide(
    examples={
        "Fill the gaps in a table": "kpcomplete complete table.csv -o filled.csv",
        "Write a workbook, with 90% intervals": "kpcomplete complete table.csv --interval 0.9 -o filled.xlsx",
    },
    main=["--output", "--round", "--interval", "--ignore", "--save-model", "--from-model"],
)
@reads(ratings_options)
@takes("job", fit_options)
def complete(
    context: typer.Context,
    source: Annotated[Path, file_argument("TABLE", "A table with gaps, any file of ratings, or - for standard input.")],
    reading: ReadOptions,
    job: FitJob,
    output: Annotated[
        Path | None, file_option("--output", "-o", help="Write a .csv, .xlsx or .parquet, not to standard output.")
    ] = None,
    save_model: Annotated[Path | None, file_option(help="Save the model here.")] = None,
    from_model: Annotated[Path | None, file_option(help="Fit nothing: use this model on new rows.")] = None,
    round_to_levels: Annotated[
        bool, option("--round", help="Fill in only values that the column has.", panel="Predictions")
    ] = False,
    interval: options.Interval = None,
    clip: options.Clip = True,
    spreadsheet_safe: options.SpreadsheetSafe = False,
    quiet: options.Quiet = False,
) -> None:
    """Write a table back with its gaps filled, and say how far to trust them."""
    if from_model:
        _refuse_fit_options(context)
    if not job.names_model:
        job = replace(job, settings=replace(job.settings, model=ModelKind.AUTO))
    if is_standard_output(output) and save_model and is_standard_output(save_model):
        raise InputError("the table and the model cannot both go to standard output: name a file for one")
    outputs, kind, messages = [output, save_model, *job.outputs], OutputKind.of(output), Messages(quiet)
    check_paths(outputs, [source, from_model, *job.inputs])

    from kpcomplete.cli.completing import fitted_to, saved_for, tell_of_filling
    from kpcomplete.cli.inputs import Inputs
    from kpcomplete.model.intervals import interval_level
    from kpcomplete.tables import completion
    from kpcomplete.writing.digits import sensible_decimals
    from kpcomplete.writing.write import write_table

    level = None if interval is None else interval_level(interval)
    if from_model:
        table, model, seen = saved_for(source, from_model, job, Inputs(reading, messages, outputs))
    else:
        table, model, seen = fitted_to(source, save_model, job, Inputs(reading, messages, outputs))
    filled = completion.complete(
        model, table.ratings, clip=clip, round_to=seen if round_to_levels else None, interval=level
    ).without_unknown_columns()
    with opened(output) as file:
        write_table(
            table,
            filled.cells,
            file,
            kind,
            decimals=sensible_decimals(seen),
            is_safe=spreadsheet_safe,
            extras=dict(zip(("low", "high"), filled.ends, strict=False)),
            are_levels=round_to_levels,
        )
    tell_of_filling(table, filled, model, messages)


def _refuse_fit_options(context: typer.Context) -> None:
    names = {"save_model", *inspect.signature(fit_options).parameters} - _WORK_WITH_A_SAVED_MODEL
    given = [
        parameter.opts[0]
        for parameter in context.command.params
        if parameter.name in names and getattr(context.get_parameter_source(parameter.name), "name", "") != "DEFAULT"
    ]
    if given:
        raise InputError(f"--from-model fits nothing, so it cannot take {', '.join(given)}")
