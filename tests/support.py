"""Made-up ratings, and the real command."""

import csv
import io
import json
import os
import subprocess
import sys
import time
from contextlib import suppress

import numpy as np
import pandas as pd

COMMAND = [sys.executable, "-m", "kpcomplete"]
# Options for a fit that only a signal or a failure can end.
ENDLESS = ("--solver", "classic", "--tol", 0, "--max-iter", 10**9, "--alpha", 50)


def low_rank(users, items, *, rank=2, share=0.6, noise=0.3, mean=3.0, seed=0):
    """An array of ratings with NaN where none is observed."""
    rng = np.random.default_rng(seed)
    ratings = mean + rng.normal(size=(users, rank)) @ rng.normal(size=(rank, items))
    ratings += noise * rng.normal(size=ratings.shape)
    return np.where(rng.random(ratings.shape) < share, ratings, np.nan)


def write_triplets(path, matrix):
    rows = (f"u{user},i{item},{matrix[user, item]:.6f}\n" for user, item in np.argwhere(~np.isnan(matrix)))
    path.write_text("user,item,rating\n" + "".join(rows))
    return path


def run(*arguments, status=0, stdin="", **options):
    result = subprocess.run(
        [*COMMAND, *map(str, arguments)], input=stdin.encode(), capture_output=True, timeout=120, **options
    )
    result.out, result.err = result.stdout.decode(errors="replace"), result.stderr.decode()
    assert result.returncode == status, result.err
    return result


def run_json(*arguments, **options):
    def refuse(constant):
        raise AssertionError(f"{constant} is not strict JSON")

    return json.loads(run(*arguments, "--json", **options).out, parse_constant=refuse)


def refusal(*arguments, **options):
    """The one line with which the command turns down bad input."""
    [line] = run(*arguments, "--quiet", status=2, **options).err.splitlines()
    assert line.startswith("error: ")
    return line


class _Process(subprocess.Popen):
    def __exit__(self, error, *rest):
        if error:  # or a failed test would wait for a command that may never end
            self.kill()
        return super().__exit__(error, *rest)


def start(*arguments, **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return _Process([*COMMAND, *map(str, arguments)], **pipes | options)


def on_a_terminal(*arguments, **environment):
    """The exit status, and all that the command showed."""
    ours, theirs = os.openpty()
    streams, shown = dict.fromkeys(("stdin", "stdout", "stderr"), theirs), b""
    environment = {name: value for name, value in os.environ.items() if name != "NO_COLOR"} | environment
    with subprocess.Popen([*COMMAND, *map(str, arguments)], env=environment | {"TERM": "xterm"}, **streams) as process:
        os.close(theirs)
        with os.fdopen(ours, "rb", buffering=0) as terminal, suppress(OSError):
            while chunk := terminal.read(4096):
                shown += chunk
    return process.returncode, shown.decode()


def rows_of(text):
    return list(csv.reader(io.StringIO(text, newline="")))


def frame_of(text):
    return pd.read_csv(io.StringIO(text), dtype=dict.fromkeys(["user", "item", "similar"], str), keep_default_na=False)


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)
