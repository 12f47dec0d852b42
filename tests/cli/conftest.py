import pytest

from tests.support import low_rank, write_triplets


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def small(tmp_path_factory):
    return write_triplets(tmp_path_factory.mktemp("data") / "small.csv", low_rank(40, 30))
