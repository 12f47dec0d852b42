import pytest

from tests.support import low_rank, write_triplets


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def small(tmp_path_factory):
    return write_triplets(tmp_path_factory.mktemp("data") / "small.csv", low_rank(40, 30))


@pytest.fixture(scope="session")
def shop_files(tmp_path_factory, shop, shop_model, described_model):
    """A folder with each of the catalogue's tables as CSV, and the two models of it."""
    folder = tmp_path_factory.mktemp("shop")
    for name in ("train", "test", "new", "films", "old_films", "new_films", "people"):
        getattr(shop, name).to_csv(folder / f"{name}.csv", index=False)
    shop_model.save(folder / "shop.kpm")
    described_model.save(folder / "described.kpm")
    return folder
