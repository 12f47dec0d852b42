import pytest

from kpcomplete import Completer
from tests.timing.worlds import fashions, moods


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def moody():
    return moods()


@pytest.fixture(scope="session")
def moody_model(moody):
    return Completer().fit(moody.train)


@pytest.fixture(scope="session")
def trendy():
    return fashions()


@pytest.fixture(scope="session")
def trendy_model(trendy):
    return Completer().fit(trendy.train)
