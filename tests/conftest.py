import os
from pathlib import Path

import pytest
from hypothesis import settings

import kpcomplete
from kpcomplete.support.arrays import FALSE_ALARM
from tests.catalogue import catalogue

ROOT = Path(__file__).resolve().parents[1]

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


def pytest_configure(config):
    """pytest's own filters override the one that the package sets."""
    config.addinivalue_line("filterwarnings", rf"ignore:{FALSE_ALARM}:RuntimeWarning:kpcomplete\..*")


@pytest.fixture(scope="session")
def samples():
    return ROOT / "sample_data"


@pytest.fixture(scope="session")
def real_data():
    """The public rating sets, which may not be redistributed."""
    folder = Path(os.environ.get("KPCOMPLETE_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the public rating sets are absent: set KPCOMPLETE_DATA to their folder")
    return folder


@pytest.fixture(scope="session")
def sample_ratings(samples):
    return kpcomplete.read_ratings(samples / "ratings.csv")


@pytest.fixture(scope="session")
def fitted(sample_ratings):
    return kpcomplete.Completer().fit(sample_ratings)


@pytest.fixture(scope="session")
def model_file(fitted, tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "sample.kpm"
    fitted.save(path)
    return path


@pytest.fixture(scope="session")
def shop():
    return catalogue()


@pytest.fixture(scope="session")
def shop_model(shop):
    return kpcomplete.Completer().fit(shop.train)


@pytest.fixture(scope="session")
def described_model(shop):
    """Fitted with the features of the films that have ratings, and of everyone."""
    return kpcomplete.Completer().fit(shop.train, item_features=shop.old_films, user_features=shop.people)
