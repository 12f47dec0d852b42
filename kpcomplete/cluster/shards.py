"""Shards that stay on Dask workers.

Each group of users has a home worker, whose `Keeper` holds its shards. Deriving shards sends nothing: the recipe goes
with the next question. When a worker dies its groups move to the others, and the recipes make all the shards again.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import count
from threading import RLock
from typing import Any, TypeVar
from weakref import WeakSet

from numpy.typing import DTypeLike

from kpcomplete.cluster.connection import Cluster, WorkerLostError
from kpcomplete.cluster.keeper import RATINGS, Keeper, Message, Reply, WorkOrder, added
from kpcomplete.solvers.shards.matrix import Answer, ByUser, ShardLayout, Shards, combined, unwrapped
from kpcomplete.solvers.shards.shard import Shard
from kpcomplete.support.errors import WorkerError

_Attempted = TypeVar("_Attempted")
# Takes the home of each of some groups, and starts to make each group's ratings there.
Builder = Callable[[dict[int, str]], dict[int, Any]]

_MOST_ATTEMPTS = 8
_serials = count(RATINGS + 1)


@dataclass(frozen=True, eq=False)
class _Recipe:
    """`sources` are the shards that are worked on and then any operands, with None for the ratings themselves."""

    work: Callable[..., Any]
    operands: tuple[Any, ...]
    sources: tuple["_Recipe | None", ...]
    serial: int = field(default_factory=_serials.__next__)

    def order(self, spans: dict[int, slice]) -> WorkOrder:
        operands = {
            group: [ByUser(each.rows[span]) if isinstance(each, ByUser) else each for each in self.operands]
            for group, span in spans.items()
        }
        return WorkOrder(self.work, tuple(each.serial if each else RATINGS for each in self.sources), operands)


class Placement:
    """Where each group is, and its ratings there. `spans` are the groups' users."""

    def __init__(self, cluster: Cluster, spans: list[slice], build: Builder) -> None:
        self.cluster, self.spans, self._build = cluster, spans, build
        self.homes: dict[int, str] = {}
        self.in_use: WeakSet[DaskShards] = WeakSet()
        self._ratings: dict[int, Any] = {}
        self._keepers: dict[str, Any] = {}
        self._held: dict[str, set[int]] = {}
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

    def replies(self, question: _Recipe, method: str, *arguments: Any, only: int | None = None) -> list[Reply]:
        """From each worker's keeper, about all its groups, or from one about `only` that group."""
        self._start_keepers()
        recipes = [each.recipe for each in list(self.in_use) if each.recipe]
        kept, calls = {RATINGS, *(each.serial for each in recipes)}, {}
        for home in self._keepers if only is None else [self.homes[only]]:
            spans = {group: self.spans[group] for group in self._groups_at(home)}
            derivations = {each.serial: each.order(spans) for each in _lacking(recipes, self._held[home])}
            order = question.order(spans if only is None else {only: self.spans[only]})
            calls[home] = self._keepers[home], (method, Message(derivations, order, kept), *arguments)
        replies = self.cluster.call_actors("call", calls)
        if error := next((each for each in replies if isinstance(each, Exception)), None):
            self._keepers = {}  # what they hold is no longer known
            raise error
        self._held |= dict.fromkeys(calls, kept)
        return replies

    def _groups_at(self, home: str) -> list[int]:
        return sorted(group for group, each in self.homes.items() if each == home)

    def _start_keepers(self) -> None:
        if self._keepers:
            return
        for home in dict.fromkeys(self.homes.values()):
            groups = self._groups_at(home)
            ratings = map(self._ratings.get, groups)
            self._keepers[home] = self.cluster.submit(Keeper, groups, *ratings, worker=home, actor=True)
            self._held[home] = {RATINGS}
        self.results(list(self._keepers.values()))

    def _reassign(self) -> None:
        """Give each group that has no living home to the worker that has the fewest, and let go of the keepers."""
        alive = self.cluster.workers()
        load = Counter(home for home in self.homes.values() if home in alive)
        moved = {}
        for group in range(len(self.spans)):
            if self.homes.get(group) not in alive or self._ratings[group].status in ("cancelled", "error"):
                moved[group] = home = min(alive, key=load.__getitem__)
                load[home] += 1
        self._keepers, self._held = {}, {}
        self.homes |= moved
        self._ratings |= self._build(moved) if moved else {}


class DaskShards(Shards):
    def __init__(
        self, placement: Placement, layout: ShardLayout, dtype: DTypeLike, recipe: _Recipe | None = None
    ) -> None:
        super().__init__(layout, dtype)
        self._placement, self.recipe = placement, recipe

    def ask(self, work: Callable[..., Answer], *operands: Any) -> Answer:
        placement = self._placement
        replies = placement.retrying(partial(placement.replies, self._recipe_for(work, operands), "answer"))
        own = {group: rows for reply in replies for group, rows in reply.own.items()}
        total, stacked = added([reply.sums for reply in replies]), combined([own[group] for group in sorted(own)])
        return unwrapped(tuple(total[at] if part is None else part for at, part in enumerate(stacked)))

    def derive(self, work: Callable[..., Shard], *operands: Any, dtype: DTypeLike | None = None) -> "DaskShards":
        derived = DaskShards(self._placement, self.layout, dtype or self.dtype, self._recipe_for(work, operands))
        # Under the lock, since another thread's question may be listing those in use.
        self._placement.retrying(partial(self._placement.in_use.add, derived))
        return derived

    def each(self, work: Callable[..., Any], *operands: Any) -> Iterator[Any]:
        placement, question = self._placement, self._recipe_for(work, operands)
        for group in range(len(placement.spans)):
            for at in count():
                [reply] = placement.retrying(partial(placement.replies, question, "from_shard", at, only=group))
                if not reply.own[group]:
                    break
                yield reply.own[group][0]

    def _recipe_for(self, work: Callable[..., Any], operands: tuple[Any, ...]) -> _Recipe:
        sources = tuple(each.recipe for each in (self, *operands) if isinstance(each, DaskShards))
        return _Recipe(work, tuple(... if isinstance(each, DaskShards) else each for each in operands), sources)


def _lacking(recipes: list[_Recipe], held: set[int]) -> list[_Recipe]:
    """Those that are not held, and any of their sources that are not, oldest first."""
    lacking, waiting = set[_Recipe](), list[_Recipe | None](recipes)
    while waiting:
        if (recipe := waiting.pop()) and recipe.serial not in held and recipe not in lacking:
            lacking.add(recipe)
            waiting += recipe.sources
    return sorted(lacking, key=lambda recipe: recipe.serial)
