"""Some builds of OpenBLAS raise the invalid flag in a correct product, from what was left on the stack."""

import ctypes
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest

from kpcomplete.solvers.thin import mixed

COLUMNS, MIXING = np.arange(90, dtype=np.float32).reshape(18, 5), np.ones((5, 1), np.float32)


class Litter(ctypes.Structure):
    _fields_ = (("words", ctypes.c_uint32 * 20_000),)


def on_a_littered_stack(product):
    """An argument that is passed by value leaves its signalling NaNs on the stack."""
    litter = Litter()
    litter.words[:] = [0x7FA00000] * len(litter.words)
    ctypes.CFUNCTYPE(None, Litter)(lambda _: None)(litter)
    return product(COLUMNS, MIXING)


def test_leftovers_on_the_stack_cause_no_warning_from_the_package():
    with warnings.catch_warnings(record=True, action="always") as caught:
        on_a_littered_stack(np.matmul)
    if not caught:
        pytest.skip("this BLAS does not compute on unused memory")
    assert on_a_littered_stack(mixed).ravel().tolist() == [25 * row + 10 for row in range(18)]
    script = "from tests.solvers.test_thin import *; on_a_littered_stack(mixed); on_a_littered_stack(np.matmul)"
    shown = subprocess.run([sys.executable, "-c", script], cwd=Path(__file__).parents[2], capture_output=True).stderr
    assert shown.count(b"RuntimeWarning") == 1, "the caller's own product should still warn"
    assert b"thin.py" not in shown.replace(b"test_thin.py", b"")
