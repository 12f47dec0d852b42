"""What a fit learns of side features: their weight in the bases, and the part that a model keeps."""

from collections.abc import Callable

import numpy as np

from kpcomplete.model.model import Model
from kpcomplete.model.scorer import ITEMS, USERS, Scorer
from kpcomplete.side.description import FeatureMatrices, FeatureMatrix, FeatureWeights
from kpcomplete.side.features import ItemSideFeatures, SideFeatures, UserSideFeatures
from kpcomplete.side.newcomers import with_features
from kpcomplete.side.regression import regress_rows
from kpcomplete.support.arrays import Floats

# Typical lengths of an id's side features, beside its own coefficient's weight of about 1.
_WEIGHTS = (0.12, 0.2, 0.35, 0.6, 1.0)


def search_weights(matrices: FeatureMatrices, improves: Callable[[FeatureWeights], bool]) -> None:
    """From no weight, raise the items' for as long as that `improves` on the best fit so far, and then the users'."""
    best = 0.0, 0.0
    for side in (ITEMS, USERS):
        for weight in _WEIGHTS if matrices[side] else ():
            trial = (best[USERS], weight) if side == ITEMS else (weight, best[ITEMS])
            if not improves(trial):
                break
            best = trial


def with_learned_features(
    model: Model, matrices: FeatureMatrices, weights: FeatureWeights, coefficients: Callable[[int], Floats]
) -> Model:
    """The model with a part for each side's features, and with rows for the ids that only the tables have.

    `coefficients(side)` are the fitted factors of that side's columns in the basis: columns by rank.
    """
    for side, matrix in enumerate(matrices):
        if matrix:
            model = model.with_parts(_learned(model, side, matrix, weights[side], coefficients))
    users, items = (matrix.table if matrix else None for matrix in matrices)
    return with_features(model, (users, items))


def with_unrated_ids(scorer: Scorer, matrices: FeatureMatrices) -> Scorer:
    """The scorer, with the rows that a model would give to ids that have features and no training ratings."""
    regressions = [regress_rows(matrix, scorer, side) if matrix else None for side, matrix in enumerate(matrices)]
    for side, (matrix, regression) in enumerate(zip(matrices, regressions, strict=True)):
        if matrix and regression is not None and regression.size:
            unrated = matrix.matched[scorer.sides[side].counts[matrix.matched] == 0]
            scorer = scorer.with_rows(side, unrated, matrix.mapped(regression)[unrated], 0 * unrated)
    return scorer


def _learned(
    model: Model, side: int, matrix: FeatureMatrix, weight: float, coefficients: Callable[[int], Floats]
) -> SideFeatures:
    rows = matrix.rows
    loadings: Floats = np.zeros((rows.shape[1] + 1, len(model.spectrum)))
    if weight:
        loadings = weight * matrix.projection() @ coefficients(side)
    vectors = [each for part in model.parts.values() if side == ITEMS and (each := part.item_vectors()) is not None]
    regression = regress_rows(matrix, model.scorer, side, np.hstack(vectors) if vectors else None)
    kind = ItemSideFeatures if side == ITEMS else UserSideFeatures
    return kind(matrix.columns, rows.indptr, rows.indices, rows.data, loadings, regression)
