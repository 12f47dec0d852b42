"""The findings for other programs."""

import csv
import io
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from kpcomplete.model.metrics import Errors
from kpcomplete.model.report import FitReport
from kpcomplete.selection.findings import Findings, Row, spread

_MEASURES = ("rmse", "mae", "nmae")


def as_dict(findings: Findings, best: FitReport) -> dict[str, Any]:
    """Plain values for strict JSON. `best` is the winner's fit to all the ratings."""
    return {
        "best": best.to_dict(),
        "metric": str(findings.metric),
        "scale": str(findings.study.scale),
        "split": findings.study.split.describe(),
        "trials": findings.study.trials,
        "families": [{"name": row.name} | _summary(row) | _trials(row) for row in findings.families],
        "comparisons": [asdict(comparison) for comparison in findings.comparisons],
        "edges": findings.edges,
        "results": [_summary(row) | _trials(row) for row in findings.results],
    }


def as_csv(findings: Findings) -> str:
    """A row for each setting."""
    rows = [_flattened(_summary(row)) | {"best": row is findings.best} for row in findings.results]
    text = io.StringIO()
    writer = csv.DictWriter(text, rows[0], lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def _summary(row: Row) -> dict[str, Any]:
    errors = {"validation": _spreads(row.validation), "test": _spreads(row.test)}
    if not row.outcomes:
        return errors
    return row.setting.to_dict() | {"alpha": row.typical.alpha, "rank": row.typical.rank} | errors


def _trials(row: Row) -> dict[str, Any]:
    trials: list[dict[str, Any]] = [
        {"validation": asdict(validation), "test": asdict(test)}
        for validation, test in zip(row.validation, row.test, strict=True)
    ]
    for fields, outcome in zip(trials, row.outcomes, strict=False):
        fields.update(
            outcome.setting.to_dict() | {"alpha": outcome.alpha, "rank": outcome.rank, "curve": outcome.curve}
        )
    return {"trials": trials}


def _spreads(errors: Sequence[Errors]) -> dict[str, float | None]:
    spreads = {measure: spread(errors, measure) for measure in _MEASURES}
    return {name: pair[0] for name, pair in spreads.items()} | {f"{name}_sd": pair[1] for name, pair in spreads.items()}


def _flattened(summary: dict[str, Any]) -> dict[str, Any]:
    errors = {f"{part}_{name}": value for part in ("validation", "test") for name, value in summary.pop(part).items()}
    return summary | errors
