"""Ratings in a Dask DataFrame, whose partitions are the parts."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from kpcomplete.ratings.convert import as_entries, as_ratings, is_dask, split_weights
from kpcomplete.ratings.table import Ratings
from kpcomplete.ratings.vocabulary import Vocabulary
from kpcomplete.reading.gather import Gathered
from kpcomplete.reading.options import DETECT
from kpcomplete.reading.summary import Summary
from kpcomplete.solvers.shards.ratings import ShardedRatings
from kpcomplete.support.errors import InputError, NoRatingsError

_NAME = "the Dask DataFrame"


@contextmanager
def sharded_frame(frame: Any, y: Any, weights: Any, compiled: bool | None) -> Iterator[ShardedRatings]:
    """Shards on the current client's cluster, which are freed afterwards. With no client, the frame is computed here.

    `y` and `weights` are Dask Series with the frame's partitions, and `weights` may be a column's name.
    """
    frame, weights = split_weights(frame, weights)
    if not all(each is None or (is_dask(each) and each.npartitions == frame.npartitions) for each in (y, weights)):
        raise InputError("with a Dask DataFrame, y and sample_weight must be its own columns, as in frame['weight']")
    if (client := _current_client()) is None:
        yield ShardedRatings.of(
            as_ratings(*(each if each is None else each.compute() for each in (frame, y, weights))), compiled
        )
        return
    from kpcomplete.cluster.connection import Cluster
    from kpcomplete.cluster.loading import Parts, load

    cluster = Cluster(client)
    cluster.workers()
    columns = [[None] * frame.npartitions if each is None else each.to_delayed() for each in (frame, y, weights)]

    def read(numbers: Sequence[int]) -> list[Any]:
        return [cluster.submit(_gathered, *client.compute([each[at] for each in columns])) for at in numbers]

    try:
        yield load(cluster, Parts(frame.npartitions, read, Summary(_NAME), None, DETECT, compiled))
    finally:
        cluster.release()


def _current_client() -> Any:
    try:
        from distributed import get_client

        return get_client()
    except (ImportError, ValueError):
        return None


def _gathered(frame: Any, y: Any, weights: Any) -> Gathered:
    try:
        entries = replace(as_entries(frame, y, weights), times=None)
    except NoRatingsError:
        entries = Ratings(Vocabulary([]), Vocabulary([]), np.zeros(0, np.int32), np.zeros(0, np.int32), np.zeros(0))
    return Gathered(entries, Summary(_NAME), np.zeros(0, np.int64), [], [(0, "")])
