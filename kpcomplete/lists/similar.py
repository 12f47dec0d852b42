"""The items nearest to an item, or the users nearest to a user."""

from collections.abc import Iterator

import numpy as np

from kpcomplete.lists.choice import Choice
from kpcomplete.lists.recommend import Picks, best_in_rows
from kpcomplete.model.model import Model
from kpcomplete.model.scorer import ITEMS
from kpcomplete.ratings.features import SIDES
from kpcomplete.side.features import features_of
from kpcomplete.support.arrays import Floats
from kpcomplete.support.checks import whole_number
from kpcomplete.support.errors import InputError, quote

_CELLS_PER_BLOCK = 1 << 21
# A neighbour with n ratings has its cosine multiplied by n / (n + this).
_SHRINKAGE = 10.0


def nearest(model: Model, side: int, ids: list[str], top: int, min_ratings: int | None = None) -> Iterator[Picks]:
    """Nearness is the mean of two cosines: in who picks them, and in how they are rated.

    It is shrunk for a neighbour with few ratings, whose direction is mostly chance.
    """
    own, top = model.scorer.sides[side], whole_number("top", top, 1)
    asked, choice = (model.users, model.items)[side].find(ids), model.part(Choice)
    assert choice, "a model of format 1 is first given its choice"
    if not (is_known := own.knows(asked)).all():
        at, features = is_known.argmin(), features_of(model)[side]
        is_described = features and features.describes(asked)[at]
        cause = ": it has no ratings, and the fit found that features cannot stand in for them" if is_described else ""
        raise InputError(f"the model knows nothing of the {SIDES[side]} {quote(ids[at])}{cause}")
    everyone = np.arange(len(own.counts))
    pattern = choice.vectors[:-1] if side == ITEMS else choice.tastes(model, everyone)
    factors = own.factors[:-1] - np.average(own.factors[:-1], axis=0, weights=own.counts)
    spaces = [
        _directions(each) for each in (pattern * np.sqrt(choice.gains), factors)[: 1 + model.has_ratings] if each.size
    ]
    # An id known by its features alone has its cosine halved.
    counts = np.where(own.is_new & (own.counts == 0), _SHRINKAGE, own.counts)
    allowed = np.flatnonzero(own.knows(everyone) & (own.counts >= whole_number("min-ratings", min_ratings or 0, 0)))
    if not len(allowed):
        return
    directions = np.hstack(spaces)
    neighbours = directions[allowed] * (counts / (counts + _SHRINKAGE) / len(spaces))[allowed, None].astype(np.float32)
    height = max(1, _CELLS_PER_BLOCK // len(allowed))
    for first in range(0, len(asked), height):
        block = asked[first : first + height]
        scores = directions[block] @ neighbours.T
        scores[block[:, None] == allowed] = -np.inf
        yield best_in_rows(scores, top, first, allowed)


def _directions(rows: Floats) -> Floats:
    lengths = np.linalg.norm(rows, axis=1, keepdims=True)
    return np.asarray(rows / np.where(lengths > 0, lengths, 1), dtype=np.float32)
