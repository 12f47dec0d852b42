"""`--memory` under a cap that the kernel enforces."""

import json
import os
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from tests.support import COMMAND, refusal

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux counts mapped memory against RLIMIT_DATA")


@pytest.fixture(scope="module")
def ratings(tmp_path_factory):
    """So many ids that they, and not the program, take most of the memory."""
    rng, path = np.random.default_rng(0), tmp_path_factory.mktemp("memory") / "ratings.csv"
    users, items = rng.integers(60_000, size=200_000), rng.integers(30_000, size=200_000)
    frame = pd.DataFrame({"user": users, "item": items, "rating": rng.integers(1, 6, len(users))})
    frame.assign(timestamp=rng.integers(10**9, 2 * 10**9, len(users))).to_csv(path, index=False)
    return path


def advised(*arguments):
    return float(re.search(r"too little.*give (\S+)GB or more", refusal("fit", *arguments))[1])


def test_the_budget_that_a_refusal_names_is_enough(ratings):
    import resource

    # The first budget is too small to read the ratings, and the second to fit them.
    [budget] = {advised(ratings, "--memory", too_little) for too_little in (0.2, 0.35)}
    cap, options = int(1e9 * budget), ["--alpha", "1e5", "--max-iter", "30", "--threads", "1", "-q", "--json"]
    done = subprocess.run(
        [*COMMAND, "fit", ratings, "--memory", str(budget), "-o", ratings.with_suffix(".kpm"), *options],
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},  # each of its threads maps a buffer that it may never touch
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_DATA, (cap, cap)),
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    report = json.loads(done.stdout)
    assert report["rank"] == report["rank_limit"]
