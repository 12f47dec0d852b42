"""Let held-out cells choose the prior, the ramps and the correction, and then fit to all the cells."""

from dataclasses import dataclass, replace
from itertools import islice
from typing import Self

import numpy as np

from kpcomplete.support.arrays import Floats
from kpcomplete.tables.encoding import Encoding
from kpcomplete.tables.gaussian import GappyRows, Gaussian
from kpcomplete.tables.prediction import Folds, Prediction, Watch, fold_count, judged_cells
from kpcomplete.tables.static.correction import Correction
from kpcomplete.tables.static.model import StaticModel, affordable_rows

# Exact relations need a prior of far less than one row.
_HEAD_PRIORS = (400.0, 150.0, 50.0, 16.0, 4.0, 1.0, 0.1, 0.01, 1e-3, 1e-4)
_RAMP_PRIORS = (200.0, 50.0, 12.0, 3.0, 0.75)
_USUAL_PRIOR = 8.0
_STEPS = 3
# Losses that differ by less than this share are level, and more ramps are tried only after this larger gain.
_LEVEL, _WORTH_MORE_RAMPS = 1e-3, 0.01
_MOST_FEATURES = 360
_SHARE_FOR_TUNING, _MOST_ROWS_TO_TUNE = 0.15, 10_000
_FEWEST_TO_CORRECT, _MOST_TO_CORRECT, _MOST_NUMBERS_TO_CORRECT = 50, 5000, 15_000_000


@dataclass(frozen=True, eq=False)
class StaticTrial:
    """One choice of settings, fitted to each fold. `share` is how much of the correction is used."""

    folds: Folds
    rows: list[GappyRows]
    models: list[StaticModel]
    prediction: Prediction
    loss: float
    share: float = 0.0

    @classmethod
    def of(cls, folds: Folds, rows: list[GappyRows], models: list[StaticModel]) -> Self:
        prediction = Prediction.stacked([model.predict_rows(own) for model, own in zip(models, rows, strict=True)])
        return cls(folds, rows, models, prediction, folds.loss(prediction.scores))

    def stepped(self, **priors: float) -> Self:
        """Further steps of EM, with these priors."""
        changed = [replace(model, **priors) for model in self.models]  # type: ignore[arg-type]
        models = [model.refitted(own, _STEPS) for model, own in zip(changed, self.rows, strict=True)]
        return self.of(self.folds, self.rows, models)

    def extended(self, folds: Folds) -> Self:
        """The same settings on further folds too, which come after this trial's."""
        first = self.models[0]
        rows = [GappyRows(first.encoding.encode(each)) for each in islice(folds.training(), len(self.rows), None)]
        models = [first.refitted(own, 2 * _STEPS) for own in rows]
        return self.of(folds, self.rows + rows, self.models + models) if rows else self

    def fitted_to(self, values: Floats) -> StaticModel:
        """The model with these settings for all the cells. The rows must be in random order."""
        model = self.models[0]
        features = model.encoding.encode(values[: affordable_rows(model.encoding, values)])
        model = model.refitted(GappyRows(features), 2 * _STEPS)
        return replace(model, correction=_correction(model, features).scaled(self.share)) if self.share else model


def tune_static(folds: Folds, watch: Watch) -> StaticTrial:
    """The folds' rows must be in random order, since the first ones stand for all of a long table."""
    columns, values = folds.table.columns, folds.table.values
    encodings = [Encoding.of(columns, values[:_MOST_ROWS_TO_TUNE], spans) for spans in (0, 4, 8)]
    plain, *ramped = encodings
    ramped = [each for each in ramped if each.ramps and len(each.owners) <= min(_MOST_FEATURES, len(values))]
    folds = folds.head(min(_MOST_ROWS_TO_TUNE, affordable_rows((ramped or [plain])[0], values, _SHARE_FOR_TUNING)))

    searched = folds.head(len(folds.table), fold_count(judged_cells(folds.table)))
    best = _walk(_untrained(searched, _HEAD_PRIORS[0]), _HEAD_PRIORS, watch, moves_heads=True)
    priors: tuple[float, ...] = _RAMP_PRIORS
    for encoding in ramped:
        if watch.control.halted():
            break
        trial = _walk(_widened(best, encoding), priors, watch, moves_heads=False)
        gain = 1 - trial.loss / max(best.loss, 1e-300)
        best = trial if gain > _chance_gain(searched) else best
        if gain < _WORTH_MORE_RAMPS:
            break
        priors = tuple(prior for prior in _RAMP_PRIORS if prior <= 5 * best.models[0].ramp_prior)
    can_correct = _rows_to_correct(plain, len(folds.table)) >= _FEWEST_TO_CORRECT and len(columns) > 1
    best = best.extended(folds)
    return _corrected(best) if can_correct and watch.goes_on("learning from like rows") else best


def plain_static(folds: Folds) -> StaticTrial:
    """With no ramps and a middling prior: a quick measure of what a row's own cells can do."""
    return _untrained(folds, _USUAL_PRIOR).stepped().stepped()


def _untrained(folds: Folds, prior: float) -> StaticTrial:
    encoding = Encoding(folds.table.columns, [])
    rows = [GappyRows(encoding.encode(each)) for each in folds.training()]
    model = StaticModel(encoding, Gaussian.independent(len(encoding.owners)), prior, prior)
    return StaticTrial.of(folds, rows, [model] * len(rows))


def _walk(trial: StaticTrial, priors: tuple[float, ...], watch: Watch, *, moves_heads: bool) -> StaticTrial:
    """Lower the prior, each fit starting from the last, for as long as the loss falls."""
    best = None
    for prior in priors:
        if not watch.goes_on(f"trying a prior of {prior:g} rows" + " on the ramps" * (not moves_heads)) and best:
            break
        trial = trial.stepped(ramp_prior=prior, **{"head_prior": prior} if moves_heads else {})
        if best and trial.loss >= best.loss * (1 + _LEVEL if prior >= 4 else 1 - _LEVEL / 10):
            break
        best = trial if best is None or trial.loss < best.loss else best
    return best or trial


def _widened(trial: StaticTrial, encoding: Encoding) -> StaticTrial:
    """The start for another encoding: the covariance of the rows as the trial fills them."""
    rows, models = [GappyRows(encoding.encode(each)) for each in trial.folds.training()], []
    for model, narrow, wide in zip(trial.models, trial.rows, rows, strict=True):
        filled = np.nan_to_num(wide.features)
        filled[:, : encoding.heads] = model.gaussian.conditional(narrow)[0][:, : encoding.heads]
        covariance = (filled.T @ filled + np.diag(1 + 0.1 * wide.gaps.sum(axis=0))) / len(filled)
        models.append(replace(model, encoding=encoding, gaussian=Gaussian(np.zeros(len(covariance)), covariance)))
    return replace(trial, rows=rows, models=models)


def _corrected(trial: StaticTrial) -> StaticTrial:
    models = [
        replace(model, correction=_correction(model, own.features))
        for model, own in zip(trial.models, trial.rows, strict=True)
    ]
    without, whole = trial.prediction.scores, StaticTrial.of(trial.folds, trial.rows, models).prediction.scores
    blends = {share: without + share * (whole - without) for share in (0.0, 0.5, 1.0)}
    losses = {
        share: trial.folds.loss(scores) * (1 + _chance_gain(trial.folds) * share) for share, scores in blends.items()
    }
    share = min(losses, key=losses.__getitem__)
    return replace(trial, prediction=trial.prediction._replace(scores=blends[share]), loss=losses[share], share=share)


def _chance_gain(folds: Folds) -> float:
    """About what a richer model may seem to gain on this many held-out cells by luck."""
    return float(0.25 / np.sqrt(1 + np.count_nonzero(~np.isnan(folds.truth))))


def _correction(model: StaticModel, features: Floats) -> Correction:
    return Correction.learn(model.gaussian, model.encoding, features[: _rows_to_correct(model.encoding, len(features))])


def _rows_to_correct(encoding: Encoding, rows: int) -> int:
    return min(rows, _MOST_TO_CORRECT, _MOST_NUMBERS_TO_CORRECT // (len(encoding.columns) * encoding.heads))
