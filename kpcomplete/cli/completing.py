"""Get a model for a table, by a fit or from a file, and say what was filled in."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import typer

from kpcomplete.cli.fitting import FitRun
from kpcomplete.cli.inputs import Inputs
from kpcomplete.cli.options.fit import FitJob
from kpcomplete.cli.output.console import Messages, say
from kpcomplete.fitting.scaling import FEWEST_TO_JUDGE
from kpcomplete.model.model import Model
from kpcomplete.model.newcomers import with_ratings, with_typical_rows
from kpcomplete.model.settings import Scale
from kpcomplete.model.storage import read_model
from kpcomplete.reading.summary import listed
from kpcomplete.reading.table import WrittenTable, load_table
from kpcomplete.reports.fit_wording import trust
from kpcomplete.side.newcomers import with_features
from kpcomplete.support.errors import NO_RATINGS, counted
from kpcomplete.support.status import Status
from kpcomplete.tables.completion import ColumnValues, Completion, for_table


class Prepared(NamedTuple):
    """`model` knows each of the table's rows, and `seen` is what its columns are known to hold."""

    table: WrittenTable
    model: Model
    seen: ColumnValues


def fitted_to(source: Path, save_model: Path | None, job: FitJob, inputs: Inputs) -> Prepared:
    run, messages = FitRun(job, inputs), inputs.messages
    table = _table_from(source, run.inputs, job)
    done = run.fit(table.ratings, source, save_model)
    if done.status:
        say("interrupted, so no table was written")
        raise typer.Exit(done.status)
    model, report = done.model, done.model.report
    messages.note(
        f"fitted the {report.model} model, of rank {report.rank}" + f", and saved {done.saved}" * bool(done.saved)
    )
    if _is_too_short_to_scale(table, model):
        messages.note("the columns have too few values to show if their units differ: if they do, give --scale items")
    if report.status in (Status.TIME_LIMIT, Status.MAX_ITER):
        messages.note(f"the fit stopped early ({report.status}), so a longer one may fill the gaps better")
    if errors := report.scaled_test or report.test:
        unit = " column spreads" * bool(report.scaled_test)
        messages.note(f"on {counted(errors.count, 'test value')} the RMSE is {errors.rmse:#.3g}{unit}")
    return Prepared(table, with_typical_rows(model, model.scorer.users), ColumnValues.of(table.ratings))


def saved_for(source: Path, path: Path, job: FitJob, inputs: Inputs) -> Prepared:
    saved, bounds = read_model(path), job.settings.rating_range
    features = inputs.features(*job.features)
    table = _table_from(source, inputs.with_options(weights=job.weights, rating_range=bounds), job)
    ratings, grid = table.ratings, table.grid
    has_new_items = grid.items_in_rows and bool(np.mean(saved.users.find(ratings.users.ids) >= 0) > 0.5)
    if has_new_items and grid.label_at is None:
        raise table.summary.error("has items in rows with no names, to tell them from the model's: give --id-column")
    if has_new_items:
        model = with_typical_rows(with_ratings(with_features(saved, features), ratings), saved.scorer.users)
    else:
        _compare_columns(table, saved, inputs.messages)
        model = for_table(saved, ratings, features)
    return Prepared(table, model.within(bounds) if bounds else model, ColumnValues.of(ratings, saved))


def tell_of_filling(table: WrittenTable, filled: Completion, model: Model, messages: Messages) -> None:
    row, column = _words(table)
    has_value = ~np.isnan(filled.cells.T if table.grid.items_in_rows else filled.cells)
    count = np.count_nonzero(np.isnan(table.known) & has_value[np.ix_(table.row_at, table.column_at)])
    messages.note(f"filled {count:,} of {counted(table.known.size, 'cell')}")
    if empty := np.count_nonzero(filled.gaps.all(axis=1)):
        messages.note(f"filled {counted(int(empty), row)} that had no values, and so little to go on")
    if unknown := [
        table.ratings.items.ids[at] for at in np.flatnonzero(~filled.known_columns & filled.gaps.all(axis=0))
    ]:
        messages.note(f"left empty {counted(len(unknown), column)} with no values: {listed(unknown, 12)}")
    for line in trust(model, column) if count and model.has_ratings else []:
        messages.note(line)


def _table_from(source: Path, inputs: Inputs, job: FitJob) -> WrittenTable:
    table = load_table(source, inputs.reading, threads=job.settings.threads)
    inputs.was_read(table.summary)
    if table.summary.is_implicit:
        raise table.summary.error(f"has no table to fill: {NO_RATINGS}")
    return table


def _is_too_short_to_scale(table: WrittenTable, model: Model) -> bool:
    is_undecided = model.settings.scale == Scale.AUTO and model.scorer.scale is None
    return is_undecided and int((np.bincount(table.ratings.cols) >= FEWEST_TO_JUDGE).sum()) < 2


def _compare_columns(table: WrittenTable, model: Model, messages: Messages) -> None:
    (_, column), name, ids = _words(table), table.summary.name, table.ratings.items.ids
    is_known = model.scorer.items.knows(model.items.find(ids))
    fitted = [item for item, count in zip(model.items.ids, model.scorer.items.counts, strict=True) if count]
    if not is_known.any():
        raise table.summary.error(
            f"has none of the model's {column}s: it has {listed(ids)}, and the model {listed(fitted)}"
        )
    if strange := [ids[at] for at in np.unique(table.ratings.cols) if not is_known[at]]:
        lacks = f"the model lacks {counted(len(strange), column)}, whose gaps are left empty"
        say(f"warning: {name}: {lacks}: {listed(strange, 12)}")
    if absent := sorted(set(fitted) - set(ids)):
        messages.note(f"{name}: lacks {len(absent):,} of the model's {column}s: {listed(absent)}")


def _words(table: WrittenTable) -> tuple[str, str]:
    """What a user and an item are in this file."""
    return ("column", "row") if table.grid.items_in_rows else ("row", "column")
