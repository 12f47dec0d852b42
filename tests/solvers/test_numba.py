"""A numba that cannot be imported, and a cache that follows the source."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import kpcomplete
from tests.support import low_rank, refusal, write_triplets

PACKAGE = Path(kpcomplete.__file__).parent
TWO_LARGE_FITS = """
import warnings, numpy as np, kpcomplete
from kpcomplete.solvers.shards import kernels
kernels.RATINGS_TO_COMPILE = 0
warnings.simplefilter("always")
for _ in range(2):
    print(kpcomplete.Completer(alpha=1, model="plain").fit(np.eye(6)).report_.status)
"""


def python(script, folder):
    """Run with the modules in the folder in place of any installed ones."""
    result = subprocess.run([sys.executable, "-c", script], cwd=folder, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    return result


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("raise ImportError('Numba needs\\nNumPy 2.2')", "ImportError: Numba needs NumPy 2.2"),
        ("raise OSError('no libllvmlite.so')", "OSError: no libllvmlite.so"),
        ("raise ModuleNotFoundError(name='numba')", None),
    ],
)
def test_without_numba_fits_go_on_and_compiling_is_refused(tmp_path, source, cause):
    (tmp_path / "numba.py").write_text(source)
    result = python(TWO_LARGE_FITS, tmp_path)
    assert result.stdout.split() == ["converged", "converged"]
    assert result.stderr.count(f"numba cannot be imported ({cause})") == 1 if cause else not result.stderr
    ratings = write_triplets(tmp_path / "ratings.csv", low_rank(10, 8))
    assert (cause or "pip install numba") in refusal("fit", ratings, "--compiled", cwd=tmp_path)


def test_the_cache_is_used_until_the_lanes_change(tmp_path):
    shutil.copytree(PACKAGE, tmp_path / "kpcomplete", ignore=shutil.ignore_patterns("__pycache__"))
    script = (
        "import numpy as np; from kpcomplete.solvers.shards import compiled;"
        "product = compiled.CompiledPattern(np.array([0, 1]), np.array([0]), 1).sample(*np.full((2, 1, 1), 3.0));"
        "print(*product, len(compiled._sample.stats.cache_hits))"
    )
    assert [python(script, tmp_path).stdout.split() for _ in range(2)] == [["9.0", "0"], ["9.0", "1"]]
    lanes = tmp_path / "kpcomplete/solvers/shards/lanes.py"
    lanes.write_text(lanes.read_text().replace("builder.fmul(", "builder.fadd( "))
    assert python(script, tmp_path).stdout.split() == ["6.0", "0"]
