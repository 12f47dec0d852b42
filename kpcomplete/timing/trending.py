"""The baseline for lists with time."""

from kpcomplete.lists.rankings import Liking, MostLiked
from kpcomplete.model.model import Model
from kpcomplete.timing.period import Period
from kpcomplete.timing.recency import faded_ages


def trending(model: Model, liking: Liking) -> MostLiked | None:
    """The items most liked of late, if the model has times."""
    if model.part(Period) is None:
        return None
    return MostLiked(model, liking, faded_ages(model.history.column("times")))
