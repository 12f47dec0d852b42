"""A read by workers gives the ratings and the messages of a local one."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from kpcomplete import InputError
from kpcomplete.cluster import loading
from kpcomplete.cluster.connection import Cluster
from kpcomplete.reading.options import Duplicates, ReadOptions
from kpcomplete.reading.read import load_ratings
from tests.support import refusal


def shuffled_log(rows=600):
    """Pairs repeat, ids are numbers and words, and 99 stands for unrated."""
    rng = np.random.default_rng(0)
    return pd.DataFrame(
        {
            "user": rng.choice([*map(str, range(40)), "007", "ann", "Zoë"], rows),
            "item": rng.integers(30, size=rows),
            "rating": rng.choice([1, 2, 3, 4, 5, 99], rows),
            "timestamp": 10**9 + rng.permutation(rows),
            "trust": rng.integers(4, size=rows),
        }
    )


def in_parts(frame, suffix="csv"):
    Path("parts").mkdir()
    for at, rows in enumerate([*np.array_split(np.arange(len(frame)), 3), []]):
        getattr(frame.iloc[rows], f"to_{suffix}")(f"parts/part-{at}.{suffix}", index=False)
    return Path("parts")


def outcome(read):
    try:
        ratings, summary = read()
    except InputError as error:
        return str(error)
    ratings = ratings.at(np.arange(len(ratings))) if hasattr(ratings, "shards") else ratings
    return ratings.to_frame().to_dict("list"), ratings.users.ids, summary.line(), summary.notices(), summary.alarms


def both(cluster, source, **options):
    options = ReadOptions(**options)
    remote = outcome(lambda: loading.load_files(Cluster(cluster.client), source, options, None))
    assert remote == outcome(lambda: load_ratings(source, options))
    return remote


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
@pytest.mark.parametrize("rule", list(Duplicates))
def test_parts_in_any_order_settle_repeats_alike(cluster, suffix, rule):
    found = both(cluster, in_parts(shuffled_log(), suffix), duplicates=rule)
    assert "already rated" in found if rule == Duplicates.ERROR else "--missing 99" in str(found[3])


def test_weights_and_a_range(cluster):
    found = both(cluster, in_parts(shuffled_log()), weights="trust", rating_range=(1, 5))
    assert min(found[0]["weight"]) == 1


@pytest.mark.parametrize("skip", [False, True])
def test_bad_lines_are_named_by_part_and_line(cluster, skip):
    frame = shuffled_log().astype({"rating": object})
    frame.loc[[250, 500], "rating"] = ["good", "4x"]
    found = both(cluster, in_parts(frame), skip_bad_lines=skip)
    assert "part-1.csv, line 52" in (found[3][-1] if skip else found)


@pytest.mark.parametrize("rule", [Duplicates.LAST, Duplicates.ERROR])
def test_one_file_is_read_in_runs_of_lines(cluster, monkeypatch, rule):
    monkeypatch.setattr(loading, "_PART_BYTES", 3000)
    shuffled_log().to_csv("log.csv", index=False)
    assert both(cluster, Path("log.csv"), duplicates=rule)


def test_a_wide_table_and_a_file_with_no_ratings(cluster, samples):
    assert len(both(cluster, samples / "formats" / "wide.csv")[1]) == 40
    Path("empty.csv").write_text("user,item,rating\n")
    assert "no ratings" in both(cluster, Path("empty.csv"))


def test_what_workers_cannot_read_is_one_line(cluster):
    assert "cannot see" in refusal("fit", "absent.csv", "--scheduler", cluster.address)
    assert "standard input" in refusal("fit", "-", "--scheduler", cluster.address)
