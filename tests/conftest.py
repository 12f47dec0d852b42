import os
from pathlib import Path

import pytest
from hypothesis import settings

import kpcomplete

ROOT = Path(__file__).resolve().parents[1]

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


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
