"""The estimator, which is one of scikit-learn's if that is installed."""

import math
import tempfile
import warnings
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from threading import Event
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from kpcomplete.base import Estimator
from kpcomplete.cluster.frames import sharded_frame
from kpcomplete.fitting.fit import fit_model
from kpcomplete.lists.explain import reasons
from kpcomplete.lists.learning import with_choice
from kpcomplete.lists.options import RankBy
from kpcomplete.lists.rankings import Liking
from kpcomplete.lists.recommend import lists_for, ranked_by
from kpcomplete.lists.similar import nearest
from kpcomplete.model.model import Model
from kpcomplete.model.newcomers import with_ratings
from kpcomplete.model.predicting import completed
from kpcomplete.model.scorer import ITEMS, USERS
from kpcomplete.model.settings import Settings
from kpcomplete.model.storage import model_in, read_model, write_model
from kpcomplete.ratings.convert import as_entries, as_pairs, as_ratings, is_dask, is_matrix
from kpcomplete.ratings.features import SIDES, as_features
from kpcomplete.ratings.names import Role, role_of
from kpcomplete.ratings.table import Ratings
from kpcomplete.ratings.vocabulary import id_text
from kpcomplete.side.newcomers import with_features
from kpcomplete.sklearn_support import NotFittedError, RegressorMixin, is_being_cross_validated, with_nan_for_na
from kpcomplete.solvers.control import Control, Progress
from kpcomplete.solvers.shards.ratings import ShardedRatings
from kpcomplete.support.arrays import Floats, Indices
from kpcomplete.support.checks import choice
from kpcomplete.support.errors import InputError
from kpcomplete.support.files import replacing
from kpcomplete.support.notices import Notice, warn
from kpcomplete.timing.fitting import NOT_ON_A_CLUSTER, check_for_cluster
from kpcomplete.timing.period import notify_of_far_times, without_time

if TYPE_CHECKING:
    from pandas import DataFrame

__all__ = ["Completer", "NotFittedError"]

Ids = Iterable[object] | str | int
# A loaded model with fewer ratings than this reads them at once, and so does not keep its file open.
_RATINGS_TO_DEFER = 1_000_000


class Completer(RegressorMixin, Estimator):
    """Completes a rating matrix by least squares over a ball of the spectral (k,p)-support norm.

    Args:
        k, p: the norm. k = 1 or p = 1 is the trace norm, and p = 2 the k-support norm.
        alpha: the ball's radius. None chooses it on a held-out tenth of the ratings.
        model: "full" (biases, and features of who rated what), "biased", "plain", "covariance" (for tall tables),
            or "auto", which picks one that suits a table. None is "full", unless there are few items and many users,
            and held-out ratings prefer "covariance".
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
        scale: "items" centres and scales each item, "none" does not, and "auto" does if their spreads differ.
        memory: the budget for the fit, which caps the rank, in gigabytes or as text such as "500MB".
        compiled: whether to use numba's kernels. None does for large inputs, if it is installed.
        holdout: "random", or "newest", which chooses and measures on the latest tenth of the ratings.
        use_time: whether a column of times may improve predictions and lists.
    """

    def __init__(
        self,
        k: int = 2,
        p: float = math.inf,
        *,
        alpha: float | None = None,
        model: str | None = None,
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
        scale: str = "auto",
        memory: float | str | None = None,
        compiled: bool | None = None,
        holdout: str = "random",
        use_time: bool = True,
    ) -> None:
        # scikit-learn reads the arguments from the signature, and wants each stored as it was given.
        vars(self).update({name: value for name, value in locals().items() if name != "self"})

    def fit(
        self,
        X: Any,
        y: ArrayLike | None = None,
        *,
        sample_weight: ArrayLike | None = None,
        user_features: "DataFrame | None" = None,
        item_features: "DataFrame | None" = None,
        warm_start: "Completer | None" = None,
        checkpoint: str | Path | None = None,
        progress: Callable[[Progress], None] | None = None,
        interrupt: Event | None = None,
    ) -> Self:
        """Fit to `Ratings`, a DataFrame, pairs and their ratings `y`, a sparse matrix, or an array with NaN.

        A Dask DataFrame is fitted on the current client's cluster.
        `sample_weight` multiplies each squared residual, and may name a DataFrame's column. The features have an id
        and any columns. `warm_start` is an earlier fit to start from, matched by id, and `checkpoint` a file from
        which a killed fit can resume.
        `progress` is called after each step. Setting `interrupt` ends the fit early with a usable model.
        """
        if is_matrix(X, y) and is_being_cross_validated():
            raise InputError(
                "cross-validation cuts a matrix by rows, which renumbers its users: pass (user, item) pairs as X and "
                "their ratings as y, or use Imputer for a table"
            )
        settings, control = self._settings(), Control(progress, interrupt or Event())
        earlier, saved = warm_start._fitted() if warm_start else None, Path(checkpoint) if checkpoint else None
        features = as_features(user_features, item_features)
        with _ratings_of(X, y, sample_weight, settings) as data:
            model = fit_model(
                data, settings, control, features=features, warm_start=earlier, checkpoint=saved, notify=warn
            ).model
            self._adopt(_through_a_file(model) if is_dask(X) else model.in_memory())
        return self

    def predict(self, X: Any, *, clip: bool = True, round: bool = False) -> Floats:
        """The rating of each (user, item) pair, clipped to the range and, if asked, rounded to a rating level.

        A DataFrame's column of times is used, if the fit had times.
        """
        _, items, scores = self._scored(X)
        return self._fitted().finish(items, scores, clip=clip, round_to_levels=round)

    def predict_interval(self, X: Any, level: float = 0.9) -> tuple[Floats, Floats]:
        """The low and high ends of an interval for each pair, which holds its rating with the chance `level`."""
        users, items, scores = self._scored(X)
        return self._fitted().interval(users, items, level, scores)

    def score(self, X: Any, y: ArrayLike | None = None, sample_weight: ArrayLike | None = None) -> float:
        """The coefficient of determination, R^2, on ratings in any form that `fit` takes. Every repeat counts."""
        rated, fitted_rows = as_entries(with_nan_for_na(X), y, sample_weight), self.report_.users
        if is_matrix(X, y) and rated.shape[0] != fitted_rows:
            mismatch = f"this matrix has {rated.shape[0]:,} rows and the fitted one {fitted_rows:,}"
            warnings.warn(f"{mismatch}: row r is scored as user r, so pass pairs if rows were cut out", stacklevel=2)
        missed, spread = (
            np.average((guesses - rated.values) ** 2, weights=rated.weights)
            for guesses in (self.predict(rated), np.average(rated.values, weights=rated.weights))
        )
        return float(1 - missed / spread if spread else missed == 0)

    def complete(self, X: Any, *, clip: bool = True) -> Floats:
        """The array or sparse matrix that was fitted, as an array with predictions in place of what is missing."""
        return completed(self._fitted(), as_ratings(with_nan_for_na(X)), clip=clip)

    def recommend(
        self,
        users: Ids | None = None,
        top: int = 10,
        *,
        by: str = "rating",
        like: float | None = None,
        items: Iterable[object] | None = None,
        min_ratings: int | None = None,
        include_rated: bool = False,
        explain: bool = False,
        clip: bool = True,
        use_time: bool = True,
    ) -> "DataFrame":
        """The best unrated items of one, some or all users, with the columns user, rank, item and score.

        `by="choice"` ranks by what they would pick and rate `like` or more, and adds the column rating. `explain` adds
        the column because: a list of the user's own items that did most for the row. A model of clicks always ranks
        by choice. If the fit had times, choice is of what they would pick next, unless `use_time` is false.
        """
        from pandas import DataFrame

        is_by_choice = ranked_by(self._fitted(), choice(RankBy, by)) == RankBy.CHOICE
        if like is not None and not is_by_choice:
            raise InputError("like sets the liking level of by='choice', and does nothing for by='rating'")
        model = self._with_choice() if is_by_choice else self._fitted()
        model = model if use_time else without_time(model)
        ids, only = model.users.ids if users is None else _texts(users), None if items is None else _texts(items)
        liking, positions = Liking.of(model, like) if is_by_choice else None, model.users.find(ids)
        lists = lists_for(model, top, liking, only, min_ratings, include_rated=include_rated)
        rows: list[tuple[Any, ...]] = []
        for picks in lists.of(positions):
            columns = [[ids[at] for at in picks.queries], picks.ranks, [model.items.ids[at] for at in picks.items]]
            columns += lists.numbers(positions, picks, clip=clip)
            if explain:
                columns.append([[model.items.ids[at] for at in own] for own in reasons(lists, positions, picks)])
            rows += zip(*columns, strict=True)
        return DataFrame(rows, columns=["user", "rank", "item", *lists.number_names, *["because"] * explain])

    def similar(
        self, items: Ids | None = None, top: int = 10, *, users: Ids | None = None, min_ratings: int | None = None
    ) -> "DataFrame":
        """The nearest items to some items, or users to some users: item or user, rank, similar and score."""
        from pandas import DataFrame

        if (asked := users if items is None else items) is None or (users is not None and items is not None):
            raise InputError("give either items or users")
        model, side, ids = self._with_choice(), USERS if items is None else ITEMS, _texts(asked)
        known = (model.users, model.items)[side]
        rows = [
            (ids[query], rank, known.ids[other], score)
            for picks in nearest(model, side, ids, top, min_ratings)
            for query, rank, other, score in zip(picks.queries, picks.ranks, picks.items, picks.scores, strict=True)
        ]
        return DataFrame(rows, columns=[SIDES[side], "rank", "similar", "score"])

    def fold_in(
        self,
        X: Any = None,
        y: ArrayLike | None = None,
        *,
        sample_weight: ArrayLike | None = None,
        user_features: "DataFrame | None" = None,
        item_features: "DataFrame | None" = None,
    ) -> Self:
        """A copy that also knows these ratings, and the new ids in these features. Nothing is refitted.

        A DataFrame of users and items alone holds clicks, which say what was picked and not how it was liked.
        """
        model = with_features(self._fitted(), as_features(user_features, item_features))
        if X is None:
            return self._holding(model)
        ratings = as_ratings(with_nan_for_na(X), y, sample_weight)
        return self._holding(with_ratings(model, ratings.marked(is_implicit=_came_without_values(X, y, ratings))))

    def save(self, path: str | Path) -> None:
        """Write the model file. An existing file is replaced only once the new one is whole."""
        with replacing(Path(path)) as file:
            write_model(self._fitted(), file)

    @classmethod
    def load(cls, path: str | Path) -> Self:
        model = read_model(path)
        is_small = model.history.counts.sum() < _RATINGS_TO_DEFER
        return cls._holding(model.in_memory() if is_small else model)

    @property
    def singular_values_(self) -> Floats:
        """The singular values of the fitted Z, largest first."""
        return self._fitted().spectrum.copy()

    @property
    def user_factors_(self) -> "DataFrame":
        """A read-only row for each user, by id. Its product with an item's is their score less the mean and biases."""
        return self._factors(USERS)

    @property
    def item_factors_(self) -> "DataFrame":
        """A read-only row for each item, by id."""
        return self._factors(ITEMS)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = False
        tags.input_tags.sparse = tags.input_tags.string = tags.input_tags.allow_nan = True
        return tags

    @classmethod
    def _holding(cls, model: Model) -> Self:
        settings = {
            name: str(value) if isinstance(value, str) else value for name, value in vars(model.settings).items()
        }
        completer = cls().set_params(**settings)
        completer._model = model
        return completer

    def _scored(self, X: Any) -> tuple[Indices, Indices, Floats]:
        model, pairs = self._fitted(), as_pairs(X)
        users, items = model.locate(pairs.users, pairs.items)
        notify_of_far_times(model, pairs.times, warn)
        return users, items, model.scores(users, items, pairs.times)

    def _with_choice(self) -> Model:
        self._model = with_choice(self._fitted())
        return self._model

    def _factors(self, side: int) -> "DataFrame":
        from pandas import DataFrame, Index

        model = self._fitted()
        factors = model.scorer.sides[side].factors[:-1]
        factors.flags.writeable = False
        return DataFrame(factors, Index((model.users, model.items)[side].ids, name=SIDES[side]), copy=False)


def _ratings_of(X: Any, y: Any, weights: Any, settings: Settings) -> AbstractContextManager[Ratings | ShardedRatings]:
    if is_dask(X):
        check_for_cluster(settings)
        if settings.use_time and any(role_of(str(name)) is Role.TIME for name in X.columns):
            warn(Notice(f"{NOT_ON_A_CLUSTER}: give use_time=False, or fit a pandas DataFrame", is_warning=True))
        return sharded_frame(X, y, weights, settings.compiled)
    return nullcontext(as_ratings(with_nan_for_na(X), y, weights))


def _came_without_values(X: Any, y: Any, ratings: Ratings) -> bool:
    """Clicks are given the value 1, and must be told from ratings of 1."""
    if isinstance(X, Ratings):
        return X.is_implicit
    return y is None and not is_matrix(X) and bool((ratings.values == 1).all()) and as_pairs(X).values is None


def _through_a_file(model: Model) -> Model:
    """Ratings on a cluster may be too many for this process, so they wait in a file that goes when the model does."""
    file = tempfile.TemporaryFile()  # noqa: SIM115
    write_model(model, file)
    file.seek(0)
    return model_in(file, "the fitted model")


def _texts(ids: Ids) -> list[str]:
    return list(map(id_text, [ids] if isinstance(ids, str | int | np.integer) else ids))
