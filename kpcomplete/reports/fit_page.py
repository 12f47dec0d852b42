"""One fit as an HTML page."""

from html import escape

from kpcomplete.fitting.fit import FitResult
from kpcomplete.reports import fit_plots, fit_wording, markup, plots

# Data with this share of its cells known is a table, whose columns are worth naming.
_TABLE_SHARE = 0.2


def fit_page(fit: FitResult, source: str) -> str:
    model, data, measured = fit.model, fit.data, fit.held_out
    users, items = data.shards.shape
    share = len(data) / (users * items)
    figures = [(fit_plots.map_of_gaps(data), f"Where the gaps are: {share:.1%} of the cells are known.")]
    if measured and model.has_ratings:
        figures.append(
            (fit_plots.predicted_against_true(measured), "Held-out values, and what a fit without them said.")
        )
        if share >= _TABLE_SHARE or model.scorer.scale:
            figures.append((fit_plots.error_by_column(measured), "The columns with the most held-out error."))
        else:
            figures.append(
                (fit_plots.error_by_activity(measured, data.shards.counts[0]), "Error by how active the user is.")
            )
    figures.append((plots.spectrum(model.spectrum), "The spectrum: how much each component carries."))
    errors = fit_wording.error_rows(model)
    body = f"""<h1>The fit of {escape(source)}</h1>
{markup.bullets(fit_wording.trust(model) if model.has_ratings else [])}
{markup.table(fit_wording.ERROR_HEADER, errors) if errors else ""}
<h2>Figures</h2>
{markup.figures(figures)}
<h2>The model</h2>
{markup.bullets(f"{label}: {text}" for label, text in [*fit_wording.facts(model), *fit_wording.notes(model)])}"""
    return markup.page(source, body)
