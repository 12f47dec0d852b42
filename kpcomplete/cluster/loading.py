"""Have a cluster's workers read ratings, and shuffle them into shards by user. Only ids and counts come here."""

import math
import operator
import pickle
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from pathlib import Path
from typing import Any

import numpy as np

from kpcomplete.cluster import shuffle
from kpcomplete.cluster.connection import Cluster
from kpcomplete.cluster.shards import DaskShards, Placement
from kpcomplete.ratings.vocabulary import Vocabulary, natural_order
from kpcomplete.reading.layouts.detect import Layout
from kpcomplete.reading.options import ReadOptions
from kpcomplete.reading.parts import plan_parts, read_part
from kpcomplete.reading.settle import Settled, check_entries, sum_up
from kpcomplete.reading.summary import Summary
from kpcomplete.solvers.shards.kernels import numba_problem, should_compile, wants_numba
from kpcomplete.solvers.shards.local import even_spans
from kpcomplete.solvers.shards.ratings import ShardedRatings
from kpcomplete.support.errors import InputError, printable

_PART_BYTES = 64 * 2**20
# Building a group takes a few times its own memory for a moment, and a dead worker's groups are shared among the rest.
_ENTRIES_PER_GROUP, _GROUPS_PER_WORKER = 8_000_000, 2


@dataclass(frozen=True, eq=False)
class Parts:
    """A source in `count` parts, and how to read and hold it.

    `read` starts on the parts of some numbers, and gives futures of their entries.
    """

    count: int
    read: Callable[[Sequence[int]], list[Any]]
    summary: Summary
    layout: Layout | None
    options: ReadOptions
    compiled: bool | None


def load_files(
    cluster: Cluster, source: Path, options: ReadOptions, compiled: bool | None
) -> tuple[ShardedRatings, Summary]:
    """Workers run in other folders, so they get the whole path. Messages keep the one that was typed."""
    if str(source) == "-":
        raise InputError(
            "workers cannot read standard input: with --scheduler, name a file or folder that they can see"
        )
    path = source.absolute()
    for worker, is_seen in cluster.on_each(path.exists).items():
        if not is_seen:
            where = f"the worker {printable(worker)} cannot see {printable(str(path))}"
            raise InputError(f"{where}: the ratings must be at the same path on every worker")

    def as_typed(text: str) -> str:
        return text.replace(printable(str(path)), printable(str(source)))

    try:
        files = cluster.result(cluster.submit(partial(plan_parts, part_bytes=_PART_BYTES), path, options))

        def read(numbers: Sequence[int]) -> list[Any]:
            return [cluster.submit(read_part, replace(files, parts=[]), files.parts[at]) for at in numbers]

        data = load(cluster, Parts(len(files.parts), read, files.summary, files.layout, files.options, compiled))
    except InputError as error:
        raise InputError(as_typed(str(error))) from None
    summary = files.summary
    summary.name, summary.first_bad_line = as_typed(summary.name), as_typed(summary.first_bad_line)
    summary.alarms = list(map(as_typed, summary.alarms))
    return data, summary


def load(cluster: Cluster, parts: Parts) -> ShardedRatings:
    """Read the parts and shuffle them into shards. `parts.summary` is filled in on the way."""
    cluster.bypass_the_scheduler()
    reads = parts.read(range(parts.count))
    plan = _plan(cluster, parts, reads)
    shuffler = _Shuffler(cluster, parts, plan, reads)
    del reads
    placement = Placement(cluster, plan.spans, shuffler.build)
    found = placement.retrying(lambda: placement.results(list(shuffler.summaries.values())))
    settled: Settled = reduce(operator.add, (each for each, _ in found))
    sum_up(settled, plan.users, plan.items, parts.summary, parts.layout, parts.options)
    layout = replace(found[0][1], shape=(len(plan.users), len(plan.items)))
    return ShardedRatings(plan.users, plan.items, DaskShards(placement, layout, np.float64))


def _plan(cluster: Cluster, parts: Parts, reads: list[Any]) -> shuffle.ShufflePlan:
    """Count the ids and cut the users into groups.

    The parts' results are taken in order, so the first fault in the source is the one that is reported.
    """
    counts, item_ids, origins, has_times = Counter[str](), set[str](), [], False
    waiting = [cluster.submit(shuffle.count_part, each) for each in reads]
    while waiting:
        found: shuffle.PartCounts = cluster.result(waiting.pop(0))
        parts.summary.absorb(found.summary)
        counts.update(dict(zip(found.users, found.counts.tolist(), strict=True)))
        item_ids.update(found.items)
        origins.append(found.origin)
        has_times |= found.has_times
    entries, workers = counts.total(), len(cluster.workers())
    check_entries(entries, parts.summary, parts.options, has_times=has_times)
    users, items = (Vocabulary([ids[at] for at in natural_order(ids)]) for ids in (list(counts), list(item_ids)))
    groups = workers * max(_GROUPS_PER_WORKER, math.ceil(entries / workers / _ENTRIES_PER_GROUP))
    spans = even_spans(np.cumsum([0, *map(counts.__getitem__, users.ids)]), groups)
    compiled = compiled_on(cluster, entries, parts.compiled)
    return shuffle.ShufflePlan(users, items, spans, entries, origins, parts.layout, parts.options, compiled)


def compiled_on(cluster: Cluster, count: int, compiled: bool | None) -> bool | None:
    """The setting `compiled` for the workers: False if any of them cannot use numba, so that all compute alike."""
    if wants_numba(count, compiled):
        for worker, problem in cluster.on_each(numba_problem).items():
            if not should_compile(problem, compiled, f" on the worker {printable(worker)}"):
                return False
    return compiled


class _Shuffler:
    """Builds groups: all of them from the parts that were just read, and later any that are lost from a new read."""

    def __init__(self, cluster: Cluster, parts: Parts, plan: shuffle.ShufflePlan, reads: list[Any]) -> None:
        self._cluster, self._parts, self._plan = cluster, parts, pickle.dumps(plan)
        self._reads = reads
        self._groups_in: list[list[int]] = []
        self.summaries: dict[int, Any] = {}

    def build(self, homes: dict[int, str]) -> dict[int, Any]:
        submit = self._cluster.submit
        plan = submit(pickle.loads, self._plan)  # as a task's result, it can be made again if it is lost
        numbers = [at for at in range(self._parts.count) if self._reads or homes.keys() & self._groups_in[at]]
        reads, self._reads = self._reads or self._parts.read(numbers), []
        cuts = {at: submit(shuffle.cut, reads.pop(0), plan, list(homes)) for at in numbers}
        if not self._groups_in:
            asked = [submit(shuffle.groups_in, each) for each in cuts.values()]
            self._groups_in = [self._cluster.result(each) for each in asked]
        built = {}
        for group, home in homes.items():
            holders = [at for at in numbers if group in self._groups_in[at]]
            pieces = [submit(operator.getitem, cuts[at], group) for at in holders]
            made = submit(shuffle.build, group, holders, pieces, plan, worker=home)
            self.summaries[group] = submit(shuffle.summary_of, made, worker=home)
            built[group] = submit(shuffle.shards_of, made, worker=home)
        return built
