"""Run `complete`: get a model for a table, by a fit or from a file, write the fills, and say what was done."""

import sys
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import typer

from kpcomplete.cli.fitting import FitRun
from kpcomplete.cli.inputs import Inputs
from kpcomplete.cli.options.fit import FitJob
from kpcomplete.cli.output.console import say, show_table
from kpcomplete.cli.output.streams import opened
from kpcomplete.fitting.measuring import check_test
from kpcomplete.lists.learning import with_choice
from kpcomplete.model.storage import read_model
from kpcomplete.reading.summary import listed
from kpcomplete.reading.tabular.layout import Expected
from kpcomplete.reading.tabular.load import load_table
from kpcomplete.reading.tabular.written import Hint, WrittenTable
from kpcomplete.reports import table_wording
from kpcomplete.support.arrays import Floats
from kpcomplete.support.errors import NO_RATINGS, InputError, counted
from kpcomplete.support.notices import Notice
from kpcomplete.support.threads import using_threads
from kpcomplete.tables.arranging import Arranged, stated_orderings
from kpcomplete.tables.choices import Choices
from kpcomplete.tables.columns.column import ColumnKind
from kpcomplete.tables.draws import draws
from kpcomplete.tables.filling import Finish, Guesses
from kpcomplete.tables.fit import Request, TableFit, fit_table
from kpcomplete.tables.prediction import Watch
from kpcomplete.tables.saved import earlier_values, expected_by, fill_from
from kpcomplete.tables.spelling import extra_columns, filled_columns
from kpcomplete.writing.filling import Filling
from kpcomplete.writing.kinds import OutputKind
from kpcomplete.writing.write import write_table

_MOST_COLUMNS_SHOWN = 40


class Prepared(NamedTuple):
    """`fit` is None for a saved model."""

    arranged: Arranged
    guesses: Guesses
    finish: Finish
    fit: TableFit | None = None


@dataclass(frozen=True)
class Completing:
    source: Path
    job: FitJob
    choices: Choices
    inputs: Inputs
    finish: Finish
    draws: int

    def fit(self, save_model: Path | None, norm_option: str) -> Prepared:
        run, messages = FitRun(self.job, self.inputs), self.inputs.messages
        written, notices = self._read(run.inputs, Expected(self.choices.describes_a_table)), list[Notice]()
        arranged = Arranged.inferred(written, self.choices, notices.append)
        if not written.holds_ratings:
            ignored = {cells.name for cells in written.columns if cells.hint is Hint.IGNORED}
            self._notify(Notice(table_wording.kinds_line(arranged.own.columns, ignored)), written)
        if (
            self.finish.round is None
            and not written.is_pivoted
            and any(each.is_rating for each in arranged.own.columns)
        ):
            notices.append(Notice("columns on one scale are filled with predicted ratings; --round gives its levels"))
        for notice in notices:
            self._notify(notice, written)
        request = Request(
            self.job.settings,
            norm_option,
            bool(written.header),
            bool(self.draws),
            *stated_orderings(arranged, self.choices),
            has_groups=bool(self.choices.group),
        )
        test, saved = run.test_ratings(), None
        check_test(test)
        with run.running() as (control, announce):
            fit = fit_table(arranged.table, request, partial(run.solve, control), Watch(announce, control))
            model = fit.as_model(self.job.settings, test) if save_model or test else None
            if model and save_model and (fit.norm or not control.interrupt.is_set()):
                saved = run.save(with_choice(model), save_model)
        if fit.norm:
            run.conclude(fit.norm.model, saved)
        if run.status:
            say("interrupted, so no table was written")
            raise typer.Exit(run.status)
        for line in [*table_wording.model_lines(fit), *[f"saved {saved}"] * bool(saved)]:
            messages.note(line)
        if model and test:
            report = model.report
            errors, unit = report.scaled_test or report.test, " column spreads" * bool(report.scaled_test)
            assert errors
            messages.note(f"on {counted(errors.count, 'test value')} the RMSE is {errors.rmse:#.3g}{unit}")
        return Prepared(arranged, fit.guesses, self.finish, fit)

    def from_model(self, path: Path) -> Prepared:
        saved, job = read_model(path), self.job
        features = self.inputs.features(*job.features)
        inputs = self.inputs.with_options(weights=job.weights, rating_range=job.settings.rating_range)
        written = self._read(inputs, replace(expected_by(saved), is_table=self.choices.describes_a_table))
        saved, notices = saved.within(self.finish.bounds) if self.finish.bounds else saved, list[Notice]()
        with using_threads(job.settings.threads), inputs.messages.progress("filling") as announce:
            arranged, guesses = fill_from(saved, written, self.choices, features, Watch(announce), notices.append)
        for notice in notices:
            self._notify(notice, written)
        if self.draws and guesses.model.filler is None:
            raise InputError(f"draws need the covariance or the series model, and {path} is a Frank-Wolfe fit")
        earlier = earlier_values(saved, arranged.table) if self.finish.round else None
        return Prepared(arranged, guesses, replace(self.finish, earlier=earlier))

    def write(self, prepared: Prepared, output: Path | None, kind: OutputKind, *, is_safe: bool) -> None:
        (arranged, guesses, finish, fit), settings = prepared, self.job.settings
        fills = guesses.fills(finish)
        columns = {
            at: column for at, column in zip(arranged.positions, arranged.own.columns, strict=True) if at is not None
        }
        with (
            using_threads(settings.threads),
            opened(output) as file,
            self.inputs.messages.counting(file, "draws", self.draws) as count,
        ):

            def counted_draws() -> Iterable[Floats]:
                for number, drawn in enumerate(draws(guesses, self.draws, finish, settings.seed, refit=bool(fit)), 1):
                    yield drawn
                    count(number)

            copies = (
                filled_columns(arranged, each, finish.round)
                for each in (counted_draws() if self.draws else [fills.values])
            )
            filling = Filling(
                arranged.written, columns, copies, extra_columns(arranged, fills, finish.round), self.draws
            )
            write_table(filling, file, kind, is_safe=is_safe)
        self._sum_up(prepared, fills.values)

    def _sum_up(self, prepared: Prepared, values: Floats) -> None:
        (arranged, guesses, _, fit), messages = prepared, self.inputs.messages
        table, (row, column) = arranged.table, ("column", "row") if arranged.is_turned else ("row", "column")
        is_filled = ~np.isnan(arranged.in_file(values, with_known=True))
        counts = (
            np.bincount(arranged.row_at, is_filled.sum(axis=1)).astype(int)
            if arranged.is_turned
            else is_filled.sum(axis=0)
        )
        cells = counted(len(arranged.own) * len(arranged.rated), "cell")
        lines = [
            f"filled {int(is_filled.sum()):,} of {cells}" + f", in each of {self.draws:,} draws" * bool(self.draws)
        ]
        fillable = [at for at in guesses.model.used if table.columns[at].kind.is_filled]
        if fillable and not guesses.model.is_series and (empty := int(table.gaps[:, fillable].all(axis=1).sum())):
            lines.append(f"filled {counted(empty, row)} that had no values, and so little to go on")
        blank = [
            each.title
            for each, count, gaps in zip(table.columns, counts, table.gaps.T, strict=True)
            if each.kind is ColumnKind.EMPTY and gaps.any() and not count
        ]
        lines += [f"left empty {counted(len(blank), column)} with no values: {listed(blank, 12, str)}"] * bool(blank)
        trusts = table_wording.column_trusts(guesses.model, counts)
        lines += table_wording.trust_lines(trusts, column) if trusts else []
        for line in lines:
            messages.note(line)
        if trusts and not messages.quiet and sys.stderr:
            is_long = len(trusts) > _MOST_COLUMNS_SHOWN
            shown = table_wording.worst_first(trusts)[:10] if is_long else trusts
            show_table(sys.stderr, [each.cells() for each in shown], table_wording.trust_header(trusts, column))
            if is_long:
                messages.note(f"those are the worst 10 of {len(trusts):,} {column}s with gaps; --report lists them all")
        if fit and self.job.report:
            from kpcomplete.reports.table_page import table_page

            page = table_page(
                fit, trusts, [*table_wording.model_lines(fit), *lines], Path(arranged.written.summary.name).name
            )
            with opened(self.job.report) as file:
                file.write(page.encode(errors="replace"))

    def _read(self, inputs: Inputs, expected: Expected) -> WrittenTable:
        with inputs.messages.progress("reading"):
            written = load_table(self.source, inputs.reading, expected, threads=self.job.settings.threads)
        inputs.was_read(written.summary)
        if written.summary.is_implicit:
            raise written.summary.error(f"has no table to fill: {NO_RATINGS}")
        return written

    def _notify(self, notice: Notice, written: WrittenTable) -> None:
        self.inputs.messages.notify(replace(notice, text=f"{written.summary.name}: {notice.text}"))
