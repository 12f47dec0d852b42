"""Help opens with examples that run, and a warning is one line."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path

import pytest
from typer.main import get_command
from typer.testing import CliRunner

from kpcomplete.cli.main import app
from tests.support import run

COMMANDS = get_command(app).commands


@cache
def help_of(name):
    return run(name, "--help", env=os.environ | {"COLUMNS": "80"}).out


@pytest.mark.parametrize("name", COMMANDS)
def test_help_opens_with_examples_and_a_few_options_and_lists_each_once(name):
    shown = help_of(name)
    groups = dict(re.findall(r"^(\w[\w ]+):\n((?:  .*\n)+)", shown, re.MULTILINE))
    flags = {title: re.findall(r"^  (?:-\w, )?(--[\w-]+)", text, re.MULTILINE) for title, text in groups.items()}
    assert [title.removesuffix("s") for title in groups][:3] == ["Example", "Argument", "Main option"]
    assert 1 <= len(flags["Main options"]) <= 8
    assert len(flags["Other options"]) <= 3, "give each new option a panel"
    declared = [flag for option in COMMANDS[name].params for flag in option.opts if flag.startswith("--")]
    assert sorted(flag for group in flags.values() for flag in group) == sorted([*declared, "--help"])
    assert max(map(len, shown.splitlines())) <= 80
    assert "<bool" not in shown.lower()


@pytest.mark.parametrize("name", COMMANDS)
def test_the_examples_run_on_the_samples(name, samples, model_file):
    examples = re.findall(rf"^  kpcomplete ({name} .*)", help_of(name), re.MULTILINE)
    assert 1 <= len(examples) <= 2
    shutil.copytree(samples, Path.cwd(), dirs_exist_ok=True)
    shutil.copy(model_file, "ratings.kpm")
    Path("numbers.csv").write_text("3,1.5,1.4,0.1\n")
    # A whole search is too long for a test.
    shorter = ["--trials", "1", "--alpha", "50", "--rank", "2", "--max-iter", "2"] * (name == "validate")
    for example in examples:
        assert CliRunner().invoke(app, [*shlex.split(example), *shorter], catch_exceptions=False).exit_code == 0


def test_a_python_warning_is_shown_as_one_line():
    script = """
import warnings
from kpcomplete.cli.main import main
from kpcomplete.norms import functions

functions.kp_norm = lambda *_: warnings.warn("first\\nsecond \\x1b[31m", RuntimeWarning) or 1.5
main()
"""
    command = [sys.executable, "-c", script, "norm", "--k", "1", "--p", "1"]
    result = subprocess.run(command, input="1 2", capture_output=True, text=True)
    assert (result.returncode, result.stdout, result.stderr) == (0, "1.5\n", "warning: first second \\x1b[31m\n")
