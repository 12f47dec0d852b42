"""From a column's scores to a fill, its interval and its probability, as held-out cells bear them out."""

from dataclasses import dataclass, field, replace
from itertools import product
from typing import Self

import numpy as np

from kpcomplete.support.arrays import Floats, Mask
from kpcomplete.tables.columns.column import Column, spans_of
from kpcomplete.tables.prediction import Folds, Prediction

# As if this many held-out cells of a column had behaved like those of the whole table: in size, and in its slopes.
_PRIOR_CELLS = 3.0, 30.0
_STEPS = 15
# With fewer held-out cells, a column takes its quantiles from the whole table.
_FEWEST_FOR_QUANTILES, _MOST_QUANTILES = 60, 400
_LEAST_SLOPE, _LEAST_SIZE = 0.3, 0.1
_POWERS, _SMOOTHINGS = (1.0, 0.8, 1.25, 1.6, 2.0), (0.5, 0.0, 1.0)
_FEWEST_FOR_POWER = 30


@dataclass(frozen=True)
class ColumnCalibration:
    """What `held` held-out cells showed. `error` is their RMSE or share wrong, and `plain_error` the plainest fill's.

    A number's expected miss is `spread * exp(design @ coefficients)`, and `ratios` are the held-out misses over that,
    in ascending order. A label's probability is its score to the `power`, after an ordered answer's scores have
    moved by the share `smoothing` towards a bell around the predicted rank, whose miss has the `rank_variance`.
    """

    held: int = 0
    error: float = 0.0
    plain_error: float = 0.0
    coefficients: list[float] = field(default_factory=list)
    ratios: list[float] = field(default_factory=list)
    power: float = 1.0
    smoothing: float = 0.0
    rank_variance: float = 1.0

    def probabilities(self, column: Column, scores: Floats) -> Floats:
        """Cells by labels."""
        shares = np.array(column.shares)
        chances = _normalised(scores.clip(0, 1) + 0.01 * shares + 1e-9)
        if self.smoothing:
            ranks = column.standard_ranks
            predicted = scores @ np.nan_to_num(ranks)
            # Bayes' rule: the labels' shares, times N(rank; predicted, variance) over N(rank; 0, 1).
            logs = ranks**2 / 2 - (ranks - predicted[:, None]) ** 2 / (2 * self.rank_variance)
            bell = np.exp(np.nan_to_num(logs - np.nanmax(logs, axis=1, keepdims=True), nan=-np.inf)) * (shares + 1e-9)
            is_ranked = ~np.isnan(ranks)
            bell = np.where(is_ranked, _normalised(bell) * chances[:, is_ranked].sum(axis=1)[:, None], chances)
            chances = (1 - self.smoothing) * chances + self.smoothing * bell
        return _normalised(chances**self.power)

    def ends(self, column: Column, scores: Floats, covariates: Floats, level: float) -> tuple[Floats, Floats]:
        """The ends of each number's interval, within the column's range, which is all that too few cells can show."""
        # Of n + 1 ratios that are alike, the next is below the r-th with a chance of r / (n + 1).
        place, reach = level * (len(self.ratios) + 1), np.full(len(scores), np.inf)
        if place <= len(self.ratios):
            ratio = np.interp(place, np.arange(len(self.ratios) + 1), [0, *self.ratios])
            reach = ratio * column.spread * np.exp(_design(column, scores, covariates) @ self.coefficients)
        middle = scores[:, 0].clip(column.low, column.high)
        return np.maximum(middle - reach, column.low), np.minimum(middle + reach, column.high)

    def for_labels(self, column: Column, scores: Floats, truth: Floats) -> Self:
        best, true = self, truth.astype(int)
        if column.ranks:
            ranks = np.nan_to_num(column.standard_ranks)
            variance = (np.sum((scores @ ranks - ranks[true]) ** 2) + 1) / (len(true) + 1)
            best = replace(self, smoothing=_SMOOTHINGS[0], rank_variance=float(np.clip(variance, 0.01, 1)))
        if len(true) >= _FEWEST_FOR_POWER:
            settings = product(_POWERS, _SMOOTHINGS if column.ranks else [0.0])
            trials = [replace(best, power=power, smoothing=smoothing) for power, smoothing in settings]
            right = column.scores_of(truth)
            best = min(trials, key=lambda trial: np.sum((trial.probabilities(column, scores) - right) ** 2))
        wrong = best.probabilities(column, scores).argmax(axis=1) != true
        return replace(best, held=len(true), error=_mean(wrong), plain_error=_mean(true != column.plainest))


def calibrate(folds: Folds, prediction: Prediction) -> list[ColumnCalibration]:
    """One for each column of the folds' table."""
    columns, results, designs, misses = folds.table.columns, [], {}, {}
    for at, (column, span) in enumerate(zip(columns, spans_of(columns), strict=True)):
        held = ~np.isnan(folds.truth[:, at])
        scores, truth = prediction.scores[held, span], folds.truth[held, at]
        if column.labels:
            results.append(ColumnCalibration().for_labels(column, scores, truth))
            continue
        fills = scores[:, 0].clip(column.low, column.high)
        designs[at], misses[at] = _design(column, scores, prediction.covariates[held, at]), np.abs(fills - truth)
        error = _mean(((fills.round() if column.is_whole else fills) - truth) ** 2) ** 0.5
        # The mean has seen the cell, which this factor takes out again.
        plain_error = _mean((truth - column.mean) ** 2) ** 0.5 * column.count / max(1, column.count - 1)
        results.append(ColumnCalibration(len(truth), error, plain_error))
    judged = [at for at in misses if len(misses[at]) and columns[at].low < columns[at].high]
    if not judged:
        return results
    standard = {at: misses[at] / columns[at].spread for at in misses}
    start = np.eye(designs[judged[0]].shape[1])[1]
    shared = _regress(np.vstack([designs[at] for at in judged]), np.hstack([standard[at] for at in judged]), start)
    slopes = {at: _regress(designs[at], standard[at], shared) for at in misses}
    # An interval's ends are rounded as the values are, which gives it another half step on each side.
    ratios = {
        at: (misses[at] - _slack(columns[at])).clip(0) / columns[at].spread / np.exp(designs[at] @ slopes[at])
        for at in misses
    }
    pooled = _quantiles(np.concatenate([ratios[at] for at in judged]))
    for at, own in ratios.items():
        quantiles = _quantiles(own) if len(own) >= _FEWEST_FOR_QUANTILES else pooled
        results[at] = replace(results[at], coefficients=slopes[at].tolist(), ratios=quantiles)
    return results


def _slack(column: Column) -> float:
    return float(10.0**-column.style.decimals / 2 * column.is_whole)


def _design(column: Column, scores: Floats, covariates: Floats) -> Floats:
    """A constant, the model's covariates, and the predicted value, by which errors often grow."""
    level = np.arcsinh((scores[:, 0].clip(column.low, column.high) - column.mean) / column.spread)
    # A tiny variance goes on shrinking with each step of EM, though the misses do not.
    size = np.logaddexp(covariates[:, 0], np.log(_LEAST_SIZE))
    return np.column_stack([np.ones(len(scores)), size, covariates[:, 1:], level])


def _regress(design: Floats, misses: Floats, prior: Floats) -> Floats:
    """Minimise sum(misses / m + log m) with m = exp(design @ b), and a ridge around `prior`, by Fisher scoring."""
    if not len(misses):
        return prior
    centre = np.append(0, design[:, 1:].mean(axis=0))
    # In these coordinates the constant is the typical size, so that it and the slopes have ridges of their own.
    centred, anchor = design - centre, prior + np.eye(len(prior))[0] * (centre @ prior)
    ridge = np.append(_PRIOR_CELLS[0], _PRIOR_CELLS[1] * (centred[:, 1:].var(axis=0) + 0.01))
    inverse, found = np.linalg.inv(centred.T @ centred + np.diag(ridge)), anchor.copy()
    for _ in range(_STEPS):
        step = inverse @ (((misses + 1e-9) / np.exp(centred @ found) - 1) @ centred - ridge * (found - anchor))
        found += step / max(1.0, np.abs(centred @ step).max())  # so that one outlier cannot make it diverge
    found[1] = max(found[1], _LEAST_SLOPE)
    found[0] -= centre @ found
    return np.asarray(found)


def _quantiles(ratios: Floats) -> list[float]:
    """The sorted ratios, or as many as are kept, at the chances 1 / (n + 1), 2 / (n + 1) and so on."""
    count = min(len(ratios), _MOST_QUANTILES)
    found = np.quantile(ratios, np.arange(1, count + 1) / (count + 1), method="weibull")
    return [float(f"{ratio:.4g}") for ratio in found]


def _normalised(weights: Floats) -> Floats:
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def _mean(values: Floats | Mask) -> float:
    return float(np.mean(values)) if len(values) else 0.0
