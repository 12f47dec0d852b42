"""The findings as one HTML page that needs no other file."""

from base64 import b64encode
from collections.abc import Sequence
from html import escape

from kpcomplete.errors import percent
from kpcomplete.model.model import Model
from kpcomplete.reports import plots, wording
from kpcomplete.selection.findings import Findings, spread

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1c2430; background: #fff; max-width: 68rem; margin: 2rem auto;
       padding: 0 1rem; }
h1 { font-size: 1.5rem; overflow-wrap: anywhere; } h2 { font-size: 1.15rem; margin-top: 2rem; }
.scrolls { overflow-x: auto; }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums; white-space: nowrap; }
th, td { padding: .3rem .6rem; text-align: right; border-bottom: 1px solid #dde2e8; }
th:first-child, td:first-child { text-align: left; }
.figures { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(26rem, 100%), 1fr)); gap: 1.5rem; }
figure { margin: 0; } img { width: 100%; } figcaption, .aside { color: #566170; font-size: .9rem; }
"""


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
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>kpcomplete: {escape(source)}</title>
<style>{_STYLE}</style>
</head>
<body>
<h1>Which norm suits {escape(source)}?</h1>
<p>{escape(wording.heading(findings))}.</p>
{_table(*wording.table(findings, findings.families))}
<p class="aside">Errors are means over trials, with the standard deviation in brackets.
Each trial chooses its own winner within a family; the setting shown is the commonest.</p>
<ul>{"".join(f"<li>{escape(line)}</li>" for line in wording.verdicts(findings))}</ul>
<p>{escape(final)}</p>
<div class="figures">{"".join(_figure(*figure) for figure in figures)}</div>
<h2>Every setting</h2>
{_table(header, rows)}
</body>
</html>
"""


def _table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    def line(tag: str, cells: Sequence[str]) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>\n"

    return f'<div class="scrolls"><table>{line("th", header)}{"".join(line("td", row) for row in rows)}</table></div>'


def _figure(svg: bytes, caption: str) -> str:
    image = f'<img alt="{escape(caption)}" src="data:image/svg+xml;base64,{b64encode(svg).decode()}">'
    return f"<figure>{image}<figcaption>{escape(caption)}</figcaption></figure>\n"
