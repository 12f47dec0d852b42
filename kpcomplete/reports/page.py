"""The findings as one HTML page that needs no other file."""

from html import escape

from kpcomplete.model.model import Model
from kpcomplete.reports import markup, plots, wording
from kpcomplete.selection.findings import Findings, spread
from kpcomplete.support.errors import percent


def as_html(findings: Findings, model: Model, source: str) -> str:
    """`model` is the winner's fit to all the ratings, and `source` the name of their file."""
    report = model.report
    figures = [
        (plots.error_against_alpha(findings), "Error against alpha for the best setting, with a line for each trial."),
        (plots.error_against_p(findings), "Error against p, each at its best alpha. Equal fits share a line."),
        (plots.map_of_k_and_p(findings), "The same errors by k and p. The star marks the least."),
        (plots.spectrum(model.spectrum), "The spectrum of the winner, fitted to all the ratings."),
    ]
    final = (
        f"Fitted to all {report.ratings:,} ratings: alpha {report.alpha:.4g}, rank {report.rank}, duality gap "
        f"{percent(report.relative_gap)} of the objective, status {report.status}."
    )
    ranked = sorted(findings.results, key=lambda row: spread(row.validation, findings.metric)[0])
    header, rows = wording.table(findings, ranked)
    body = f"""<h1>Which norm suits {escape(source)}?</h1>
<p>{escape(wording.heading(findings))}.</p>
{markup.table(*wording.table(findings, findings.families))}
<p class="aside">Errors are means over trials, with the standard deviation in brackets.
Each trial chooses its own winner within a family; the setting shown is the commonest.</p>
{markup.bullets(wording.verdicts(findings))}
<p>{escape(final)}</p>
{markup.figures(figures)}
<h2>Every setting</h2>
{markup.table(header, rows)}"""
    return markup.page(source, body)
