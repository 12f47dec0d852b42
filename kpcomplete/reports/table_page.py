"""The fill of a table as an HTML page."""

from html import escape

from kpcomplete.reports import fit_wording, markup, plots, table_plots, table_wording
from kpcomplete.reports.table_wording import ColumnTrust
from kpcomplete.tables.filling import Finish
from kpcomplete.tables.fit import TableFit

_MOST_SERIES = 4
_LEVEL = 0.9


def table_page(fit: TableFit, trusts: list[ColumnTrust], lines: list[str], source: str) -> str:
    """`lines` are what the command said of the table."""
    worst = table_wording.worst_first(trusts)
    figures = [(table_plots.map_of_gaps(fit.table), "Where the gaps are.")]
    if judged := [each for each in worst if each.ratio is not None]:
        figures.append((table_plots.error_by_column(judged), "Held-out error in the columns with gaps, worst first."))
    if any(not each.column.labels for each in judged):
        figures.append((table_plots.predicted_against_true(fit), "Held-out numbers, and what a fit without them said."))
    if fit.norm:
        figures.append((plots.spectrum(fit.norm.model.spectrum), "The spectrum: how much each component carries."))
    body = f"""<h1>The gaps in {escape(source)}</h1>
{markup.bullets(lines)}
<h2>Columns with gaps</h2>
{markup.table(table_wording.trust_header(trusts), [each.cells() for each in trusts])}
<p class="aside">A number's error is the RMSE in its own units.</p>
<h2>Figures</h2>
{markup.figures(figures)}"""
    if fit.name == "series" and (numbers := [each for each in worst if not each.column.labels][:_MOST_SERIES]):
        fills = fit.guesses.fills(Finish(level=_LEVEL))
        caption = f"around its longest gap, with the fills and their {_LEVEL:.0%} band."
        series = [
            (table_plots.over_time(fit, fills, fit.model.used[each.place]), f"{each.column.title} {caption}")
            for each in numbers
        ]
        body += f"\n<h2>The worst columns over time</h2>\n{markup.figures(series)}"
    if fit.norm:
        facts = [each for each in fit_wording.facts(fit.norm.model) if each[0] not in ("data", "scale")]
        body += f"\n<h2>The model</h2>\n{markup.bullets(f'{label}: {text}' for label, text in facts)}"
    return markup.page(source, body)
