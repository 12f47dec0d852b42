"""The estimator, in scikit-learn's manner and with no need of scikit-learn."""

import math
from collections.abc import Callable, Iterable
from dataclasses import fields
from pathlib import Path
from threading import Event
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from kpcomplete.arrays import Floats
from kpcomplete.errors import InputError
from kpcomplete.files import replacing
from kpcomplete.fitting.fit import fit_model
from kpcomplete.model.model import Model
from kpcomplete.model.recommend import best_unrated, candidates, score_blocks
from kpcomplete.model.report import FitReport
from kpcomplete.model.settings import Settings
from kpcomplete.model.storage import read_model, write_model
from kpcomplete.ratings.convert import as_pairs, as_ratings
from kpcomplete.ratings.vocabulary import id_text
from kpcomplete.solvers.control import Control, Progress

if TYPE_CHECKING:
    from pandas import DataFrame

_PARAMETERS = [field.name for field in fields(Settings)]


class Completer:
    """Completes a rating matrix by least squares over a ball of the spectral (k,p)-support norm.

    Args:
        k, p: the norm. k = 1 or p = 1 is the trace norm, and p = 2 the k-support norm.
        alpha: the ball's radius. None chooses it on a held-out tenth of the ratings.
        model: "full" (biases, and features of who rated what), "biased" or "plain".
        rank: a limit on the rank during the solve.
        solver: "corrective" or "classic".
        tol: stop when the duality gap is this share of the objective.
        max_iter: the most steps in one solve.
        time_limit: the most seconds to spend on steps.
        threshold: keep only as many singular values as do best on held-out ratings.
        metric: what held-out ratings choose by, "rmse" or "nmae".
        rating_range: (lowest, highest), for clipping and NMAE. None takes the observed range.
        seed: fixes the held-out ratings and the solver's random starts.
        threads: None uses every core that the process may run on. Results do not depend on it.
    """

    def __init__(
        self,
        k: int = 2,
        p: float = math.inf,
        *,
        alpha: float | None = None,
        model: str = "full",
        rank: int | None = None,
        solver: str = "corrective",
        tol: float = Settings.tol,
        max_iter: int = Settings.max_iter,
        time_limit: float | None = None,
        threshold: bool = False,
        metric: str = "rmse",
        rating_range: tuple[float, float] | None = None,
        seed: int = 0,
        threads: int | None = None,
    ) -> None:
        self.k = k
        self.p = p
        self.alpha = alpha
        self.model = model
        self.rank = rank
        self.solver = solver
        self.tol = tol
        self.max_iter = max_iter
        self.time_limit = time_limit
        self.threshold = threshold
        self.metric = metric
        self.rating_range = rating_range
        self.seed = seed
        self.threads = threads

    def fit(
        self,
        X: Any,
        y: ArrayLike | None = None,
        *,
        warm_start: "Completer | None" = None,
        progress: Callable[[Progress], None] | None = None,
        interrupt: Event | None = None,
    ) -> Self:
        """Fit to `Ratings`, a DataFrame, pairs and their ratings `y`, a sparse matrix, or an array with NaN.

        `warm_start` is an earlier fit to start from, matched by id. `progress` is called after each step.
        Setting `interrupt` ends the fit early with a usable model.
        """
        settings, control = Settings(**self.get_params()), Control(progress, interrupt or Event())
        self._model = fit_model(as_ratings(X, y), settings, control, warm_start._fitted() if warm_start else None)
        return self

    def predict(self, X: Any, *, clip: bool = True, round: bool = False) -> Floats:
        """The rating of each (user, item) pair, clipped to the range and, if asked, rounded to a rating level."""
        model, pairs = self._fitted(), as_pairs(X)
        scores = model.scorer.scores(*model.locate(pairs.users, pairs.items))
        return model.finish(scores, clip=clip, round_to_levels=round)

    def score(self, X: Any, y: ArrayLike | None = None) -> float:
        """The coefficient of determination, R^2, on ratings in any form that `fit` takes."""
        ratings = as_ratings(X, y)
        missed, spread = np.mean((self.predict(ratings) - ratings.values) ** 2), ratings.values.var()
        return float(1 - missed / spread if spread else missed == 0)

    def complete(self, X: Any, *, clip: bool = True) -> Floats:
        """The array or sparse matrix that was fitted, as an array with predictions in place of what is missing."""
        model, ratings = self._fitted(), as_ratings(X)
        users, items = model.users.find(ratings.users.ids), model.items.find(ratings.items.ids)
        filled = np.empty(ratings.shape)
        for first, scores in score_blocks(model.scorer, users, items):
            filled[first : first + len(scores)] = model.finish(scores, clip=clip)
        filled[ratings.rows, ratings.cols] = ratings.values
        return filled

    def recommend(
        self,
        users: Iterable[object] | str | int | None = None,
        top: int = 10,
        *,
        items: Iterable[object] | None = None,
        min_ratings: int | None = None,
        clip: bool = True,
    ) -> "DataFrame":
        """The best unrated items of one, some or all users, with the columns user, rank, item and score."""
        from pandas import DataFrame

        model = self._fitted()
        asked = [users] if isinstance(users, str | int | np.integer) else users
        ids = model.users.ids if asked is None else list(map(id_text, asked))
        allowed = candidates(model, top, None if items is None else map(id_text, items), min_ratings)
        rows = [
            (ids[asker], rank, model.items.ids[item], score)
            for picks in best_unrated(model, model.users.find(ids), allowed, top)
            for asker, rank, item, score in zip(
                picks.askers, picks.ranks, picks.items, model.finish(picks.scores, clip=clip), strict=True
            )
        ]
        return DataFrame(rows, columns=["user", "rank", "item", "score"])

    def fold_in(self, X: Any, y: ArrayLike | None = None) -> Self:
        """A copy that also knows these ratings, by users who are new or have rated more. Nothing is refitted."""
        return self._holding(self._fitted().with_ratings(as_ratings(X, y)))

    def save(self, path: str | Path) -> None:
        """Write the model file. An existing file is replaced only once the new one is whole."""
        with replacing(Path(path)) as file:
            write_model(self._fitted(), file)

    @classmethod
    def load(cls, path: str | Path) -> Self:
        return cls._holding(read_model(path))

    @property
    def report_(self) -> FitReport:
        """The figures of the fit: alpha, rank, objective, gap, status and held-out errors."""
        return self._fitted().report

    @property
    def singular_values_(self) -> Floats:
        """The singular values of the fitted Z, largest first."""
        return self._fitted().spectrum.copy()

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _PARAMETERS}

    def set_params(self, **params: Any) -> Self:
        if unknown := sorted(params.keys() - set(_PARAMETERS)):
            raise InputError(f"{unknown[0]!r} is not a parameter; they are {', '.join(_PARAMETERS)}")
        vars(self).update(params)
        return self

    def __repr__(self) -> str:
        changed = {name: value for name, value in self.get_params().items() if value != getattr(Settings, name)}
        return f"{type(self).__name__}({', '.join(f'{name}={value!r}' for name, value in changed.items())})"

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_model")

    def __sklearn_tags__(self) -> Any:
        from sklearn.utils import InputTags, RegressorTags, Tags, TargetTags  # only scikit-learn calls this

        inputs = InputTags(sparse=True, string=True, allow_nan=True)
        return Tags("regressor", TargetTags(required=False), regressor_tags=RegressorTags(), input_tags=inputs)

    @classmethod
    def _holding(cls, model: Model) -> Self:
        settings = {
            name: str(value) if isinstance(value, str) else value for name, value in vars(model.settings).items()
        }
        completer = cls().set_params(**settings)
        completer._model = model
        return completer

    def _fitted(self) -> Model:
        if not hasattr(self, "_model"):
            raise NotFittedError("this Completer has not been fitted: call fit or load first")
        return self._model


class NotFittedError(InputError, AttributeError):
    """Also an AttributeError, so that `hasattr(completer, "report_")` is simply false before a fit."""
