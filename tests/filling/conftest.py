import io

import pandas as pd
import pytest

from tests.support import run


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def complete():
    """Pipes a frame or a text through the real command. The result's `frame` is the table that came back."""

    def complete(table, *options):
        text = table if isinstance(table, str) else table.to_csv(index=False, float_format="%.15g")
        result = run("complete", "-", *options, stdin=text)
        result.frame = pd.read_csv(io.StringIO(result.out)) if result.out else None
        return result

    return complete
