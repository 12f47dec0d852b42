"""What `Completer` and `Imputer` share: the settings of a fit as arguments, and the fitted model."""

import warnings
from dataclasses import fields
from typing import Any, Self

from kpcomplete.model.model import UNSCALED, Model
from kpcomplete.model.report import FitReport
from kpcomplete.model.settings import Settings
from kpcomplete.sklearn_support import BaseEstimator, NotFittedError
from kpcomplete.support.errors import InputError


class Estimator(BaseEstimator):
    """`Completer` describes the arguments.

    A subclass's `__init__` stores each argument under its name. Those that are fields of `Settings` go to the fit, and
    the fields that it leaves out keep their defaults.
    """

    _model: Model

    @property
    def report_(self) -> FitReport:
        """The figures of the fit: alpha, rank, objective, gap, status and held-out errors."""
        return self._fitted().report

    def set_params(self, **params: Any) -> Self:
        known = self.get_params()
        if unknown := sorted(params.keys() - known.keys()):
            raise InputError(f"{unknown[0]!r} is not a parameter; they are {', '.join(known)}")
        return super().set_params(**params)

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_model")

    def _settings(self) -> Settings:
        names = {field.name for field in fields(Settings)}
        return Settings(**{name: value for name, value in self.get_params().items() if name in names})

    def _adopt(self, model: Model) -> None:
        if model.is_wrongly_unscaled:
            warnings.warn(f"{UNSCALED}: give scale='items' to scale them, or scale='none'", stacklevel=3)
        if not model.has_ratings:
            warnings.warn(
                "every value is the same, so there are no ratings to predict: recommend by='choice'", stacklevel=3
            )
        self._model = model

    def _fitted(self) -> Model:
        if not hasattr(self, "_model"):
            raise NotFittedError(f"this {type(self).__name__} has not been fitted: call fit or load first")
        return self._model
