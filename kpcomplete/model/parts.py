"""The optional parts of a model. Each saves and loads itself, and follows the ids and ratings that are folded in.

To add one, subclass `Part` in the folder of its capability, and give it a line in `_REGISTRY`.
"""

from dataclasses import dataclass, fields
from importlib import import_module
from typing import TYPE_CHECKING, Any, ClassVar, Self

from numpy.typing import NDArray

from kpcomplete.model.archive import ArchiveReader
from kpcomplete.ratings.table import Ratings
from kpcomplete.support.arrays import Floats, Indices
from kpcomplete.support.checks import known_fields

if TYPE_CHECKING:
    from kpcomplete.model.foldin import Folded
    from kpcomplete.model.model import Model

# Each part's key in the model file, and its class, which is imported only when a file has that part.
_REGISTRY = {
    "choice": "lists.choice.Choice",
    "unrest": "model.intervals.ResidualVariance",
    "calibration": "model.intervals.Calibration",
    "leave_one_out": "model.intervals.LeaveOneOutErrors",
    "item_errors": "model.metrics.ItemErrors",
    "user_features": "side.features.UserSideFeatures",
    "item_features": "side.features.ItemSideFeatures",
    "period": "timing.period.Period",
    "drift": "timing.drift.Drift",
    "next_pick": "timing.next_pick.NextPick",
    "table": "tables.model.TableModel",
}


@dataclass(frozen=True, eq=False)
class Section:
    """What a model file holds under one key: a field of its header, and the arrays named KEY_NAME."""

    archive: ArchiveReader
    key: str

    @property
    def header(self) -> dict[str, Any]:
        return dict(self.archive.header[self.key])

    def array(self, name: str, shape: str | None = None, kind: str = "f", *, finite: bool = True) -> NDArray[Any]:
        """See `ArchiveReader.array`. The sizes users, users+1, items, items+1, rank and ratings are the model's."""
        return self.archive.array(f"{self.key}_{name}", shape, kind, finite=finite)


@dataclass(frozen=True, eq=False)
class Storable:
    """By default, the fields in `shapes` are saved as arrays, of floats unless in `integers`, and the rest as JSON."""

    shapes: ClassVar[dict[str, str]] = {}
    integers: ClassVar[tuple[str, ...]] = ()

    def header(self) -> dict[str, Any]:
        """Values for strict JSON."""
        return {field.name: getattr(self, field.name) for field in fields(self) if field.name not in self.shapes}

    def arrays(self) -> dict[str, NDArray[Any]]:
        return {name: getattr(self, name) for name in self.shapes}

    @classmethod
    def load(cls, saved: Section) -> Self:
        """A ValueError, KeyError or TypeError is reported as damage to the file."""
        arrays = {
            name: saved.array(name, shape, "i" if name in cls.integers else "f") for name, shape in cls.shapes.items()
        }
        return cls(**known_fields(cls, saved.header) | arrays)


@dataclass(frozen=True, eq=False)
class Part(Storable):
    """Override the methods that concern the part. None of them may change it in place.

    `rating_columns` names floats that the part needs for each stored rating, such as its time. The model's `History`
    holds them, keeps them in step with the ratings, and reads them from the file only when they are needed.
    """

    key: ClassVar[str]
    rating_columns: ClassVar[tuple[str, ...]] = ()

    def lengthened(self, users: int, items: int) -> Self:
        """The part for this many ids, of which the added ones are last and have no ratings."""
        return self

    def for_users(self, positions: Indices) -> Self:
        """The part for these users alone, with their ratings forgotten. A position of -1 is a new user."""
        return self

    def columns_of(self, model: "Model", ratings: Ratings) -> dict[str, Floats]:
        """Each of `rating_columns`, as finite numbers, for ratings that are about to be folded in."""
        return {}

    def adjusted_priors(self, model: "Model", side: int, positions: Indices, priors: Floats, counts: Indices) -> Floats:
        """The factors and bias (ids by rank + 1) that folding in starts from, for ids with `counts` ratings."""
        return priors

    def after_folding(self, model: "Model", folded: "Folded") -> Self:
        """The part, once `model` has these ids' ratings in its history, and their new rows."""
        return self

    def adjusted_scores(self, model: "Model", users: Indices, items: Indices, times: Floats, scores: Floats) -> Floats:
        """The unclipped scores of pairs that are asked about at these times, of which any may be NaN."""
        return scores

    def item_vectors(self) -> Floats | None:
        """A row for each item, which side features should learn to predict for items with no ratings."""
        return None

    def with_item_vectors(self, positions: Indices, vectors: Floats) -> Self:
        """The part, with these predictions of `item_vectors`."""
        return self


def load_parts(archive: ArchiveReader) -> dict[str, Part]:
    return {key: _part_class(key).load(Section(archive, key)) for key in _REGISTRY if key in archive.header}


def in_file_order(parts: dict[str, Part]) -> dict[str, Part]:
    """Raises a ValueError for a part that is not registered, which could be saved and never loaded."""
    return {key: parts[key] for key in sorted(parts, key=list(_REGISTRY).index)}


def _part_class(key: str) -> type[Part]:
    module, _, name = _REGISTRY[key].rpartition(".")
    kind: type[Part] = getattr(import_module(f"kpcomplete.{module}"), name)
    return kind
