"""Other ways to fill a DataFrame, whose columns hold numbers or text."""

from functools import partial
from typing import Any

import pandas as pd
from sklearn.ensemble import RandomForestClassifier, RandomForestRegressor
from sklearn.experimental import enable_iterative_imputer  # noqa: F401
from sklearn.impute import IterativeImputer, KNNImputer

FOREST_ROUNDS = 4


def plainest(gappy: pd.DataFrame) -> pd.DataFrame:
    return gappy.fillna(gappy.mean(numeric_only=True)).fillna(gappy.mode().iloc[0])


def through_indicators(imputer: Any, gappy: pd.DataFrame) -> pd.DataFrame:
    """scikit-learn's imputers take numbers, so each label is a column of its own. All are standardised."""
    filled, labels = gappy.copy(), gappy.select_dtypes(exclude="number").columns
    dummies = {name: pd.get_dummies(gappy[name], dtype=float).mask(gappy[name].isna(), axis=0) for name in labels}
    blocks = pd.concat({name: dummies.get(name, gappy[[name]]) for name in gappy}, axis=1).astype(float)
    centres, spreads = blocks.mean(), blocks.std(ddof=0).replace(0, 1)
    blocks[:] = imputer.fit_transform(((blocks - centres) / spreads).to_numpy())
    blocks = blocks * spreads + centres
    for name in gappy:
        filled[name] = blocks[name].idxmax(axis=1) if name in labels else blocks[name][name]
    return filled


def miss_forest(gappy: pd.DataFrame) -> pd.DataFrame:
    """Stekhoven and Buehlmann (2012): forests of 100 trees refill each column in turn, from the fewest gaps up."""
    current, counts = plainest(gappy), gappy.isna().sum().sort_values()
    for _ in range(FOREST_ROUNDS):
        for name in counts.index[counts > 0]:
            features, known = pd.get_dummies(current.drop(columns=name), dtype=float).to_numpy(), gappy[name].notna()
            if gappy[name].dtype == object:
                forest = RandomForestClassifier(n_jobs=-1, random_state=0)
            else:
                forest = RandomForestRegressor(min_samples_split=6, max_features="sqrt", n_jobs=-1, random_state=0)
            current.loc[~known, name] = forest.fit(features[known], gappy.loc[known, name]).predict(features[~known])
    return current


def interpolation(gappy: pd.DataFrame) -> pd.DataFrame:
    """Straight lines for numbers, and the last known label."""
    lines = gappy.select_dtypes("number").interpolate(limit_direction="both")
    return gappy.assign(**lines).ffill().bfill()


PEERS = {
    "missForest": miss_forest,
    "KNNImputer": partial(through_indicators, KNNImputer(n_neighbors=10)),
    "IterativeImputer": partial(through_indicators, IterativeImputer(random_state=0)),
    "interpolation": interpolation,
}
