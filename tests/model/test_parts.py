"""A part that is defined outside `model/` needs only its line in the registry."""

import io
import pickle
from dataclasses import dataclass, replace

import numpy as np
import pytest

from kpcomplete import InputError
from kpcomplete.fitting.fit import fit_model
from kpcomplete.model import parts
from kpcomplete.model.newcomers import for_rows, with_ratings
from kpcomplete.model.settings import Settings
from kpcomplete.model.storage import model_in, write_model
from kpcomplete.ratings.convert import as_ratings
from tests.support import low_rank


@dataclass(frozen=True, eq=False)
class Doubles(parts.Part):
    """Keeps twice each rating, a number for each item, and an array of no fixed shape."""

    key, rating_columns = "doubles", ("doubled",)

    words: list[str]
    by_item: np.ndarray
    cube: np.ndarray

    def header(self):
        return {"words": self.words}

    def arrays(self):
        return {"by_item": self.by_item, "cube": self.cube}

    @classmethod
    def load(cls, saved):
        return cls(saved.header["words"], saved.array("by_item", "items"), saved.array("cube", finite=False))

    def lengthened(self, users, items):
        return replace(self, by_item=np.pad(self.by_item, (0, items - len(self.by_item))))

    def columns_of(self, model, ratings):
        return {"doubled": 2 * ratings.values}


@pytest.fixture
def model(monkeypatch):
    monkeypatch.setitem(parts._REGISTRY, "doubles", "model.parts.Doubles")
    monkeypatch.setattr(parts, "Doubles", Doubles, raising=False)
    ratings = as_ratings(low_rank(12, 8))
    fitted = fit_model(ratings, Settings(alpha=5)).model
    fitted = replace(fitted, history=fitted.history.with_column("doubled", 2 * ratings.values))
    return fitted.with_parts(Doubles(["a", "b"], np.arange(8.0), np.full((2, 1, 3), np.nan)))


def through_a_file(model):
    write_model(model, file := io.BytesIO())
    return model_in(io.BytesIO(file.getvalue()), "the model")


def test_a_part_follows_new_ids_and_ratings_through_a_file_and_a_pickle(model):
    first = model.users.ids[0], model.items.ids[model.history.items[0]]
    grown = with_ratings(through_a_file(model), as_ratings([first, ("new", "1"), ("3", "fresh")], [9, 8, 7]))
    grown = pickle.loads(pickle.dumps(through_a_file(grown)))
    part, doubled = grown.part(Doubles), grown.history.column("doubled")
    assert (part.words, part.by_item.tolist(), part.cube.shape) == (["a", "b"], [*range(8), 0], (2, 1, 3))
    assert (len(doubled), doubled[0], doubled[-1]) == (len(model.history.items) + 2, 18, 16)
    assert doubled == pytest.approx(2 * grown.rated_values())


def test_a_parts_columns_start_afresh_for_the_rows_of_a_table(model):
    assert for_rows(model, as_ratings([(0, 1), (5, 2)], [4, 3])).history.column("doubled").tolist() == [8, 6]


def test_a_part_that_does_not_fit_the_model_is_damage(model):
    with pytest.raises(InputError, match="doubles_by_item does not fit"):
        through_a_file(model.with_parts(replace(model.part(Doubles), by_item=np.ones(3))))
