"""What a model keeps of one side's features."""

from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
import scipy.sparse as sp

from kpcomplete.model.model import Model
from kpcomplete.model.parts import Part, Section
from kpcomplete.model.scorer import ITEMS, USERS
from kpcomplete.side.encoding import FeatureColumn, FeatureKind
from kpcomplete.support.arrays import Floats, Indices, Mask
from kpcomplete.support.checks import known_fields

# With this many ratings, a new id starts halfway between what its features and its pattern of ratings say.
_FEATURES_WORTH = 10.0


@dataclass(frozen=True, eq=False)
class SideFeatures(Part):
    """Each id's encoded features, as the three arrays of a CSR matrix, and two linear maps from them.

    `loadings` (features + 1 by rank) gives what they add to the factors of an id with ratings. `regression` gives the
    whole row of an id with none: its factors, its bias and, for an item, the other parts' `item_vectors`. It has no
    columns if the features were found to say nothing of those. The last row of each map is its intercept.
    """

    side: ClassVar[int]
    integers = ("starts", "places")

    columns: list[FeatureColumn]
    starts: Indices
    places: Indices
    values: Floats
    loadings: Floats
    regression: Floats

    @cached_property
    def rows(self) -> "sp.csr_array[np.float64]":
        layout = self.values.astype(np.float64, copy=False), self.places, self.starts
        return sp.csr_array(layout, shape=(len(self.starts) - 1, len(self.loadings) - 1))

    def describes(self, positions: Indices) -> Mask:
        return np.append(np.diff(self.starts) > 0, False)[positions]

    def mapped(self, linear_map: Floats, positions: Indices) -> Floats:
        """The map's value for each of these ids, or 0 for one that has no features."""
        values, described = np.zeros((len(positions), linear_map.shape[1])), self.describes(positions)
        values[described] = self.rows[positions[described]] @ linear_map[:-1] + linear_map[-1]
        return values

    def header(self) -> dict[str, Any]:
        return {"columns": [asdict(column) for column in self.columns]}

    @classmethod
    def load(cls, saved: Section) -> Self:
        columns = [
            replace(FeatureColumn(**known_fields(FeatureColumn, each)), kind=FeatureKind(each["kind"]))
            for each in saved.header["columns"]
        ]
        features = replace(super().load(saved), columns=columns)
        features.rows.check_format()  # scipy trusts indices once it has them
        return features

    def lengthened(self, users: int, items: int) -> Self:
        return self._padded((users, items)[self.side])

    def for_users(self, positions: Indices) -> Self:
        # One more row, which is empty, is what a position of -1 finds.
        return self._holding(self._padded(len(self.starts)).rows[positions]) if self.side == USERS else self

    def adjusted_priors(self, model: Model, side: int, positions: Indices, priors: Floats, counts: Indices) -> Floats:
        """Add the features' loadings. A new id with n ratings then moves 10 / (n + 10) of the way to its regression."""
        if side != self.side:
            return priors
        priors = priors + np.pad(self.mapped(self.loadings, positions), ((0, 0), (0, 1)))
        if not self.regression.size:
            return priors
        # The pattern's prior takes few ratings as a sign of obscurity, which is wrong for an id that has just arrived.
        own = model.scorer.sides[side]
        is_new = self.describes(positions) & (own.is_new[positions] | ~own.knows(positions))
        shares = is_new * _FEATURES_WORTH / (counts + _FEATURES_WORTH)
        predicted = self.mapped(self.regression[:, : priors.shape[1]], positions)
        return np.asarray(priors + shares[:, None] * (predicted - priors))

    def with_rows(self, positions: Indices, rows: "sp.csr_array[np.float64]") -> Self:
        sources = np.arange(len(self.starts) - 1)
        sources[positions] = len(sources) + np.arange(len(positions))
        return self._holding(sp.vstack([self.rows, rows], format="csr")[sources])

    def _holding(self, rows: "sp.csr_array[np.float64]") -> Self:
        return replace(self, starts=rows.indptr, places=rows.indices, values=rows.data)

    def _padded(self, count: int) -> Self:
        return replace(self, starts=np.pad(self.starts, (0, count + 1 - len(self.starts)), mode="edge"))


def _shapes(side: str) -> dict[str, str]:
    return {
        "starts": f"{side}s+1",
        "places": f"{side}-marks",
        "values": f"{side}-marks",
        "loadings": f"{side}-features+1 rank",
        "regression": f"{side}-features+1 {side}-outputs",
    }


class UserSideFeatures(SideFeatures):
    key, side, shapes = "user_features", USERS, _shapes("user")


class ItemSideFeatures(SideFeatures):
    key, side, shapes = "item_features", ITEMS, _shapes("item")


def features_of(model: Model) -> tuple[SideFeatures | None, SideFeatures | None]:
    return model.part(UserSideFeatures), model.part(ItemSideFeatures)
