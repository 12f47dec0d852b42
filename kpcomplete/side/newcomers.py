"""Score ids that have features and no ratings."""

from dataclasses import replace

import numpy as np

from kpcomplete.model.model import Model
from kpcomplete.model.newcomers import with_ids
from kpcomplete.model.scorer import ITEMS, USERS
from kpcomplete.ratings.features import SIDES, FeatureTable, FeatureTables
from kpcomplete.side.encoding import encode
from kpcomplete.side.features import SideFeatures, features_of
from kpcomplete.support.arrays import Floats, Indices
from kpcomplete.support.errors import InputError


def with_features(model: Model, tables: FeatureTables) -> Model:
    """A model that also scores the ids in these tables that have no ratings."""
    for side, table in enumerate(tables):
        if table is None:
            continue
        if (known := features_of(model)[side]) is None:
            raise InputError(f"the model was fitted without {SIDES[side]} features: give them to fit first")
        model = _with_table(model, known, table)
    return model


def _with_table(model: Model, known: SideFeatures, table: FeatureTable) -> Model:
    side, (ids, rows) = known.side, encode(known.columns, table)
    model = with_ids(model, *((ids, []) if side == USERS else ([], ids)))
    positions = (model.users, model.items)[side].find(ids)
    is_unrated = model.scorer.sides[side].counts[positions] == 0
    positions = positions[is_unrated]
    features = known.lengthened(len(model.users), len(model.items)).with_rows(positions, rows[is_unrated])
    model = model.with_parts(features)
    if not features.regression.size:
        return model
    predicted, width = features.mapped(features.regression, positions), len(model.spectrum) + 1
    if side == ITEMS:
        model = _with_item_vectors(model, positions, predicted[:, width:])
    scorer = model.scorer.with_rows(side, positions, predicted[:, :width], np.zeros(len(positions), int))
    return replace(model, scorer=scorer)


def _with_item_vectors(model: Model, positions: Indices, predicted: Floats) -> Model:
    """`predicted` holds the `item_vectors` of the model's parts side by side."""
    for part in model.parts.values():
        if (vectors := part.item_vectors()) is not None:
            own, predicted = np.hsplit(predicted, [vectors.shape[1]])
            model = model.with_parts(part.with_item_vectors(positions, own))
    return model
