"""An exact fit of a table as a model of ratings, so that every command can open its file.

With B B' the covariance of the standardised scores X, the item factors are B and the user factors Z = X inv(B)'. So
Z B' matches every known cell, which makes its objective, and so its duality gap, 0 in the ball that just holds Z.
"""

from dataclasses import replace

import numpy as np

from kpcomplete.model.foldin import FoldIn
from kpcomplete.model.history import History
from kpcomplete.model.intervals import Calibration, ResidualVariance
from kpcomplete.model.levels import rating_levels
from kpcomplete.model.metrics import Errors, errors_on
from kpcomplete.model.model import Model
from kpcomplete.model.report import FitReport
from kpcomplete.model.scale import ItemScale
from kpcomplete.model.scorer import Scorer, Side
from kpcomplete.model.settings import Scale, Settings
from kpcomplete.ratings.table import Ratings
from kpcomplete.ratings.vocabulary import Vocabulary
from kpcomplete.support.arrays import Floats, Indices
from kpcomplete.support.status import Status
from kpcomplete.tables.columns.column import Table, owners_of
from kpcomplete.tables.encoding import Encoding
from kpcomplete.tables.norm import as_ratings, item_ids
from kpcomplete.tables.prediction import Folds

# Folding a row in through the factors takes this share of a score's variance for noise.
_NOISE = 0.02


def exact_model(
    table: Table, scores: Floats, name: str, settings: Settings, folds: Folds, held_scores: Floats
) -> Model:
    """`scores` are the table's, gaps and all, and `held_scores` those of the folds."""
    ratings, encoding = as_ratings(table), Encoding(table.columns, [])
    across = Vocabulary(item_ids(table.columns)).find(ratings.items.ids)
    standard = ((scores - encoding.centres) / encoding.units)[Vocabulary(table.row_ids).find(ratings.users.ids)][
        :, across
    ]
    variances, axes = np.linalg.eigh(standard.T @ standard / len(standard))
    roots, axes = np.sqrt(variances[::-1].clip(0) + 1e-9), axes[:, ::-1]
    rows, counts = standard @ axes / roots, [np.bincount(ratings.rows, minlength=len(table))]
    counts.append(np.bincount(ratings.cols, minlength=len(across)))
    ranges = np.array([(0, 1) if each.labels else (each.low, each.high) for each in table.columns], dtype=float)
    units = encoding.centres, encoding.units, *ranges[owners_of(table.columns)].T
    scale = ItemScale(*(np.append(each[across], np.median(each)) for each in units))
    bounds = settings.rating_range or (float(scale.lows.min()), float(scale.highs.max()))
    scorer = Scorer(_side(rows, counts[0]), _side(axes * roots, counts[1]), False, 0.0, bounds, scale)

    true = encoding.exact_scores(folds.truth)[:, across]
    cells = np.nonzero(~np.isnan(true))
    held = replace(ratings, rows=cells[0], cols=cells[1], values=true[cells], weights=None)
    guesses = scorer.clipped(held.cols, held_scores[:, across][cells])
    spectrum = np.sort(np.linalg.norm(rows, axis=0))[::-1]
    by_rows, by_columns = (
        FoldIn(np.zeros((len(across), len(roots))), ridge * np.eye(len(roots)), 1.0, 1.0, 0.0, 1.0)
        for ridge in (_NOISE, len(roots) / 2)
    )
    model = Model(
        ratings.users,
        ratings.items,
        scorer,
        History.of(counts[0], {"items": ratings.cols, "offsets": ratings.values}),
        by_rows,
        spectrum,
        rating_levels(ratings.values),
        settings,
        replace(_report(name, spectrum, ratings), **_errors(held, guesses, scorer)),  # type: ignore[arg-type]
        item_fold_in=by_columns,
    )
    # The other commands' intervals have one width, in each column's spread.
    variance = ResidualVariance(np.zeros(len(table) + 1), np.zeros(len(across) + 1), 1.0)
    width = variance.covariates(scorer, held.rows[:0], held.cols[:0], np.zeros(0)).shape[1]
    misses = np.sort((held.values - guesses) / scale.spreads[held.cols])
    return model.with_parts(variance, Calibration(np.zeros(width), misses, 1.0))


def _side(factors: Floats, counts: Indices) -> Side:
    """Every row has its fills, even one with no values."""
    return Side(np.pad(factors, ((0, 1), (0, 0))), np.zeros(len(counts) + 1), counts, counts == 0)


def _report(name: str, spectrum: Floats, ratings: Ratings) -> FitReport:
    norm = float(np.linalg.norm(spectrum)) or 1.0
    return FitReport(
        k=len(spectrum),
        p=2.0,
        alpha=norm,
        model=name,
        solver="exact",
        rank=len(spectrum),
        iterations=1,
        objective=0.0,
        gap=0.0,
        relative_gap=0.0,
        status=Status.CONVERGED,
        search_finished=True,
        norm=norm,
        like_trace_norm=False,
        rank_limit=None,
        thresholded=0,
        users=len(ratings.users),
        items=len(ratings.items),
        ratings=len(ratings),
        seconds=0.0,
        scale=str(Scale.ITEMS),
    )


def _errors(held: Ratings, guesses: Floats, scorer: Scorer) -> dict[str, Errors]:
    """The baseline is each column's mean."""
    assert scorer.scale
    means, bounds = scorer.scale.centres[held.cols], scorer.bounds
    cases = {
        "validation": (guesses, None),
        "baseline": (means, None),
        "scaled": (guesses, scorer.scale),
        "scaled_baseline": (means, scorer.scale),
    }
    return {name: errors_on(held, each, bounds, units) for name, (each, units) in cases.items() if len(held)}
