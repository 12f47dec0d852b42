"""Turn ratings into the solvers' problem, and a solution back into factors that predict."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from kpcomplete.fitting.bases import SHRINKAGE, WEIGHT_POWER, PatternBasis, learn_bases
from kpcomplete.fitting.ceiling import Size
from kpcomplete.fitting.covariance import learn_covariance_basis
from kpcomplete.fitting.targets import Targets
from kpcomplete.model.foldin import FoldIn
from kpcomplete.model.scorer import Scorer, Side
from kpcomplete.model.settings import ModelKind, Settings, SolverKind
from kpcomplete.norms.ball import Ball
from kpcomplete.solvers.basis import Basis
from kpcomplete.solvers.certificate import Solution
from kpcomplete.solvers.classic import Classic
from kpcomplete.solvers.control import Control, Limits
from kpcomplete.solvers.corrective.gauge import estimate_multipliers
from kpcomplete.solvers.corrective.solver import Corrective
from kpcomplete.solvers.objective import Objective, Point
from kpcomplete.solvers.shards.matrix import Shards
from kpcomplete.solvers.shards.ratings import ShardedRatings
from kpcomplete.solvers.svd import Svd
from kpcomplete.solvers.thin import inner, mixed
from kpcomplete.support.arrays import Floats, Indices

BIAS_RIDGES = 10.0, 5.0
# No solution needs a larger radius, in units of the ratings' spread.
_LARGEST_RADIUS = 1e30


@dataclass(frozen=True, eq=False)
class Problem:
    """One model's objective on one set of ratings. Pairs hold what is the users', and then what is the items'.

    A `Point` is in the solvers' units; alpha, and whatever is handed back, is in those of the standard ratings.
    `columns` are side features, as they enter the bases.
    """

    targets: Targets
    kind: ModelKind
    bounds: tuple[float, float]
    counts: tuple[Indices, Indices]
    bases: tuple[PatternBasis, PatternBasis]
    other_bytes: int
    columns: tuple[Floats, Floats] = (np.zeros((0, 0)), np.zeros((0, 0)))

    @classmethod
    def of(
        cls,
        data: ShardedRatings,
        settings: Settings,
        bounds: tuple[float, float] | None = None,
        near: PatternBasis | None = None,
    ) -> Self:
        """`bounds` is the range of the whole of which `data` is a part, and `near` the items' basis of a part."""
        targets, (users, items) = Targets.of(data, settings), data.shards.shape
        kind, rng = settings.model or ModelKind.FULL, np.random.default_rng(settings.seed)
        if kind == ModelKind.FULL:
            bases = learn_bases(
                data.shards, rng, Size.of(data.shards, 0, data.other_bytes).most_features(settings.memory)
            )
        elif kind == ModelKind.COVARIANCE:
            bases = (
                PatternBasis.featureless(users, items),
                learn_covariance_basis(replace(data, shards=targets.shards), rng, near),
            )
        else:
            bases = PatternBasis.featureless(users, items), PatternBasis.featureless(items, items)
        bounds = settings.rating_range or bounds or data.extremes
        return cls(targets, kind, bounds, data.shards.counts, bases, data.other_bytes)

    @property
    def has_biases(self) -> bool:
        return self.kind != ModelKind.PLAIN

    @property
    def unit(self) -> float:
        return self.targets.unit

    @cached_property
    def objective(self) -> Objective:
        users, items = (side.widened(columns) for side, columns in zip(self.bases, self.columns, strict=True))
        ridge = np.repeat(BIAS_RIDGES, self.targets.shards.shape) if self.has_biases else None
        return Objective(self.targets.shards, users, items, ridge)

    @cached_property
    def size(self) -> Size:
        shards, objective = self.targets.shards, self.objective
        features = (objective.users.features.size + objective.items.features.size) / sum(shards.shape)
        return Size.of(shards, math.ceil(features), self.other_bytes)

    def ball(self, settings: Settings, alpha: float) -> Ball:
        """The ball in the solvers' units."""
        return Ball(min(settings.k, *self.size.shape), settings.p, min(alpha / self.unit, _LARGEST_RADIUS))

    def first_alpha(self, settings: Settings) -> float:
        """A radius that is on the small side of the best one for most ratings.

        A fit gains about alpha times the largest singular value of noise on the pattern, and this asks for a
        few percent of the variance. Without biases, Z must hold the mean as well.
        """
        users, items = (int(np.count_nonzero(counts)) for counts in self.counts)
        ratings, offset = self.size.ratings, (self.targets.mean - self.targets.centre) / self.unit
        noise = math.sqrt(ratings / users) + math.sqrt(ratings / items)
        trace = 0.025 * (math.sqrt(max(0, 1 - offset**2)) or 1.0) * ratings / noise
        trace += 0.3 * abs(offset) * math.sqrt(users * items)
        return self.unit * trace / replace(self.ball(settings, 0), alpha=1.0).trace_radius

    def approach(self, settings: Settings, alpha: float, start: Point | None, control: Control) -> Point:
        """A quick fit that predicts nearly as the optimum does."""
        rank = self.size.rank_limit(settings, is_rough=True)
        return control.journal.recalled(lambda: self._solver(settings, alpha, start, control, rank).approach(), control)

    def solve(self, settings: Settings, alpha: float, start: Point | None, control: Control) -> Solution:
        return self._solver(settings, alpha, start, control, self.size.rank_limit(settings)).solve()

    def scorer(self, point: Point) -> Scorer:
        biases = np.split(self.unit * point.biases.astype(np.float64), [self.objective.users.count])
        bases = self.objective.users, self.objective.items
        users, items = map(_side, bases, self.bases, self._factors(point), biases, self.counts)
        return Scorer(users, items, self.has_biases, self.targets.mean, self.bounds, self.targets.scale)

    def shared_factors(self, point: Point, side: int) -> tuple[Floats, Floats]:
        """One side's shared coefficients: those of its pattern features, and those of its side features."""
        vectors = (point.matrix.left, point.matrix.right)[side][len(self.counts[side]) :]
        return self.bases[side].shared_parts(vectors * np.sqrt(self.unit * point.matrix.values))

    def fold_ins(self, point: Point, ball: Ball, residuals: Shards) -> list[FoldIn]:
        """The users' and the items'. With Z = U S V' and the gradient G, the ridge is about -U' G V, rank by rank."""
        matrix = point.matrix
        descent = -inner(matrix.left, self.objective.gradient(residuals).times(matrix.right))
        # Inside the ball the constraint exerts no ridge, and an id with few ratings still needs one.
        ridge = estimate_multipliers(ball, matrix.values, descent) + 1e-6 * np.eye(matrix.rank)
        return [
            FoldIn(
                loadings=self.bases[side].loadings @ self.shared_factors(point, side)[0],
                ridge=self.unit * ridge,
                bias_ridge=BIAS_RIDGES[side],
                shrinkage=SHRINKAGE,
                weight_power=WEIGHT_POWER if self.kind == ModelKind.FULL else 0.0,
                mean_count=float(counts[counts > 0].mean()),
            )
            for side, counts in enumerate(self.counts)
        ]

    def point_like(self, scorer: Scorer, positions: tuple[Indices, Indices] | None = None) -> Point:
        """The point of least norm that has another fit's factors, given where our ids stand in it if not as here."""
        users, items = positions or map(np.arange, self.size.shape)
        left = _coefficients(self.objective.users, scorer.users, users) / math.sqrt(self.unit)
        right = _coefficients(self.objective.items, scorer.items, items) / math.sqrt(self.unit)
        biases = np.concatenate([scorer.users.biases[users], scorer.items.biases[items]]) / self.unit
        return Point(Svd.of_product(left, right), biases)

    def _solver(
        self, settings: Settings, alpha: float, start: Point | None, control: Control, rank: int | None
    ) -> Classic | Corrective:
        solver = Classic if settings.solver == SolverKind.CLASSIC else Corrective
        limits, rng = Limits(settings.tol, settings.max_iter, rank), np.random.default_rng(settings.seed)
        control = replace(control, unit=self.unit)
        return solver(self.objective, self.ball(settings, alpha), start or self.objective.origin, limits, control, rng)

    def _factors(self, point: Point) -> tuple[Floats, Floats]:
        matrix = point.matrix.astype(np.float64)
        return matrix.with_values(self.unit * matrix.values).balanced()


def _side(basis: Basis, pattern: PatternBasis, coefficients: Floats, biases: Floats, counts: Indices) -> Side:
    factors = np.empty((basis.count + 1, coefficients.shape[1]))
    basis.times(coefficients, out=factors[:-1])
    factors[-1] = pattern.unrated @ pattern.shared_parts(coefficients[basis.count :])[0]
    return Side(factors, np.append(biases, 0.0), counts, np.zeros(len(counts), dtype=bool))


def _coefficients(basis: Basis, side: Side, positions: Indices) -> Floats:
    """Solve basis @ coefficients = side.factors on the known ids, with the least norm."""
    scaling = (side.knows(positions) / basis.weights)[:, None]
    wanted, shared_rows = scaling * side.factors[positions], scaling * basis.features
    gram = inner(shared_rows, shared_rows) + np.eye(shared_rows.shape[1])
    shared = np.linalg.solve(gram, inner(shared_rows, wanted))
    return np.vstack([wanted - mixed(shared_rows, shared), shared])
