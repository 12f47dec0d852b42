import pytest

from kpcomplete.reading.options import ReadOptions
from kpcomplete.reading.read import load_ratings
from kpcomplete.support.errors import InputError


@pytest.fixture
def write(tmp_path):
    """Save text or bytes, under a name that gives no hint of the format."""

    def write(content, name="input"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture(scope="session")
def cells():
    """Ratings as {(user, item): rating}."""

    def cells(ratings):
        entries = zip(ratings.rows, ratings.cols, ratings.values.tolist(), strict=True)
        return {(ratings.users.ids[row], ratings.items.ids[col]): value for row, col, value in entries}

    return cells


@pytest.fixture
def read(write, cells):
    return lambda content, **options: cells(load_ratings(write(content), ReadOptions(**options))[0])


@pytest.fixture
def notices(write):
    return lambda content, **options: "\n".join(load_ratings(write(content), ReadOptions(**options))[1].notices())


@pytest.fixture
def refusal(read):
    """The message with which a file is refused, which must be one harmless line that names the file."""

    def refusal(content, **options):
        with pytest.raises(InputError) as caught:
            read(content, **options)
        message = str(caught.value)
        assert message.isprintable()
        assert "input" in message
        return message

    return refusal


@pytest.fixture
def small_blocks(monkeypatch):
    """Make a small file span many blocks."""
    monkeypatch.setattr("kpcomplete.reading.containers.source.BLOCK_BYTES", 61)
