"""Turn ratings into the solvers' problem, and a solution back into factors that predict."""

import math
from dataclasses import replace

import numpy as np

from kpcomplete.arrays import Floats, Indices
from kpcomplete.errors import InputError
from kpcomplete.fitting import bases
from kpcomplete.model.foldin import FoldIn
from kpcomplete.model.scorer import Scorer, Side
from kpcomplete.model.settings import ModelKind, Settings, SolverKind
from kpcomplete.norms.ball import Ball
from kpcomplete.ratings.table import Ratings
from kpcomplete.solvers.basis import Basis
from kpcomplete.solvers.certificate import Solution
from kpcomplete.solvers.classic import Classic
from kpcomplete.solvers.control import Control, Limits
from kpcomplete.solvers.corrective.gauge import estimate_multipliers
from kpcomplete.solvers.corrective.solver import Corrective
from kpcomplete.solvers.kernels import Pattern
from kpcomplete.solvers.objective import Objective, Point
from kpcomplete.solvers.svd import Svd

USER_RIDGE, ITEM_RIDGE = 10.0, 5.0
# Squares of ratings are summed, and must stay far inside float64.
_LARGEST_RATING, _SMALLEST_SPREAD = 1e100, 1e-100
# No solution needs a larger radius, in units of the ratings' spread.
_LARGEST_RADIUS = 1e30
_LEAST_CEILING = 32


class Problem:
    """One model's objective on one set of ratings.

    The solvers see ratings divided by `scale`, so that nothing in them depends on units. A `Point` is in those
    units; alpha, and whatever is handed back, is in the ratings' own.
    """

    def __init__(self, ratings: Ratings, settings: Settings) -> None:
        self.kind, self._seed = settings.model, settings.seed
        self.has_biases = self.kind != ModelKind.PLAIN
        low, high = float(ratings.values.min()), float(ratings.values.max())
        if max(-low, high) > _LARGEST_RATING or 0 < high - low < _SMALLEST_SPREAD:
            raise InputError(f"ratings from {low:g} to {high:g} are too extreme to square: rescale them")
        self.bounds = settings.rating_range or (low, high)
        self.mean = float(ratings.values.mean()) if low < high else low
        targets = ratings.values - (self.mean if self.has_biases else 0.0)
        self.scale = math.sqrt(targets @ targets / len(targets)) or 1.0
        targets /= self.scale

        users, items = ratings.shape
        pattern = Pattern(ratings.rows, ratings.cols, ratings.shape)
        if self.kind == ModelKind.FULL:
            sides = bases.learn_bases(pattern, np.random.default_rng(settings.seed))
        else:
            sides = [bases.featureless(users, items), bases.featureless(items, users)]
        (user_basis, self._user_map), (item_basis, self._item_map) = sides
        ridge = np.repeat([USER_RIDGE, ITEM_RIDGE], [users, items]) if self.has_biases else None
        self.objective = Objective(pattern, targets, user_basis, item_basis, ridge)

    def ball(self, settings: Settings, alpha: float) -> Ball:
        """The ball in the solvers' units."""
        k = min(settings.k, *self.objective.pattern.shape)
        return Ball(k, settings.p, min(alpha / self.scale, _LARGEST_RADIUS))

    def first_alpha(self, settings: Settings) -> float:
        """A radius that is on the small side of the best one for most ratings.

        A fit gains about alpha times the largest singular value of noise on the pattern, and this asks for a
        few percent of the variance. Without biases, Z must hold the mean as well.
        """
        users, items = (int(np.count_nonzero(counts)) for counts in self.objective.pattern.counts)
        targets = self.objective.targets
        noise = math.sqrt(len(targets) / users) + math.sqrt(len(targets) / items)
        trace = 0.025 * (float(targets.std()) or 1.0) * len(targets) / noise
        trace += 0.3 * abs(float(targets.mean())) * math.sqrt(users * items)
        return self.scale * trace / replace(self.ball(settings, 0), alpha=1.0).trace_radius

    def rank_limit(self, settings: Settings, *, is_rough: bool = False) -> int | None:
        """The user's limit, or else a ceiling that bounds the work and memory of a step on a large input."""
        if settings.rank or settings.solver == SolverKind.CLASSIC:
            return settings.rank
        entries, ids = len(self.objective.pattern), sum(self.objective.pattern.shape)
        by_memory = (3_000_000 + entries // 4) // ids
        by_work = 70_000_000 // (entries + 50 * ids) if is_rough else max(64, 10**9 // entries)
        ceiling = max(_LEAST_CEILING, min(by_memory, by_work))
        return ceiling if ceiling < min(self.objective.pattern.shape) else None

    def approach(self, settings: Settings, alpha: float, start: Point | None, control: Control) -> Point:
        """A quick fit that predicts nearly as the optimum does."""
        return self._solver(settings, alpha, start, control, self.rank_limit(settings, is_rough=True)).approach()

    def solve(self, settings: Settings, alpha: float, start: Point | None, control: Control) -> Solution:
        return self._solver(settings, alpha, start, control, self.rank_limit(settings)).solve()

    def scorer(self, point: Point) -> Scorer:
        objective = self.objective
        left, right = self._factors(point)
        user_biases, item_biases = np.split(self.scale * point.biases.astype(np.float64), [objective.users.count])
        users = _side(objective.users, self._user_map, left, user_biases, objective.pattern.counts[0])
        items = _side(objective.items, self._item_map, right, item_biases, objective.pattern.counts[1])
        return Scorer(users, items, self.has_biases, self.mean, self.bounds)

    def fold_in(self, point: Point, ball: Ball) -> FoldIn:
        objective, matrix = self.objective, point.matrix
        pull = -matrix.left.T @ objective.gradient(objective.residuals(point)).times(matrix.right)
        # Inside the ball the constraint exerts no ridge, and a user with few ratings still needs one.
        ridge = estimate_multipliers(ball, matrix.values, pull) + 1e-6 * np.eye(matrix.rank)
        counts = objective.pattern.counts[0]
        return FoldIn(
            loadings=self._user_map.loadings @ self._factors(point)[0][objective.users.count :],
            ridge=self.scale * ridge,
            bias_ridge=USER_RIDGE,
            shrinkage=bases.SHRINKAGE,
            weight_power=bases.WEIGHT_POWER if self.kind == ModelKind.FULL else 0.0,
            mean_count=float(counts[counts > 0].mean()),
        )

    def point_like(self, scorer: Scorer, users: Indices, items: Indices) -> Point:
        """The point of least norm that has another fit's factors, given where our ids stand in that fit."""
        left = _coefficients(self.objective.users, scorer.users, users) / math.sqrt(self.scale)
        right = _coefficients(self.objective.items, scorer.items, items) / math.sqrt(self.scale)
        biases = np.concatenate([scorer.users.biases[users], scorer.items.biases[items]]) / self.scale
        return Point(Svd.of_product(left, right), biases)

    def _solver(
        self, settings: Settings, alpha: float, start: Point | None, control: Control, rank: int | None
    ) -> Classic | Corrective:
        solver = Classic if settings.solver == SolverKind.CLASSIC else Corrective
        limits, rng = Limits(settings.tol, settings.max_iter, rank), np.random.default_rng(self._seed)
        control = replace(control, unit=self.scale)
        return solver(self.objective, self.ball(settings, alpha), start or self.objective.origin, limits, control, rng)

    def _factors(self, point: Point) -> tuple[Floats, Floats]:
        matrix = point.matrix.astype(np.float64)
        return matrix.with_values(self.scale * matrix.values).balanced()


def _side(basis: Basis, feature_map: bases.FeatureMap, coefficients: Floats, biases: Floats, counts: Indices) -> Side:
    unrated = feature_map.unrated @ coefficients[basis.count :]
    return Side(np.vstack([basis.times(coefficients), unrated]), np.append(biases, 0.0), counts)


def _coefficients(basis: Basis, side: Side, positions: Indices) -> Floats:
    """Solve basis @ coefficients = side.factors on the known ids, with the least norm."""
    scaling = (side.knows(positions) / basis.weights)[:, None]
    wanted, shared_rows = scaling * side.factors[positions], scaling * basis.features
    shared = np.linalg.solve(shared_rows.T @ shared_rows + np.eye(shared_rows.shape[1]), shared_rows.T @ wanted)
    return np.vstack([wanted - shared_rows @ shared, shared])
