"""Commands on terminals, in narrow encodings, and where a file cannot be replaced."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from kpcomplete import Completer
from tests.support import on_a_terminal, run

_WITH_THE_TARGET_OPEN = """
import pathlib
def refuse(draft, target): raise PermissionError(13, "Access is denied")
pathlib.Path.replace = refuse
from kpcomplete.cli.main import main
main()
"""


def test_a_name_that_the_output_cannot_encode_is_no_failure(small):
    shutil.copy(small, "данные.csv")
    shown = run("fit", "данные.csv", "--alpha", 30, env=os.environ | {"PYTHONIOENCODING": "cp1252"}).out
    assert ".kpm" in shown
    assert Completer.load("данные.kpm").report_.alpha == 30


def test_a_model_that_cannot_be_renamed_into_place_is_kept_and_named(small):
    Path("open.kpm").write_text("old")
    command = [sys.executable, "-c", _WITH_THE_TARGET_OPEN, "fit", small, "--alpha", "30", "-o", "open.kpm", "-q"]
    result = subprocess.run(command, capture_output=True, text=True)
    [line], [kept] = result.stderr.splitlines(), Path().glob("open.*.kpm")
    assert (result.returncode, kept.name in line, Path("open.kpm").read_text()) == (1, True, "old")
    assert Completer.load(kept).report_.alpha == 30


def test_a_terminal_is_spared_the_rounding_error_that_a_pipe_keeps():
    Path("vector.csv").write_text("3,1,0.9\n")
    arguments = "project", "vector.csv", "--k", 2, "--p", "inf", "--alpha", 1
    assert on_a_terminal(*arguments) == (0, "1,0.55,0.45\r\n")
    piped = run(*arguments).out
    assert piped != "1,0.55,0.45\n"
    assert [round(float(number), 12) for number in piped.split(",")] == [1, 0.55, 0.45]
