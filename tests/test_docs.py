"""The manual's examples run, and its commands and options exist."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import typer

import kpcomplete
from kpcomplete.cli.main import app

ROOT = Path(__file__).parents[1]
PAGES = {path.name: path.read_text() for path in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]}


def blocks(language):
    """Each page's blocks in a language, joined into one script."""
    found = {name: re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL) for name, text in PAGES.items()}
    return [pytest.param("\n".join(parts), id=name) for name, parts in found.items() if parts]


@pytest.fixture
def _beside_the_samples(tmp_path, monkeypatch, samples):
    shutil.copytree(samples, tmp_path / "sample_data")
    monkeypatch.chdir(tmp_path)


@pytest.mark.usefixtures("_beside_the_samples")
@pytest.mark.parametrize("script", blocks("python"))
def test_python_examples_run_and_their_assertions_hold(script):
    assert "assert " in script
    exec(script, {})


@pytest.mark.usefixtures("_beside_the_samples")
@pytest.mark.parametrize("script", blocks("bash"))
def test_shell_examples_succeed(script):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    command = ["bash", "-eo", "pipefail", "-c", script]
    result = subprocess.run(command, env=os.environ | {"PATH": path}, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr


def test_every_option_and_public_name_is_documented():
    manual = "\n".join(PAGES.values())
    commands = typer.main.get_command(app).commands.values()
    flags = {flag for command in commands for option in command.params for flag in option.opts if flag.startswith("--")}
    documented = set(re.findall(r"--[a-z-]+", manual))
    assert {flag for flag in flags if flag.replace("--", "--no-") not in documented} <= documented
    assert all(f"`{name}" in PAGES["python.md"] and getattr(kpcomplete, name) for name in kpcomplete.__all__)
