"""The report of a fit, as `fit`, `validate` and `info` show it."""

from collections.abc import Iterable, Sequence
from typing import TextIO

from kpcomplete.cli.output.console import show_table
from kpcomplete.model.model import Model
from kpcomplete.reports import fit_wording


def show_fit(stream: TextIO, model: Model, more: Iterable[Sequence[str]] = ()) -> None:
    show_table(stream, [*fit_wording.facts(model), *more, *fit_wording.notes(model)])
    if measured := fit_wording.error_rows(model):
        stream.write("\n")
        show_table(stream, measured, fit_wording.ERROR_HEADER)
