"""Shards that stay on Dask workers.

Each group of users has a home worker, and all work on it is bound there. Derived shards remember how they were made,
so when a worker dies its groups move to the others and are made again, from the source up.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import count
from threading import RLock
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

from numpy.typing import DTypeLike

from kpcomplete.cluster import tasks
from kpcomplete.cluster.connection import Cluster, WorkerLostError
from kpcomplete.solvers.shards.matrix import Answer, ByUser, ShardLayout, Shards, combined, unwrapped
from kpcomplete.solvers.shards.shard import Shard
from kpcomplete.support.errors import WorkerError

_Attempted = TypeVar("_Attempted")
# Takes the home of each of some groups, and starts to make each group's ratings there.
Builder = Callable[[dict[int, str]], dict[int, Any]]

# Larger operands go straight to the worker, and smaller ones with the task, by way of the scheduler.
_BYTES_TO_SEND_DIRECT = 200_000
_FAN_IN = 2
_MOST_ATTEMPTS = 8
_serials = count()


class Placement:
    """Where each group is, and its ratings there. `spans` are the groups' users."""

    def __init__(self, cluster: Cluster, spans: list[slice], build: Builder) -> None:
        self.cluster, self.spans, self._build = cluster, spans, build
        self.homes: dict[int, str] = {}
        self.ratings: dict[int, Any] = {}
        # The futures of derived shards, which Dask frees when those are dropped.
        self.made: WeakKeyDictionary[DaskShards, dict[int, Any]] = WeakKeyDictionary()
        self._lock = RLock()
        self._reassign()

    def retrying(self, attempt: Callable[[], _Attempted]) -> _Attempted:
        """The result of `attempt`, which is made again with the groups reassigned each time a worker is lost."""
        with self._lock:
            for _ in range(_MOST_ATTEMPTS):
                try:
                    return attempt()
                except WorkerLostError:
                    self._reassign()
        raise WorkerError(f"the workers of {self.cluster.name} keep dying, perhaps for lack of memory")

    def results(self, futures: list[Any]) -> list[Any]:
        return self.cluster.results(futures, list(self.homes.values()))

    def groups_by_worker(self) -> dict[str, list[int]]:
        return {home: sorted(at for at, each in self.homes.items() if each == home) for home in self.homes.values()}

    def _reassign(self) -> None:
        """Give each group that has no living home to the worker that has the fewest, and forget what was lost."""
        alive = self.cluster.workers()
        load = Counter(home for home in self.homes.values() if home in alive)
        moved = {}
        for group in range(len(self.spans)):
            if self.homes.get(group) not in alive or self.ratings[group].status in ("cancelled", "error"):
                moved[group] = home = min(alive, key=load.__getitem__)
                load[home] += 1
        for futures in self.made.values():
            for group in [at for at, future in futures.items() if at in moved or future.status != "finished"]:
                del futures[group]
        self.homes |= moved
        self.ratings |= self._build(moved) if moved else {}


@dataclass(frozen=True, eq=False)
class _Recipe:
    """`sources` are the shards that were derived from and then any operands, with None for the ratings themselves."""

    work: Callable[..., Shard]
    operands: tuple[Any, ...]
    sources: tuple["_Recipe | None", ...]
    serial: int = field(default_factory=_serials.__next__)


class DaskShards(Shards):
    def __init__(
        self, placement: Placement, layout: ShardLayout, dtype: DTypeLike, recipe: _Recipe | None = None
    ) -> None:
        super().__init__(layout, dtype)
        self._placement, self._recipe = placement, recipe

    def ask(self, work: Callable[..., Answer], *operands: Any) -> Answer:
        placement, cluster = self._placement, self._placement.cluster

        def attempt() -> Answer:
            by_worker = placement.groups_by_worker()
            held = {home: [self._with_operands(at, operands) for at in groups] for home, groups in by_worker.items()}
            replies = {
                home: cluster.submit(tasks.answer, order, held[home], worker=home)
                for home, order in self._orders(work, operands, by_worker).items()
            }
            replies, sums = _summed_on_workers(cluster, replies)
            found = placement.results([*replies.values(), *sums])
            own = dict(
                zip(
                    (at for groups in by_worker.values() for at in groups),
                    (part for reply in found[: len(replies)] for part in reply.own),
                    strict=True,
                )
            )
            total = tasks.added(found[len(replies) :] or [reply.sums for reply in found])
            stacked = combined([own[at] for at in sorted(own)])
            return unwrapped(tuple(total[at] if part is None else part for at, part in enumerate(stacked)))

        return placement.retrying(attempt)

    def derive(self, work: Callable[..., Shard], *operands: Any, dtype: DTypeLike | None = None) -> "DaskShards":
        sources = tuple(each._recipe for each in (self, *operands) if isinstance(each, DaskShards))
        recipe = _Recipe(work, tuple(... if isinstance(each, DaskShards) else each for each in operands), sources)
        derived = DaskShards(self._placement, self.layout, dtype or self.dtype, recipe)
        # Started now, while the shards that it is made from are still held.
        self._placement.retrying(lambda: [derived._future(group) for group in self._placement.homes])
        return derived

    def each(self, work: Callable[..., Any], *operands: Any) -> Iterator[Any]:
        placement = self._placement

        def fetched(group: int, at: int) -> list[Any]:
            def attempt() -> Any:
                home, held = placement.homes[group], self._with_operands(group, operands)
                order = self._orders(work, operands, {home: [group]})[home]
                return placement.results([placement.cluster.submit(tasks.from_shard, order, at, *held, worker=home)])[0]

            return list(placement.retrying(attempt))

        for group in range(len(placement.spans)):
            for at in count():
                if not (found := fetched(group, at)):
                    break
                yield found[0]

    def _with_operands(self, group: int, operands: tuple[Any, ...]) -> list[Any]:
        return [each._future(group) for each in (self, *operands) if isinstance(each, DaskShards)]

    def _orders(
        self, work: Callable[..., Any], operands: tuple[Any, ...], by_worker: dict[str, list[int]]
    ) -> dict[str, Any]:
        """Each worker's order for these groups of its own. A large one is sent ahead, and its future stands for it."""
        placement = self._placement

        def own(operand: Any, group: int) -> Any:
            if isinstance(operand, ByUser):
                return ByUser(operand.rows[placement.spans[group]])
            return ... if isinstance(operand, DaskShards) else operand

        orders = {
            home: tasks.WorkOrder(work, [[own(each, group) for each in operands] for group in groups])
            for home, groups in by_worker.items()
        }
        large = {home: order for home, order in orders.items() if order.nbytes >= _BYTES_TO_SEND_DIRECT}
        return orders | placement.cluster.send(large)

    def _future(self, group: int) -> Any:
        """This group's future. Any shards that it derives from and that are gone are made again, oldest first."""
        placement = self._placement
        futures = {each._recipe: made[group] for each, made in placement.made.items() if group in made}
        futures[None] = placement.ratings[group]
        lacking, waiting = set[_Recipe](), [self._recipe]
        while waiting:
            if (recipe := waiting.pop()) and recipe not in futures and recipe not in lacking:
                lacking.add(recipe)
                waiting += recipe.sources
        home = placement.homes[group]
        for recipe in sorted(lacking, key=lambda recipe: recipe.serial):
            order = self._orders(recipe.work, recipe.operands, {home: [group]})[home]
            sources = map(futures.get, recipe.sources)
            futures[recipe] = placement.cluster.submit(tasks.derive, order, *sources, worker=home)
        if self._recipe:
            placement.made.setdefault(self, {})[group] = futures[self._recipe]
        return futures[self._recipe]


def _summed_on_workers(cluster: Cluster, replies: dict[str, Any]) -> tuple[dict[str, Any], list[Any]]:
    """The replies without their sums, and a few totals of those. Up to `_FAN_IN` workers just reply whole."""
    if len(replies) <= _FAN_IN:
        return replies, []
    sums = [(home, cluster.submit(tasks.summed_half, reply, worker=home)) for home, reply in replies.items()]
    while len(sums) > _FAN_IN:
        runs = [sums[first : first + _FAN_IN] for first in range(0, len(sums), _FAN_IN)]
        sums = [(run[0][0], cluster.submit(tasks.added, [each for _, each in run], worker=run[0][0])) for run in runs]
    own = {home: cluster.submit(tasks.own_half, reply, worker=home) for home, reply in replies.items()}
    return own, [each for _, each in sums]
