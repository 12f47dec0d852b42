"""The findings as tables and sentences, the same on a terminal and on a page."""

from collections.abc import Sequence

from kpcomplete.model.metrics import Errors
from kpcomplete.model.settings import Scale
from kpcomplete.selection.findings import BASELINE, Comparison, Findings, Row, spread
from kpcomplete.support.errors import counted


def heading(findings: Findings) -> str:
    study = findings.study
    return (
        f"{counted(len(findings.results), 'distinct setting')} in {counted(study.trials, 'trial')}, "
        f"with {study.split.describe()}; chosen by validation {findings.metric.upper()}"
    ) + "; errors are in each item's own spread and range" * (study.scale == Scale.ITEMS)


def table(findings: Findings, rows: Sequence[Row]) -> tuple[list[str], list[list[str]]]:
    """A header and rows. Errors are the mean over trials, with the standard deviation in brackets."""
    header = ["", "model", "k", "p", "rank", "alpha", f"validation {findings.metric.upper()}", "test NMAE", "test RMSE"]
    return header, [
        [
            row.name,
            *_setting_cells(row),
            _error_cell(row.validation, findings.metric),
            _error_cell(row.test, "nmae"),
            _error_cell(row.test, "rmse"),
        ]
        for row in rows
    ]


def verdicts(findings: Findings) -> list[str]:
    """The comparisons that answer "by how much?", and the warnings."""
    richest = findings.families[-1].name
    shown = [each for each in findings.comparisons if each.first != BASELINE or each.second == richest]
    lines = [f"best: {findings.best.name}", *(_verdict(each, findings.metric.upper()) for each in shown)]
    return lines + findings.edges


def _verdict(comparison: Comparison, metric: str) -> str:
    pair = f"{comparison.second} against {comparison.first}"
    if comparison.gain == 0:
        return f"{pair}: no difference, since the same fits were chosen"
    change = f"test {metric} {'lower' if comparison.gain > 0 else 'higher'} by {abs(comparison.gain):.2g}"
    if comparison.p_value is None:
        return f"{pair}: {change}; one trial cannot tell that from noise"
    judgement = "which is noise" if comparison.is_noise else "beyond noise"
    return f"{pair}: {change}, {judgement} (p-value {comparison.p_value:.2g})"


def _setting_cells(row: Row) -> list[str]:
    if not row.outcomes:
        return [""] * 5
    setting, typical = row.setting, row.typical
    return [setting.model, str(setting.k), f"{setting.p:g}", str(typical.rank), f"{typical.alpha:.4g}"]


def _error_cell(errors: Sequence[Errors], metric: str) -> str:
    mean, deviation = spread(errors, metric)
    return f"{mean:#.4g}" if deviation is None else f"{mean:#.4g} ({deviation:.2g})"
